//! Runs a search in batches of members, called rounds. A round is searched in the order of its
//! blocks, and its matches are held so that they can be given in the order of the names.

use std::collections::HashSet;
use std::io::{self, Seek};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::hits::{self, Hits};
use super::query::Query;
use super::sieve::Sieve;
use crate::archive::member::{Content, Kind, Member};
use crate::archive::read::{Archive, Blanks, MemberReader, Reading, Visit};
use crate::archive::threshold::Threshold;
use crate::archive::{names, parallel};
use crate::error::{Error, Result};

/// The index is read in parts of so many pages.
const PART_PAGES: Threshold<usize> = Threshold::new(256, 3);
/// Fewer pages than this are read before a thread could start.
const PAGES_A_THREAD: Threshold<usize> = Threshold::new(8, 1);
/// Rounds grow from this size, and shrink when their findings are too many to hold.
const FIRST_ROUND_BYTES: Threshold<u64> = Threshold::new(256 << 20, 8 << 10);
const HELD_BYTES: Threshold<usize> = Threshold::new(64 << 20, 2 << 10);

/// Takes what a searcher finds. When it fails, the searcher is to stop.
pub type Emit<'a, T> = &'a mut dyn FnMut(T) -> io::Result<()>;

/// What a member's search gave, unless that was too much to hold.
type Held<T> = Option<(Vec<T>, io::Result<()>)>;

impl Archive {
    /// What [`Self::grep`] is built on, for a searcher of your own, such as ripgrep's printers.
    ///
    /// Each thread has a searcher, which is given the files that are `wanted` and may match. It must
    /// look for lines that match [`Query::regex`] and nothing else, since blank lines may stand in
    /// for parts that cannot match. It may be given a member twice. What it emits, and its failure,
    /// reach `found` on the calling thread in the order of the names, until `found` breaks. A
    /// finding's bytes are only looked at to bound the memory.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\nimport sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// use std::io::BufRead;
    ///
    /// let query = Query::new(&["import sys"], QueryOptions::default())?;
    /// let searcher = |_: &Member, content: &mut MemberReader, emit: Emit<'_, String>| {
    ///     content.lines().try_for_each(|line| match line? {
    ///         line if line.contains("import sys") => emit(line.to_uppercase()),
    ///         _ => Ok(()),
    ///     })
    /// };
    /// let mut lines = Vec::new();
    /// archive.search(&query, |_| true, || searcher, |_, line| {
    ///     lines.push(line.ok());
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(lines, [Some("IMPORT SYS".into())]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn search<T, Searcher>(
        &self,
        query: &Query,
        wanted: impl FnMut(&Member) -> bool,
        new_searcher: impl Fn() -> Searcher + Sync,
        found: impl FnMut(&Member, Result<T>) -> ControlFlow<()>,
    ) -> Result<()>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        self.reading().search(query, wanted, new_searcher, found)
    }
}

