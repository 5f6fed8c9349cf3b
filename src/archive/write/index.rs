//! Writes the pages of the index. An append writes only those that change.

use std::sync::Arc;

use super::options::{Deltas, FilterKind, Setup};
use super::output::Output;
use super::paging::{self, Earlier, MemberRun, PagePlan};
use super::staged::Change;
use crate::archive::format::chunk::Place;
use crate::archive::format::page;
use crate::archive::format::root::{Index, Page, Root};
use crate::archive::member::{Member, MemberInfo};
use crate::archive::names;
use crate::archive::parallel;
use crate::archive::read::{Decoded, Reading};
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// With fewer new pages than this, a search gains little from knowing which blocks each needs.
const MANY_PAGES: Threshold<usize> = Threshold::new(16, 2);
/// A page's entry lists its blocks in at most so many runs.
const BLOCK_RUNS: Threshold<usize> = Threshold::new(12, 2);

/// `old` reads the index that is changed. `latest` are its pages among which a new folder's page
/// looks for its base.
pub fn write<S: Storage>(
    (which, old): (Index, Option<Reading>),
    changes: Vec<Change>,
    latest: Vec<usize>,
    setup: &Setup,
    output: &mut Output<S>,
) -> Result<()> {
    let old = old.filter(|old| !old.archive.is_empty());
    let runs = match &old {
        Some(old) => apply(changes, old, output)?,
        None => {
            vec![MemberRun {
                members: changes.into_iter().filter_map(put).collect(),
                replaces: None,
            }]
        }
    };
    let mut indices: Vec<usize> = Vec::new();
    if old.is_some() && setup.settings.deltas == Deltas::Allowed {
        if runs.iter().any(|run| run.replaces.is_none()) {
            indices = latest;
        }
        indices.extend(runs.iter().filter_map(|run| run.replaces));
    }
    let read = |&index: &usize| old.as_ref().expect("it has pages").page(index);
    let pages: Vec<Arc<Decoded>> = indices.iter().map(read).collect::<Result<_>>()?;
    let earlier = pages.iter().zip(&indices).map(|(page, &index)| Earlier {
        members: &page.members,
        depth: page.depth,
        old: Some(index),
    });
    let plans = paging::plan(&runs, earlier.collect(), setup.settings);
    let place = |&index: &usize| old.as_ref().expect("it has pages").root().pages[index].place;
    write_pages(which, &plans, indices.iter().map(place).collect(), setup, output)
}

fn put(change: Change) -> Option<Member> {
    if let Change::Put(member) = change { Some(member) } else { None }
}

/// Takes the pages that change out of the root, and returns the members that need new ones.
fn apply<S: Storage>(
    changes: Vec<Change>,
    old: &Reading,
    output: &mut Output<S>,
) -> Result<Vec<MemberRun>> {
    let (mut changes, mut runs) = (changes.into_iter().peekable(), Vec::new());
    let (root, mut cleared, mut next) = (old.root(), None::<MemberInfo>, 0);
    loop {
        // A folder that is cleared may go on into pages that no change names.
        let goes_on =
            root.pages.get(next).is_some_and(|it| is_in(cleared.as_ref(), &it.first_name));
        let index = match changes.peek() {
            _ if goes_on => next,
            Some(change) => root.page_of(change.name()),
            None => return Ok(runs),
        };
        let page = &root.pages[index];
        next = index + 1;
        let end = root.pages.get(next).map(|page| &page.first_name);
        let is_here = |it: &Change| end.is_none_or(|end| names::compare(it.name(), end).is_lt());
        let here: Vec<Change> = std::iter::from_fn(|| changes.next_if(is_here)).collect();
        let had = &old.page(index)?.members;
        let mut members = merge(had, here, &mut cleared);
        // A new folder beside a page leaves that as it is.
        if members.len() >= had.len() + paging::FOLDER_MEMBERS.get() || members.len() == had.len() {
            let start =
                members.partition_point(|it| names::compare(it.name(), had[0].name()).is_lt());
            if members[start..].starts_with(had) {
                let after = members.split_off(start + had.len());
                members.truncate(start);
                let beside = [members, after].into_iter().filter(|it| !it.is_empty());
                runs.extend(beside.map(|members| MemberRun { members, replaces: None }));
                continue;
            }
        }
        output.drop_page(page);
        runs.push(MemberRun { members, replaces: Some(index) });
    }
}

