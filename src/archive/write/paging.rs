//! Cuts the sorted members into pages of the index, and finds for each a similar earlier page, so
//! that it can be stored as a delta.
//!
//! A folder that is like another is cut at the same names as that one, so that one base is enough
//! for each page.

use std::collections::HashMap;

use twox_hash::XxHash3_64;

use super::options::{Deltas, Settings};
use crate::archive::format::page::{Likeness, MAX_PAGE_DEPTH};
use crate::archive::member::Member;
use crate::archive::names::{self, last_parts, natural_order};
use crate::archive::threshold::Threshold;

const PAGE_NAME_BYTES: Threshold<usize> = Threshold::new(256 << 10, 96);
const MOST_BASES: Threshold<usize> = Threshold::new(MAX_PAGE_DEPTH, 4);
/// A page that appends have amended so often is written whole, as every append reads it.
const AMENDMENTS: Threshold<usize> = Threshold::new(16, 2);
/// Fewer members than this are not worth a page of their own.
pub const FOLDER_MEMBERS: Threshold<usize> = Threshold::new(16, 4);
/// A delta page may end with up to so many members that its base page lacks.
const STRAGGLERS: Threshold<usize> = Threshold::new(48, 4);
/// The members at these distances from a page's start are looked up among the earlier pages.
const SAMPLES: [usize; 8] = [0, 1, 2, 4, 8, 16, 48, 128];

/// Members that lie side by side in the index.
pub struct MemberRun {
    pub members: Vec<Member>,
    /// The index of the old page that they take the place of.
    pub replaces: Option<usize>,
}

/// A page that may be a base.
pub struct Earlier<'a> {
    pub members: &'a [Member],
    pub depth: usize,
    /// Its index in the old archive.
    pub old: Option<usize>,
}

pub struct PagePlan<'a> {
    pub members: &'a [Member],
    /// Counted through the earlier pages and then the planned ones.
    pub base: Option<(usize, Likeness<'a>)>,
}

pub fn plan<'a>(
    runs: &'a [MemberRun],
    earlier: Vec<Earlier<'a>>,
    settings: Settings,
) -> Vec<PagePlan<'a>> {
    let (has_deltas, page_members) = (settings.deltas == Deltas::Allowed, settings.page_members());
    let own_pages: HashMap<usize, usize> =
        earlier.iter().zip(0..).filter_map(|(it, number)| Some((it.old?, number))).collect();
    let mut pager = Pager {
        earlier,
        page_members,
        has_releases: false,
        indexed: 0,
        by_name: HashMap::default(),
    };
    let mut plans = Vec::new();
    for run in runs {
        let own_page = run.replaces.and_then(|index| own_pages.get(&index)).copied();
        let folders = if has_deltas { releases(&run.members) } else { vec![&run.members[..]] };
        pager.has_releases |= folders.len() > 1;
        for mut rest in folders {
            while !rest.is_empty() {
                let base = has_deltas.then(|| pager.best_base(rest, own_page)).flatten();
                let even = rest.len().div_ceil(rest.len().div_ceil(page_members));
                let count =
                    base.as_ref().map_or_else(|| fitting(rest, even), |it| it.1.twins.len());
                let members = rest.split_off(..count).expect("a page has no more than are left");
                let depth = base.as_ref().map_or(0, |base| pager.earlier[base.0].depth + 1);
                pager.earlier.push(Earlier { members, depth, old: None });
                plans.push(PagePlan { members, base });
            }
        }
    }
    plans
}

/// How many of the first `most` members one page can hold.
fn fitting(members: &[Member], most: usize) -> usize {
    let mut bytes = 0;
    let fits = |member: &&Member| {
        bytes += member.text_len();
        bytes <= PAGE_NAME_BYTES.get()
    };
    members.iter().take(most).take_while(fits).count()
}

/// The first part of its name, so that a folder's own member goes with what it holds.
fn top_folder(member: &Member) -> &[u8] {
    names::first_part(member.name())
}

/// Cuts between top folders that are alike, and gives the parts in the order of their versions.
fn releases(members: &[Member]) -> Vec<&[Member]> {
    let are_alike = |one: &[Member], next: &[Member]| {
        let is_shared = |member: &&Member| {
            let below = &names::key(member.name())[top_folder(member).len()..];
            let name = [top_folder(&one[0]), below].concat();
            one.binary_search_by(|it| names::compare(it.name(), &name)).is_ok()
        };
        let samples = next.iter().step_by(next.len().div_ceil(FOLDER_MEMBERS.get()));
        one.len().min(next.len()) >= FOLDER_MEMBERS.get()
            && samples.filter(is_shared).count() > FOLDER_MEMBERS.get() / 4
    };
    let (mut parts, mut start, mut end, mut before) = (Vec::new(), 0, 0, &members[..0]);
    for folder in members.chunk_by(|one, next| top_folder(one) == top_folder(next)) {
        if are_alike(before, folder) {
            parts.push(&members[start..end]);
            start = end;
        }
        (end, before) = (end + folder.len(), folder);
    }
    parts.extend(Some(&members[start..]).filter(|last| !last.is_empty()));
    parts.sort_by(|one, other| natural_order(top_folder(&one[0]), top_folder(&other[0])));
    parts
}