impl Reading {
    /// See `Archive::search`.
    pub fn search<T, Searcher>(
        &self,
        query: &Query,
        mut wanted: impl FnMut(&Member) -> bool,
        new_searcher: impl Fn() -> Searcher + Sync,
        found: impl FnMut(&Member, Result<T>) -> ControlFlow<()>,
    ) -> Result<()>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        let reading = &self.for_all_threads().fetching_once();
        let sieve = Sieve::new(reading, query)?;
        if sieve.as_ref().is_some_and(|sieve| sieve.passes_nothing(reading.root())) {
            return Ok(());
        }
        let mut rounds = Rounds::new(reading, query, sieve.as_ref(), found);
        let folder = query.folder().unwrap_or_default();
        let mut pages: Vec<usize> = reading.root().pages_within(folder).collect();
        pages.retain(|&it| {
            sieve.as_ref().is_none_or(|sieve| sieve.passes_page(&reading.root().pages[it]))
        });
        let mut index = Ok(());
        for pages in pages.chunks(PART_PAGES.get()) {
            let mut members = reading.files_that_pass(pages, sieve.as_ref(), &mut index)?;
            members.retain(|member| names::is_within(member.name(), folder) && wanted(member));
            rounds.narrow(&mut members)?;
            if rounds.run(&members, &new_searcher)?.is_break() {
                return reading.watcher.check_cancelled();
            }
        }
        index
    }

    /// `index` gets the failure of the first page that is damaged.
    fn files_that_pass(
        &self,
        pages: &[usize],
        sieve: Option<&Sieve>,
        index: &mut Result<()>,
    ) -> Result<Vec<Member>> {
        let passes = |member: &&Member| match sieve.filter(|_| !member.content.is_delta()) {
            Some(sieve) => sieve.passes_any(self.root().blocks_of(member.content.range())),
            None => member.kind() == Kind::File,
        };
        let reading = self.prefetching_pages(pages.iter().copied());
        let read = |job: usize| {
            let page = reading.passing_page(pages[job])?;
            Ok::<Vec<Member>, Error>(page.members.iter().filter(passes).cloned().collect())
        };
        let threads = NonZeroUsize::MIN.saturating_add(pages.len() / PAGES_A_THREAD.get());
        // A page waits for its base, so threads would only repeat each other's work.
        let threads = if self.archive.has_versions() {
            NonZeroUsize::MIN
        } else {
            threads.min(self.archive.threads)
        };
        let mut files = Vec::new();
        parallel::in_order(
            (threads, &self.watcher),
            pages.len(),
            || read,
            |_, members| {
                match members {
                    Ok(members) => files.extend(members),
                    Err(cause) if index.is_ok() => *index = Err(cause),
                    Err(_) => {}
                }
                Ok(())
            },
        )?;
        Ok(files)
    }
}

struct Rounds<'a, Found> {
    reading: &'a Reading,
    query: &'a Query,
    sieve: Option<&'a Sieve>,
    blanks: Option<Blanks>,
    hits: Option<Hits<'a>>,
    most_bytes: u64,
    has_overflowed: bool,
    found: Found,
}

fn has_context(query: &Query) -> bool {
    query.options().before > 0 || query.options().after > 0
}

impl<'a, Found> Rounds<'a, Found> {
    fn new(reading: &'a Reading, query: &'a Query, sieve: Option<&'a Sieve>, found: Found) -> Self {
        let blanks = sieve.filter(|_| !has_context(query)).map(Sieve::blanks);
        let most_bytes = FIRST_ROUND_BYTES.get();
        Self { reading, query, sieve, blanks, hits: None, most_bytes, has_overflowed: false, found }
    }

    /// Drops the members that share their lines with others, and have none that matches.
    fn narrow(&mut self, members: &mut Vec<Member>) -> Result<()> {
        let repeats = || {
            let mut seen = HashSet::with_hasher(foldhash::fast::RandomState::default());
            let size = |member: &Member| u128::from(member.size());
            let again: u128 = members.iter().filter(|it| !seen.insert(it.content)).map(size).sum();
            4 * again > members.iter().map(size).sum()
        };
        let takes_all = self.reading.archive.has_versions() || repeats();
        let shared = members.iter().map(|it| it.content).filter(|it| takes_all || it.is_delta());
        if !self.query.is_by_line() || shared.clone().next().is_none() {
            return Ok(());
        }
        let hits = match &mut self.hits {
            Some(hits) => hits,
            none => none.insert(Hits::new(self.reading, self.query, self.sieve)?),
        };
        hits.search(shared)?;
        members.retain(|member| hits.of(member.content).is_none_or(|spans| !spans.is_empty()));
        Ok(())
    }

