//! Collects the members that the pages still list.
//!
//! A lost root no longer says which pages it dropped. But the pages of an index never share a range
//! of names, so a later page takes the place of all earlier members in its range. And where a page is
//! lost, those that it took the place of still have its range as it was before.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use super::guess::Guesser;
use super::originals;
use super::outcome::Loss;
use super::roots::{Commit, Roots};
use super::survey::Survey;
use crate::archive::format::chunk::Place;
use crate::archive::format::root::Index;
use crate::archive::member::Member;
use crate::archive::names;
use crate::archive::read::LostNames;
use crate::error::Result;

/// A name, in the order of the index.
#[derive(Clone, PartialEq, Eq)]
struct Key(Box<[u8]>);

impl Key {
    fn of(name: &[u8]) -> Self {
        Self(names::key(name).into())
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        names::compare_keys(&self.0, &other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The names from one on, and before another if there is one.
#[derive(Clone)]
struct Span {
    first: Key,
    next: Option<Key>,
}

impl Span {
    fn contains(&self, key: &Key) -> bool {
        self.first <= *key && self.next.as_ref().is_none_or(|next| key < next)
    }

    fn shared_with(&self, other: &Self) -> Option<Self> {
        let first = (&self.first).max(&other.first).clone();
        let next = self.next.iter().chain(&other.next).min().cloned();
        next.as_ref().is_none_or(|next| first < *next).then_some(Self { first, next })
    }
}

struct Listed {
    place: Place,
    members: usize,
    first_name: Box<[u8]>,
    is_dropped: bool,
}

/// A page that cannot be read, and the names that it may have had.
struct LostPage {
    offset: u64,
    names: LostNames,
}

impl LostPage {
    fn span(&self) -> Span {
        Span { first: Key::of(&self.names.first), next: self.names.next.as_deref().map(Key::of) }
    }
}

pub struct Collector<'a> {
    pub survey: &'a Survey,
    pub roots: &'a Roots,
    pub guesser: &'a Guesser<'a>,
    pub index: Index,
}

impl Collector<'_> {
    /// In the order of their names.
    pub fn members(&self, commits: &[Commit], losses: &mut Vec<Loss>) -> Result<Vec<Member>> {
        let (mut members, lost) = self.read(&self.pages_of(commits)?, |_| true)?;
        let lost_ends: BTreeSet<u64> = commits
            .iter()
            .filter_map(|it| if let Commit::Lost(bytes) = it { Some(bytes.end) } else { None })
            .collect();
        let older = self.older_members(&lost, &lost_ends)?;
        losses.extend(
            LostNames::joined(lost.into_iter().map(|it| it.names)).into_iter().map(Loss::Names),
        );
        for (key, member) in older {
            members.entry(key).or_insert_with(|| {
                losses.push(Loss::Older(member.name().into()));
                member
            });
        }
        Ok(members.into_values().collect())
    }

    /// Oldest first.
    fn pages_of(&self, commits: &[Commit]) -> Result<Vec<Listed>> {
        let (mut pages, mut dropped) = (Vec::new(), foldhash::HashSet::default());
        // A dropped page says something only of the pages that a lost root may have dropped before.
        let mut doubt_from = u64::MAX;
        let is_of_originals = self.index == Index::Originals;
        for commit in commits {
            match commit {
                Commit::Known(root) => {
                    let own = if is_of_originals { &root.original_pages } else { &root.pages };
                    dropped.extend(root.chain.iter().flat_map(|it| it.dropped.iter().copied()));
                    pages
                        .extend(own.iter().map(|it| (it.place, it.members, it.first_name.clone())));
                }
                Commit::Lost(bytes) => {
                    doubt_from = doubt_from.min(bytes.start);
                    for (place, members) in self.guesser.pages_in(bytes.clone())? {
                        let page = self
                            .guesser
                            .page(place, members)?
                            .filter(|it| originals::are_entries(&it.members) == is_of_originals);
                        pages.extend(page.map(|it| (place, members, it.members[0].name().into())));
                    }
                }
            }
        }
        let listed = |(place, members, first_name): (Place, _, _)| Listed {
            place,
            members,
            first_name,
            is_dropped: dropped.contains(&place.offset),
        };
        let mut pages: Vec<Listed> = pages.into_iter().map(listed).collect();
        pages.retain(|it| !it.is_dropped || it.place.offset >= doubt_from);
        pages.sort_by_key(|it| it.place.offset);
        Ok(pages)
    }

    /// The lost pages come in the order of their names.
    fn read(
        &self,
        pages: &[Listed],
        is_wanted: impl Fn(&LostPage) -> bool,
    ) -> Result<(BTreeMap<Key, Member>, Vec<LostPage>)> {
        let kept = pages.iter().filter(|it| !it.is_dropped);
        let starts: BTreeMap<Key, &[u8]> =
            kept.map(|it| (Key::of(&it.first_name), &*it.first_name)).collect();
        let (mut members, mut lost) = (BTreeMap::new(), Vec::new());
        for listed in pages {
            let after = (Bound::Excluded(Key::of(&listed.first_name)), Bound::Unbounded);
            let next = starts.range(after).next().map(|(_, name)| name.to_vec());
            let names = LostNames {
                first: listed.first_name.to_vec(),
                next,
                members: listed.members as u64,
            };
            let if_lost = LostPage { offset: listed.place.offset, names };
            if !is_wanted(&if_lost) {
                continue;
            }
            let Some(page) = self.guesser.page(listed.place, listed.members)? else {
                lost.extend((!listed.is_dropped).then_some(if_lost));
                continue;
            };
            let [first, last] =
                [0, page.members.len() - 1].map(|it| Key::of(page.members[it].name()));
            let replaced: Vec<Key> =
                members.range(first..=last).map(|(key, _): (&Key, _)| key.clone()).collect();
            replaced.iter().for_each(|key| drop(members.remove(key)));
            if !listed.is_dropped {
                members.extend(page.members.iter().map(|it| (Key::of(it.name()), it.clone())));
            }
        }
        lost.sort_by(|one, other| names::compare(&one.names.first, &other.names.first));
        Ok((members, lost))
    }

    /// What the pages had whose places the lost ones took. If those are lost too, it goes on back.
    fn older_members(
        &self,
        lost: &[LostPage],
        lost_ends: &BTreeSet<u64>,
    ) -> Result<BTreeMap<Key, Member>> {
        // By the archive's length before the lost page's commit, and after it.
        let mut wanted: BTreeMap<(u64, Option<u64>), Vec<Span>> = BTreeMap::new();
        let commit_of = |offset: u64| {
            let before =
                self.roots.end_before(offset).max(lost_ends.range(..=offset).next_back().copied());
            Some((before?, self.roots.end_after(offset)))
        };
        for page in lost {
            commit_of(page.offset)
                .into_iter()
                .for_each(|it| wanted.entry(it).or_default().push(page.span()));
        }
        let mut older = BTreeMap::new();
        while let Some(((before, after), spans)) = wanted.pop_last() {
            let later = after.map(|end| self.pages_at(end)).transpose()?.unwrap_or_default();
            let stayed: foldhash::HashSet<u64> =
                later.iter().filter(|it| !it.is_dropped).map(|it| it.place.offset).collect();
            let is_wanted = |page: &LostPage| {
                !stayed.contains(&page.offset) && {
                    let own = page.span();
                    spans.iter().any(|span| span.shared_with(&own).is_some())
                }
            };
            let (members, lost) = self.read(&self.pages_at(before)?, is_wanted)?;
            for (key, member) in
                members.into_iter().filter(|it| spans.iter().any(|span| span.contains(&it.0)))
            {
                older.entry(key).or_insert(member);
            }
            for page in lost {
                let own = page.span();
                let shared = spans.iter().filter_map(|span| span.shared_with(&own));
                if let Some(commit) = commit_of(page.offset) {
                    wanted.entry(commit).or_default().extend(shared);
                }
            }
        }
        Ok(older)
    }

    fn pages_at(&self, end: u64) -> Result<Vec<Listed>> {
        self.pages_of(&self.roots.history(self.survey, self.guesser.reading.root().version, end)?)
    }
}
