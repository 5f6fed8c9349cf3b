//! Finds every root that is sound or can be restored, and tells the commits that led to any of them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::outcome::unless_damaged;
use super::restore::{self, Evidence};
use super::scan::Found;
use super::survey::Survey;
use crate::archive::format::chunk::{self, MIN_OVERHEAD, Place};
use crate::archive::format::header::{self, Header};
use crate::archive::format::root::{MAX_ROOT_BYTES, Root};
use crate::archive::format::{Version, parity, root_text, spare};
use crate::error::Result;

/// One or more commits that follow one another.
pub enum Commit {
    /// What their root names. Its blocks and recipes are counted from 0.
    Known(Box<Root>),
    /// The bytes that they wrote, which no root tells of.
    Lost(Range<u64>),
}

pub struct Roots {
    /// None if neither a header nor a root tells.
    pub version: Option<Version>,
    /// Once a root has, the header says so for good.
    lists_originals: bool,
    /// Each root and its parent, by the root's end. The texts are not held: in format 1 each repeats
    /// all before it.
    by_end: BTreeMap<u64, (Place, Option<Place>)>,
}

fn read(survey: &Survey, place: Place, version: Version) -> Result<(Option<Place>, Root)> {
    let text = chunk::read_text(&*survey.image, place, MAX_ROOT_BYTES)?;
    root_text::read_detached(&text, place, version)
}

impl Roots {
    pub fn find(survey: &mut Survey) -> Result<Self> {
        if let Some(version) = survey.stated_version() {
            return Self::of_version(survey, version);
        }
        for version in [Version::Two, Version::One] {
            let roots = Self::of_version(survey, version)?;
            if !roots.by_end.is_empty() {
                return Ok(roots);
            }
        }
        Ok(Self { version: None, lists_originals: false, by_end: BTreeMap::new() })
    }

    fn of_version(survey: &mut Survey, version: Version) -> Result<Self> {
        let mut roots =
            Self { version: Some(version), lists_originals: false, by_end: BTreeMap::new() };
        let mut named: Vec<Place> = survey.header.iter().map(|it| it.root).collect();
        if version == Version::Two {
            named.extend(restore_at_holes(survey)?);
        }
        for found in survey.chunks.values().filter(|it| may_be_root(survey, it, version)) {
            survey.watcher.check_cancelled()?;
            let root = unless_damaged(read(survey, found.place, version))?;
            if root.is_some_and(|(_, root)| fits(survey, &root)) {
                named.push(found.place);
            }
        }
        let mut tried = foldhash::HashSet::default();
        while let Some(place) = named.pop() {
            let is_sound = |survey: &mut Survey| match version {
                Version::One => Ok(survey.has(place)),
                Version::Two => restore::root(survey, place, Evidence::Named),
            };
            if tried.insert(place)
                && is_sound(survey)?
                && let Some((parent, root)) = unless_damaged(read(survey, place, version))?
            {
                roots.by_end.insert(place.end(), (place, parent));
                roots.lists_originals |= root.lists_originals;
                named.extend(parent);
            }
        }
        Ok(roots)
    }

    /// Oldest first.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.by_end.values().map(|it| it.0)
    }

    /// The header that commits the root that ends there.
    pub fn header_for(&self, end: u64) -> Option<Header> {
        Some(Header {
            version: self.version?,
            lists_originals: self.lists_originals,
            root: self.by_end.get(&end)?.0,
            ..Header::default()
        })
    }

    /// Where the last root ends that lies before an offset.
    pub fn end_before(&self, offset: u64) -> Option<u64> {
        self.by_end.range(..=offset).next_back().map(|(&end, _)| end)
    }

    /// Where the first root ends that lies after an offset.
    pub fn end_after(&self, offset: u64) -> Option<u64> {
        self.by_end.range(offset + 1..).next().map(|(&end, _)| end)
    }

    /// The commits that made the archive as it was when it had this length, oldest first. Where a
    /// root is lost, the one before it in the file stands in for its parent.
    pub fn history(&self, survey: &Survey, version: Version, end: u64) -> Result<Vec<Commit>> {
        let (mut commits, mut next) = (Vec::new(), Some(end));
        while let Some(end) = next {
            survey.watcher.check_cancelled()?;
            if let Some(&(place, parent)) = self.by_end.get(&end) {
                commits.push(Commit::Known(read(survey, place, version)?.1.into()));
                next = parent.map(Place::end);
            } else {
                next = self.end_before(end);
                commits.push(Commit::Lost(next.unwrap_or(header::len(version)).min(end)..end));
            }
        }
        commits.reverse();
        Ok(commits)
    }
}

/// A root of format 2 follows its parity, and one of format 1 is stored.
fn may_be_root(survey: &Survey, found: &Found, version: Version) -> bool {
    let is_parity =
        |it: &Found| it.head.is_stored() && it.place.len == parity::len_for(found.place.len);
    match version {
        Version::One => found.head.is_stored(),
        Version::Two => {
            found.head.needs_no_model()
                && survey.ending_at(found.place.offset).is_none_or(is_parity)
        }
    }
}

/// Whether what it names agrees with the chunks that were found. A member's text may look like a root.
fn fits(survey: &Survey, root: &Root) -> bool {
    let pages = root.pages.iter().map(|it| it.place);
    pages.chain(root.blocks.iter().map(|it| it.place)).all(|place| survey.allows(place))
}

/// Restores the roots that nothing names any more, by the spare or the parity where a hole starts.
fn restore_at_holes(survey: &mut Survey) -> Result<Vec<Place>> {
    let mut restored = Vec::new();
    for hole in survey.holes() {
        let before = survey.ending_at(hole.start).copied();
        let earlier = before.and_then(|it| survey.ending_at(it.place.offset)).copied();
        let starts = [hole.start]
            .into_iter()
            .chain([before, earlier].into_iter().flatten().map(|it| it.place.offset));
        let by_spare = starts.filter_map(|offset| spare::root_after(&*survey.image, offset));
        let mut guesses: Vec<_> = by_spare.map(|root| (root, Evidence::Named)).collect();
        if let Some(parity) = before.filter(|it| it.head.is_stored()) {
            let lens = parity::root_lens(parity.head.text_len).filter(|&len| len >= MIN_OVERHEAD);
            guesses.extend(lens.map(|len| (Place { offset: hole.start, len }, Evidence::Slight)));
        }
        for (place, evidence) in guesses {
            let is_committed = survey.header.is_none() || place.end() <= survey.end;
            if is_committed && restore::root(survey, place, evidence)? {
                restored.push(place);
            }
        }
    }
    Ok(restored)
}