    fn run<T, Searcher>(
        &mut self,
        mut members: &[Member],
        new_searcher: &(impl Fn() -> Searcher + Sync),
    ) -> Result<ControlFlow<()>>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
        Found: FnMut(&Member, Result<T>) -> ControlFlow<()>,
    {
        while !members.is_empty() {
            let mut bytes = 0u64;
            let fits = |member: &&Member| {
                bytes = bytes.saturating_add(member.size().max(1));
                bytes <= self.most_bytes
            };
            let round = &members[..members.iter().take_while(fits).count().max(1)];
            let (held, searched_bytes) = match round {
                [_] => (vec![None], None),
                _ => self.search_round(round, new_searcher)?,
            };
            self.has_overflowed |= searched_bytes.is_some();
            let more = if self.has_overflowed { self.most_bytes / 8 + 1 } else { self.most_bytes };
            let grown = self.most_bytes.saturating_add(more);
            self.most_bytes = searched_bytes.map_or(grown, |bytes| bytes.min(self.most_bytes) / 2);
            for (member, held) in round.iter().zip(held) {
                if held.is_none() && round.len() > 1 {
                    break;
                }
                members = &members[1..];
                if self.deliver(member, held, new_searcher).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// If the findings were too many, this also tells how much text had given them.
    fn search_round<T, Searcher>(
        &self,
        round: &[Member],
        new_searcher: &(impl Fn() -> Searcher + Sync),
    ) -> Result<(Vec<Held<T>>, Option<u64>)>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        let (reading, held_bytes) = (self.reading, &AtomicUsize::new(0));
        let needs_all = self.query.keeps_offsets || has_context(self.query);
        let hits = self.hits.as_ref().filter(|hits| !needs_all && hits.allows_stand_ins());
        let contents: Vec<Content> = round.iter().map(|member| member.content).collect();
        let visit = Visit { blanks: self.blanks.clone(), keeps_blocks: self.has_overflowed };
        let held = reading.visit_contents(&contents, visit, || {
            let mut searcher = new_searcher();
            move |index: usize, content: &mut MemberReader| {
                if held_bytes.load(Relaxed) > HELD_BYTES.get() {
                    return None;
                }
                let (member, mut findings, mut is_too_much) = (&round[index], Vec::new(), false);
                let mut stand_in = hits.and_then(|hits| stand_in(reading, hits, member, content));
                let searched =
                    searcher(member, stand_in.as_mut().unwrap_or(content), &mut |it: T| {
                        let bytes = it.as_ref().len() + 2 * size_of::<T>();
                        is_too_much |= held_bytes.fetch_add(bytes, Relaxed) > HELD_BYTES.get();
                        findings.push(it);
                        if is_too_much { Err(Error::Cancelled.into()) } else { Ok(()) }
                    });
                (!is_too_much).then_some((findings, searched))
            }
        })?;
        let searched = round.iter().zip(&held).filter(|(_, held)| held.is_some());
        let bytes = searched.fold(0u64, |bytes, (member, _)| bytes.saturating_add(member.size()));
        let has_overflowed = held.iter().any(Option::is_none);
        Ok((held, has_overflowed.then_some(bytes)))
    }

    /// A member with nothing held is searched now, and its findings go straight out.
    fn deliver<T, Searcher>(
        &mut self,
        member: &Member,
        held: Held<T>,
        new_searcher: impl Fn() -> Searcher,
    ) -> ControlFlow<()>
    where
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
        Found: FnMut(&Member, Result<T>) -> ControlFlow<()>,
    {
        let found = &mut self.found;
        let searched = if let Some((findings, searched)) = held {
            findings.into_iter().try_for_each(|finding| found(member, Ok(finding)))?;
            searched
        } else {
            let content = MemberReader::new(self.reading, member.content);
            let (mut content, mut is_broken) = (content.with_blanks(self.blanks.clone()), false);
            let searched = new_searcher()(member, &mut content, &mut |finding| {
                is_broken = is_broken || found(member, Ok(finding)).is_break();
                if is_broken { Err(Error::Cancelled.into()) } else { Ok(()) }
            });
            if is_broken {
                return ControlFlow::Break(());
            }
            searched
        };
        match searched.map_err(Error::of_read) {
            Ok(()) => ControlFlow::Continue(()),
            Err(Error::Cancelled) => ControlFlow::Break(()),
            Err(cause) => found(member, Err(cause)),
        }
    }
}

/// A reader of the member's hits among empty lines, which is far less to search. `content` is left
/// at its start.
fn stand_in(
    reading: &Reading,
    hits: &Hits<'_>,
    member: &Member,
    content: &mut MemberReader,
) -> Option<MemberReader> {
    let text = hits::stand_in(hits.of(member.content)?, member.size(), content);
    content.rewind().expect("a member has a start");
    Some(MemberReader::of_text(reading, Arc::new(text?)))
}
