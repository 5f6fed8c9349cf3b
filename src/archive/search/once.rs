//! Finds which releases had a line. A match is given once for each unbroken run of releases that
//! have it.
//!
//! The search goes release by release, but a path's runs are known only after the last. So the
//! matches are held in memory, and if they are too many, the last paths are left to a further pass.
//! That takes about as much text as the last one had room for, so little is searched in vain.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::ops::{ControlFlow, Range};
use std::sync::Mutex;

use grep_searcher::{BinaryDetection, Searcher, Sink, SinkMatch};

use super::releases::Releases;
use super::{Emit, Line, Query};
use crate::archive::member::{Kind, Member};
use crate::archive::names::Rank;
use crate::archive::read::{Archive, MemberReader, Reading};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};
use crate::sync::lock;

/// What is held, in bytes: for many paths, and for one, which no further search can divide.
#[derive(Clone, Copy)]
struct Limits {
    all_paths: usize,
    one_path: usize,
}

const PASS_BYTES: Threshold<usize> = Threshold::new(64 << 20, 16 << 10);
const PATH_BYTES: usize = 384 << 20;
/// About what an allocation, and its entry in a table, cost beyond their text.
const ENTRY_BYTES: usize = 96;
/// A pass takes at most so many times the text of the one before.
const MOST_GROWTH: f64 = 4.0;
/// It aims to fill this share of what may be held.
const FILL: f64 = 0.75;

/// A line that matches at one path in each folder of an unbroken run of releases.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The name of the first folder, or nothing for a file that lies in no release.
    pub first: Vec<u8>,
    /// The name of the last folder, which is the first if there is only one.
    pub last: Vec<u8>,
    /// The folders' places among all releases, counted from 0. It is empty if there is no folder.
    pub places: Range<usize>,
    /// The number of the folders' series. Those of one series have consecutive places.
    pub series: usize,
    /// The path below each of them.
    pub path: Vec<u8>,
    /// The line, with its number in the last folder. There is none for a binary file that matches.
    pub line: Option<Line>,
    /// Whether the last folder is a top folder that seems to be no release, but to hold several. With
    /// [`Query::under`], those are taken instead.
    pub holds_releases: bool,
}

impl Archive {
    /// Takes each top folder for a release, in [`natural_order`](crate::archive::natural_order), and gives `found` each line that
    /// matches once for each path below them and each unbroken run of them, until it breaks. With
    /// [`Query::under`], the releases are those of [`Self::releases_under`], by their whole names.
    ///
    /// A run stays within a series: the folders, side by side, with one package's name before their versions, and the
    /// same tags after them, such as a wheel's. All folders without such a name are one series.
    ///
    /// A line is known by its text, wherever it stands in its file. Of equal lines in a file, the
    /// second goes on as the second in the next folder. A folder breaks a run if its file is missing,
    /// not `wanted` or cannot be read. No context lines are given.
    ///
    /// Runs come in the order of their paths, then of their last folders, then of their lines. The
    /// member is the file in the last folder, or the one that a failure is about.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// writer.add("app-1.9/a.py", Attributes::FILE, b"import sys\n")?;
    /// writer.add("app-1.10/a.py", Attributes::FILE, b"import os\nimport sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let query = Query::new(&["sys"], QueryOptions::default())?;
    /// let mut runs = Vec::new();
    /// archive.grep_once(&query, |_| true, |_, run| {
    ///     runs.push(run.map(|run| (run.first, run.last, run.line.map(|line| line.number))));
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(runs.remove(0)?, (b"app-1.9".to_vec(), b"app-1.10".to_vec(), Some(2)));
    /// # assert!(runs.is_empty());
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn grep_once(
        &self,
        query: &Query,
        wanted: impl FnMut(&Member) -> bool,
        found: impl FnMut(&Member, Result<Run>) -> ControlFlow<()>,
    ) -> Result<()> {
        let limits = Limits { all_paths: PASS_BYTES.get(), one_path: PATH_BYTES };
        self.reading().fetching_once().grep_once_within(limits, query, wanted, found)
    }
}