fn name_keys(member: &Member) -> [u32; 2] {
    [2, 1].map(|parts| {
        XxHash3_64::oneshot_with_seed(parts as u64, last_parts(member.name(), parts)) as u32
    })
}

/// The two names less the parts that they both end with.
fn prefixes<'a>(one: &'a [u8], other: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    let parts = |name: &'a [u8]| name.split_inclusive(|&byte| byte == b'/').rev();
    let shared = parts(one).zip(parts(other)).take_while(|(one, other)| one == other);
    let len: usize = shared.map(|(part, _)| part.len()).sum();
    (&one[..one.len() - len], &other[..other.len() - len])
}

struct Pager<'a> {
    earlier: Vec<Earlier<'a>>,
    page_members: usize,
    /// Whether top folders were found to be alike.
    has_releases: bool,
    /// So many of the earlier pages are in `by_name`, which has the page and the index of the latest member.
    indexed: usize,
    by_name: HashMap<u32, (u32, u16), foldhash::fast::RandomState>,
}

impl<'a> Pager<'a> {
    /// A base for a page that starts `members`, which also decides how many of them it has.
    fn best_base(
        &mut self,
        members: &'a [Member],
        own_page: Option<usize>,
    ) -> Option<(usize, Likeness<'a>)> {
        if own_page.is_some_and(|page| self.earlier[page].depth >= AMENDMENTS.get()) {
            return None;
        }
        let own = own_page.and_then(|page| self.compare(members, page, (&[], &[])));
        let mut guesses = Vec::new();
        if own.is_none() && members.len() > 1 {
            self.index_pages();
            for sample in SAMPLES.iter().filter_map(|&distance| members.get(distance)) {
                for &(page, index) in
                    name_keys(sample).iter().filter_map(|key| self.by_name.get(key))
                {
                    let namesake = &self.earlier[page as usize].members[usize::from(index)];
                    guesses.push((page as usize, prefixes(namesake.name(), sample.name())));
                }
            }
            guesses.sort_unstable();
            guesses.dedup();
        }
        let guesses = guesses
            .into_iter()
            .filter_map(|(page, prefixes)| self.compare(members, page, prefixes));
        own.into_iter()
            .chain(guesses)
            .max_by_key(|it| it.0)
            .map(|(_, page, likeness)| (page, likeness))
    }

    fn index_pages(&mut self) {
        for (page, number) in self.earlier.iter().zip(0..).skip(self.indexed) {
            for (member, index) in page.members.iter().zip(0..) {
                self.by_name.extend(name_keys(member).map(|key| (key, (number, index))));
            }
        }
        self.indexed = self.earlier.len();
    }

    /// How well a page serves if its names' prefix gives way to the new one, unless it serves badly.
    fn compare(
        &self,
        members: &'a [Member],
        page: usize,
        (old_prefix, prefix): (&[u8], &'a [u8]),
    ) -> Option<(usize, usize, Likeness<'a>)> {
        let Earlier { members: base, depth, old } = self.earlier[page];
        if depth >= MOST_BASES.get() {
            return None;
        }
        let below = |(twin, index): (&'a Member, usize)| {
            Some((twin.name().strip_prefix(old_prefix)?, index))
        };
        let mut candidates = base.iter().zip(0..).filter_map(below).peekable();
        let (mut twins, mut found, mut versions) = (Vec::new(), 0, 0);
        // A page with a base may grow, so that it is still cut where that was.
        let members = &members[..fitting(members, self.page_members * 3 / 2)];
        for member in members {
            if candidates.peek().is_none() || twins.len() > 2 * found + 4 * STRAGGLERS.get() {
                break;
            }
            let twin = member.name().strip_prefix(prefix).and_then(|name| {
                while candidates.next_if(|it| names::compare(it.0, name).is_lt()).is_some() {}
                candidates.next_if(|it| it.0 == name).map(|it| it.1)
            });
            let is_version =
                |twin: usize| member.content.is_delta() || member.content == base[twin].content;
            found += usize::from(twin.is_some());
            versions += usize::from(twin.is_some_and(is_version));
            twins.push(twin);
        }
        twins.truncate(twins.iter().rposition(Option::is_some)? + 1);
        let after =
            members[twins.len()..].iter().take_while(|it| it.name().starts_with(prefix)).count();
        if after <= STRAGGLERS.get() {
            twins.resize(twins.len() + after, None);
        }
        // In one tree, folders with like names and unlike files would only slow the reader down.
        let is_version = self.has_releases || 4 * versions >= twins.len();
        let is_version = old.is_some() || is_version && twins.len() >= FOLDER_MEMBERS.get();
        let score = (2 * found + versions).checked_sub(twins.len()).filter(|_| is_version)?;
        Some((score, page, Likeness { members: base, strip: old_prefix.len(), prefix, twins }))
    }
}