fn is_in(folder: Option<&MemberInfo>, name: &[u8]) -> bool {
    folder.is_some_and(|folder| names::is_within(name, folder.name()))
}

/// `cleared` is the last name whose old members all go. That may go on into later pages.
fn merge(had: &[Member], changes: Vec<Change>, cleared: &mut Option<MemberInfo>) -> Vec<Member> {
    let (mut had, mut members) = (had.iter().peekable(), Vec::new());
    for change in changes {
        let order = |old: &&Member| names::compare(old.name(), change.name());
        let before = std::iter::from_fn(|| had.next_if(|old| order(old).is_lt()));
        members.extend(before.filter(|old| !is_in(cleared.as_ref(), old.name())).cloned());
        had.next_if(|old| order(old).is_eq());
        match change {
            Change::Put(member) => members.push(member),
            Change::Clear(folder) if !is_in(cleared.as_ref(), folder.name()) => {
                *cleared = Some(folder)
            }
            Change::Clear(_) | Change::Drop(_) => {}
        }
    }
    members.extend(had.filter(|old| !is_in(cleared.as_ref(), old.name())).cloned());
    members
}

/// `places` are those of the earlier pages that the plans refer to.
fn write_pages<S: Storage>(
    which: Index,
    plans: &[PagePlan<'_>],
    mut places: Vec<Place>,
    setup: &Setup,
    output: &mut Output<S>,
) -> Result<()> {
    let (settings, version) = (setup.settings, output.root().version);
    let watcher = &setup.watcher.for_all_threads();
    let encode = |plan: &PagePlan<'_>, places: &[Place]| {
        let base = plan.base.as_ref().map(|(base, likeness)| (places[*base], likeness));
        settings.index_chunk(&page::encode(plan.members, base, version), watcher)
    };
    // One with a base is short, and must wait for that base's place.
    let new_worker =
        || |index: usize| plans[index].base.is_none().then(|| encode(&plans[index], &[]));
    let crew = (setup.threads, watcher);
    let lists_blocks =
        settings.filters == Some(FilterKind::GramsInTables) && plans.len() >= MANY_PAGES.get();
    parallel::in_order(crew, plans.len(), new_worker, |index, chunk| {
        let PagePlan { members, base } = &plans[index];
        let chunk = chunk.unwrap_or_else(|| encode(&plans[index], &places))?;
        let block_runs = match lists_blocks && base.is_none() {
            true => block_runs(members, output.root()),
            false => Box::default(),
        };
        let (base, first_name) =
            (base.as_ref().map(|it| places[it.0].offset), members[0].name().into());
        let entry = |place| Page { place, members: members.len(), first_name, base, block_runs };
        let place = output.put_page(which, chunk, entry)?;
        places.push(place);
        Ok(())
    })
}

/// A few runs that cover the members' blocks, cut at the widest gaps.
fn block_runs(members: &[Member], root: &Root) -> Box<[std::ops::Range<usize>]> {
    if members.iter().any(|member| member.content.is_delta()) {
        return Box::default();
    }
    let mut blocks: Vec<usize> =
        members.iter().flat_map(|it| root.blocks_of(it.content.range())).collect();
    blocks.sort_unstable();
    blocks.dedup();
    let mut gaps: Vec<usize> = blocks.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable_by(|one, other| other.cmp(one));
    let widest_kept = gaps.get(BLOCK_RUNS.get() - 1).copied().unwrap_or(1);
    let stretches = blocks.chunk_by(|one, next| next - one <= widest_kept);
    stretches.map(|blocks| blocks[0]..blocks[blocks.len() - 1] + 1).collect()
}