impl Reading {
    fn grep_once_within(
        &self,
        limits: Limits,
        query: &Query,
        mut wanted: impl FnMut(&Member) -> bool,
        mut found: impl FnMut(&Member, Result<Run>) -> ControlFlow<()>,
    ) -> Result<()> {
        let (matcher, mut searcher) = (query.matcher()?, query.searcher());
        let query = &query.clone().without_offsets();
        searcher.before_context(0).after_context(0);
        if !query.options().binary_as_text {
            searcher.binary_detection(BinaryDetection::convert(0));
        }
        let releases = &Releases::new(self, query.folder())?;
        // The pass's end, for the threads: it moves forward when paths are dropped.
        let end = &Mutex::new(None::<Vec<u8>>);
        let new_searcher = || {
            let (matcher, mut searcher) = (matcher.clone(), searcher.build());
            move |member: &Member, content: &mut MemberReader, emit: Emit<'_, Finding>| {
                if lock(end).as_ref().is_some_and(|end| releases.sort_key(member) >= *end) {
                    return Ok(());
                }
                let findings = Findings { emit, has_match: false, is_binary: false };
                searcher.search_reader(&matcher, content, findings)
            }
        };
        let (mut from, mut sizes, mut index) = (Vec::new(), None, Ok(()));
        loop {
            let held =
                Held { limits, from, to: lock(end).clone(), paths: BTreeMap::new(), bytes: 0 };
            let held = RefCell::new(held);
            let is_wanted =
                |member: &Member| held.borrow().takes(&releases.sort_key(member)) && wanted(member);
            let searched = self.search(query, is_wanted, new_searcher, |member, finding| {
                let mut held = held.borrow_mut();
                if held.note(releases.sort_key(member), member, finding) {
                    lock(end).clone_from(&held.to);
                }
                ControlFlow::Continue(())
            });
            // A damaged page of the index fails the search only once all others are searched.
            match searched {
                Err(cause @ (Error::Damaged(_) | Error::Checksum { .. })) => index = Err(cause),
                searched => searched?,
            }
            let held = held.into_inner();
            if !held.paths.is_empty() {
                releases.read_ranks(self)?;
            }
            let flow = held.paths.into_values().try_for_each(|it| it.give(releases, &mut found));
            let Some(to) = held.to.filter(|_| flow.is_continue()) else { return index };
            let growth = FILL * limits.all_paths as f64 / held.bytes.max(1) as f64;
            let sizes = sizes.get_or_insert_with(|| PathSizes::of(self, query, releases));
            *lock(end) = sizes.next_end(&held.from..&to, growth.min(MOST_GROWTH));
            from = to;
        }
    }
}

/// For each sort key, the size of its files in all folders.
struct PathSizes(BTreeMap<Vec<u8>, u64>);

impl PathSizes {
    fn of(reading: &Reading, query: &Query, releases: &Releases) -> Self {
        let mut sizes = BTreeMap::<_, u64>::new();
        // The search reports a damaged part of the index.
        let members = reading.members_within(query.folder().unwrap_or_default()).flatten();
        for member in members.filter(|member| member.kind() == Kind::File) {
            let size = sizes.entry(releases.sort_key(&member)).or_default();
            *size = size.saturating_add(member.size());
        }
        Self(sizes)
    }

    /// Where the pass after `last` ends, if it is to have `growth` times the text, and some path.
    fn next_end(&self, last: Range<&Vec<u8>>, growth: f64) -> Option<Vec<u8>> {
        let sizes = self.0.range::<Vec<u8>, _>(last.clone()).map(|(_, &size)| size as f64);
        let mut room = growth * sizes.sum::<f64>();
        let mut later = self.0.range::<Vec<u8>, _>(last.end..).enumerate();
        let beyond = later.find(|&(index, (_, &size))| {
            room -= size as f64;
            index > 0 && room < 0.0
        });
        beyond.map(|(_, (key, _))| key.clone())
    }
}

enum Finding {
    Line(Line),
    /// It takes the place of all the member's lines, of which some may have come before it.
    Binary,
}

impl AsRef<[u8]> for Finding {
    fn as_ref(&self) -> &[u8] {
        if let Self::Line(line) = self { &line.text } else { &[] }
    }
}

struct Findings<'a> {
    emit: Emit<'a, Finding>,
    has_match: bool,
    is_binary: bool,
}

impl Findings<'_> {
    /// Returns whether the search is to go on.
    fn check_binary(&mut self) -> io::Result<bool> {
        let is_settled = self.has_match && self.is_binary;
        if is_settled { (self.emit)(Finding::Binary).map(|()| false) } else { Ok(true) }
    }
}

impl Sink for Findings<'_> {
    type Error = io::Error;

    fn matched(&mut self, searcher: &Searcher, line: &SinkMatch<'_>) -> io::Result<bool> {
        self.has_match = true;
        if !self.is_binary {
            (self.emit)(Finding::Line(Line::new(searcher, line.line_number(), line.bytes())))?;
        }
        self.check_binary()
    }

    fn binary_data(&mut self, _: &Searcher, _: u64) -> io::Result<bool> {
        self.is_binary = true;
        self.check_binary()
    }
}

/// What one search has found at the paths whose sort keys lie in `from..to`.
struct Held {
    limits: Limits,
    from: Vec<u8>,
    to: Option<Vec<u8>>,
    paths: BTreeMap<Vec<u8>, Matches>,
    bytes: usize,
}

impl Held {
    fn takes(&self, key: &[u8]) -> bool {
        *self.from <= *key && self.to.as_deref().is_none_or(|to| key < to)
    }

    /// Returns whether paths were dropped to make room.
    fn note(&mut self, key: Vec<u8>, member: &Member, finding: Result<Finding>) -> bool {
        let mut has_dropped = false;
        if !self.takes(&key) {
            return false;
        }
        let matches = self.paths.entry(key).or_default();
        self.bytes -= matches.bytes;
        matches.note(member, finding, self.limits.one_path);
        self.bytes += matches.bytes;
        while self.bytes > self.limits.all_paths
            && self.paths.len() > 1
            && let Some((key, matches)) = self.paths.pop_last()
        {
            self.bytes -= matches.bytes;
            (self.to, has_dropped) = (Some(key), true);
        }
        has_dropped
    }
}

/// A line's number, and the index of its text.
type Hit = (u64, usize);
/// What a line is known by: the index of its text, and how many equal lines stand before it.
type Identity = (usize, usize);

/// What matches at one path, in all folders.
#[derive(Default)]
struct Matches {
    /// Each different text, with its index. None stands for a binary file.
    texts: HashMap<Option<Vec<u8>>, usize>,
    lists: Vec<Vec<Hit>>,
    /// Each with the index of its list, which it shares with the file before if nothing moved.
    files: Vec<(Member, usize)>,
    failures: Vec<(Member, Error)>,
    is_given_up: bool,
    bytes: usize,
}

impl Matches {
    fn note(&mut self, member: &Member, finding: Result<Finding>, most_bytes: usize) {
        if self.is_given_up {
            return;
        }
        if self.files.last().is_none_or(|(file, _)| file != member) {
            self.start_file(member);
        }
        let list = self.lists.last_mut().expect("a file has been started");
        let (number, text) = match finding {
            Ok(Finding::Line(line)) => (line.number, Some(line.text)),
            Ok(Finding::Binary) => {
                list.clear();
                (0, None)
            }
            Err(cause) => return self.failures.push((member.clone(), cause)),
        };
        let next = self.texts.len();
        let index = self.texts.entry(text).or_insert_with_key(|text| {
            self.bytes += ENTRY_BYTES + text.as_ref().map_or(0, Vec::len);
            next
        });
        list.push((number, *index));
        self.bytes += size_of::<Hit>();
        if self.bytes > most_bytes {
            let mebibytes = most_bytes >> 20;
            let cause =
                format!("the matches at this path, in all folders, take over {mebibytes} MiB");
            let mut failures = std::mem::take(&mut self.failures);
            failures.push((member.clone(), Error::Read(io::Error::other(cause))));
            *self = Self { failures, is_given_up: true, ..Self::default() };
        }
    }

    fn start_file(&mut self, member: &Member) {
        if let ([.., earlier, last], Some((_, list))) = (&self.lists[..], self.files.last_mut())
            && earlier == last
        {
            self.bytes -= size_of_val(&last[..]);
            self.lists.pop();
            *list -= 1;
        }
        self.bytes += 2 * ENTRY_BYTES + 2 * member.name().len();
        self.files.push((member.clone(), self.lists.len()));
        self.lists.push(Vec::new());
    }

    fn give(
        self,
        releases: &Releases,
        mut found: impl FnMut(&Member, Result<Run>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.failures.into_iter().try_for_each(|(member, cause)| found(&member, Err(cause)))?;
        let mut texts = vec![None; self.texts.len()];
        self.texts.into_iter().for_each(|(text, index)| texts[index] = text);
        let placed =
            self.files.iter().map(|(it, list)| (releases.rank_of(it), it, &self.lists[*list]));
        let mut files: Vec<_> = placed.collect();
        files.sort_by_key(|(rank, ..)| *rank);

        // For each line that goes on from the file before, the file in which its run starts.
        let mut starts: HashMap<Identity, usize> = HashMap::new();
        for (index, &(rank, member, list)) in files.iter().enumerate() {
            let after = rank.map(|rank| Rank { index: rank.index + 1, ..rank });
            let next = files.get(index + 1).filter(|next| next.0 == after);
            let going_on: HashSet<_> =
                next.into_iter().flat_map(|next| identities(next.2)).collect();
            for (identity, &(number, text)) in identities(list).zip(list) {
                if going_on.contains(&identity) {
                    starts.entry(identity).or_insert(index);
                    continue;
                }
                let (first_rank, first, _) = files[starts.remove(&identity).unwrap_or(index)];
                let (last, path) = releases.split(member);
                let run = Run {
                    first: releases.split(first).0.into(),
                    last: last.into(),
                    places: first_rank.map_or(0, |it| it.index)..after.map_or(0, |it| it.index),
                    series: rank.map_or(0, |it| it.series),
                    path: path.into(),
                    line: texts[text].clone().map(|text| Line { number, text, is_context: false }),
                    holds_releases: releases.is_mirror(last),
                };
                found(member, Ok(run))?;
            }
        }
        ControlFlow::Continue(())
    }
}

fn identities(list: &[Hit]) -> impl Iterator<Item = Identity> {
    let mut counts = HashMap::new();
    list.iter().map(move |&(_, text)| {
        (text, *counts.entry(text).and_modify(|count| *count += 1).or_insert(0))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::archive::{ArchiveWriter, Attributes, QueryOptions, WriteOptions};
    use crate::testing::seeded;

    const PATHS: [&str; 3] = ["a/x", "a.c", "b"];
    const LINES: [&str; 4] = ["hit one", "hit two", "hit three", "other"];

    /// For each release and path, the indices of the file's lines, if it is there.
    type Releases = Vec<[Option<Vec<usize>>; 3]>;

    /// Release 0 is `v8`, so that natural order is not that of the names.
    fn archive_of(releases: &Releases) -> Archive {
        let output = io::Cursor::new(Vec::new());
        let mut writer = ArchiveWriter::new(output, WriteOptions::default()).unwrap();
        for (files, version) in releases.iter().zip(8..) {
            writer.add(format!("v{version}/z"), Attributes::FILE, b"").unwrap();
            for (path, lines) in PATHS.iter().zip(files) {
                let Some(lines) = lines else { continue };
                let text: String = lines.iter().map(|&it| format!("{}\n", LINES[it])).collect();
                writer
                    .add(format!("v{version}/{path}"), Attributes::FILE, text.as_bytes())
                    .unwrap();
            }
        }
        Archive::new(writer.finish().unwrap().into_inner()).unwrap()
    }

    fn runs(archive: &Archive, limits: Limits) -> Vec<String> {
        let (query, mut runs) =
            (Query::new(&["hit"], QueryOptions::default()).unwrap(), Vec::new());
        let found = |member: &Member, run: Result<Run>| {
            runs.push(match run {
                Ok(Run { first, places, line: Some(Line { number, text, .. }), .. }) => {
                    let (first, last) = (first.escape_ascii(), member.name().escape_ascii());
                    format!("{places:?} {first} {last}:{number}:{}", text.escape_ascii())
                }
                Ok(run) => panic!("{run:?} has no line"),
                Err(cause) => cause.to_string(),
            });
            ControlFlow::Continue(())
        };
        archive.reading().grep_once_within(limits, &query, |_| true, found).unwrap();
        runs
    }

    fn runs_by_definition(releases: &Releases) -> Vec<String> {
        let mut runs = Vec::new();
        for (file, path) in PATHS.iter().enumerate() {
            let lines = |release: usize| releases.get(release).and_then(|it| it[file].clone());
            let count = |lines: &[usize], line| lines.iter().filter(|&&it| it == line).count();
            for last in 0..releases.len() {
                let own = lines(last).unwrap_or_default();
                for (at, &line) in own.iter().enumerate().filter(|it| LINES[*it.1] != "other") {
                    let has = |release| {
                        lines(release).is_some_and(|it| count(&it, line) > count(&own[..at], line))
                    };
                    let first = (0..=last).rev().take_while(|&it| has(it)).last().unwrap();
                    if !has(last + 1) {
                        let name = format!("v{} v{}/{path}", first + 8, last + 8);
                        runs.push(format!(
                            "{first}..{} {name}:{}:{}",
                            last + 1,
                            at + 1,
                            LINES[line]
                        ));
                    }
                }
            }
        }
        runs
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn runs_are_as_defined_however_little_may_be_held(
            releases in prop::collection::vec(prop::array::uniform3(
                prop::option::weighted(0.9, prop::collection::vec(0..LINES.len(), 0..5))), 1..6),
            all_paths in 0..5000usize,
        ) {
            let limits = Limits { all_paths, one_path: PATH_BYTES };
            prop_assert_eq!(runs(&archive_of(&releases), limits), runs_by_definition(&releases));
        }
    }

    #[test]
    fn many_passes_do_not_search_the_same_files_again_and_again() {
        let mut writer =
            ArchiveWriter::new(io::Cursor::new(Vec::new()), WriteOptions::default()).unwrap();
        for (release, path) in (0..3).flat_map(|release| (0..200).map(move |it| (release, it))) {
            let text = format!("hit {release} {path}\n");
            writer.add(format!("v{release}/{path:03}"), Attributes::FILE, text.as_bytes()).unwrap();
        }
        let archive = Archive::new(writer.finish().unwrap().into_inner()).unwrap();
        let query = Query::new(&["hit"], QueryOptions::default()).unwrap();
        let (limits, mut searched, mut runs) =
            (Limits { all_paths: 10_000, one_path: PATH_BYTES }, 0, 0);
        let wanted = |_: &Member| {
            searched += 1;
            true
        };
        let found = |_: &Member, run: Result<Run>| {
            runs += run.unwrap().places.len();
            ControlFlow::Continue(())
        };
        archive.reading().grep_once_within(limits, &query, wanted, found).unwrap();
        assert_eq!(runs, 600);
        assert!(searched <= 2 * 600, "{searched}");
    }

    #[test]
    fn a_path_with_too_many_matches_fails_alone_and_unchanged_files_cost_little() {
        let limits = Limits { all_paths: 0, one_path: 1 << 20 };
        let archive = archive_of(&vec![[Some(vec![0; 70_000]), Some(vec![1]), None]]);
        let failure = "cannot read: the matches at this path, in all folders, take over 1 MiB";
        assert_eq!(runs(&archive, limits), [failure, "0..1 v8 v8/a.c:1:hit two"]);

        let archive = archive_of(&vec![[Some(vec![0; 10_000]), None, None]; 9]);
        assert_eq!(runs(&archive, limits)[9_999..], ["0..9 v8 v16/a/x:10000:hit one"]);
    }
}
