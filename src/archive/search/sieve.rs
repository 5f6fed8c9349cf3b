//! Tries a query on every block's filter.

use std::num::NonZeroUsize;
use std::ops::Range;

use super::needs::Need;
use super::query::Query;
use crate::archive::format::root::Group;
use crate::archive::format::{chunk, filter};
use crate::archive::parallel;
use crate::archive::read::Archive;
use crate::error::{Error, Result};

/// Fewer filters than this are read before a thread could start.
const BLOCKS_A_THREAD: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    MayMatch,
    /// It is decoded all the same if another part of its member may match.
    CannotMatch,
    /// This many blank lines serve in its place.
    Blank(u32),
}

/// A verdict on each block.
pub struct Sieve(Vec<Verdict>);

impl Sieve {
    /// There is none for a query that no filter helps.
    pub fn new(archive: &Archive, query: &Query) -> Result<Option<Self>> {
        if query.need == Need::NOTHING {
            return Ok(None);
        }
        let root = archive.root();
        let threads = NonZeroUsize::MIN.saturating_add(root.blocks.len() / BLOCKS_A_THREAD);
        let mut verdicts = Vec::with_capacity(root.blocks.len());
        let new_worker = || |group: usize| judge(archive, &root.groups[group], query);
        let crew = (threads.min(archive.threads), &archive.watcher);
        parallel::in_order(crew, root.groups.len(), new_worker, |group, it| {
            match it {
                Ok(judged) => verdicts.extend(judged),
                Err(cause @ Error::Read(_)) => return Err(cause),
                // Filters only save time, so the search goes on without those that are damaged.
                Err(_) => {}
            }
            verdicts.resize(root.groups[group].blocks.end, Verdict::MayMatch);
            Ok(())
        })?;
        Ok(Some(Self(verdicts)))
    }

    pub fn passes_any(&self, blocks: Range<usize>) -> bool {
        self.0[blocks].contains(&Verdict::MayMatch)
    }

    pub fn blank_lines(&self, block: usize) -> Option<u32> {
        if let Verdict::Blank(lines) = self.0[block] { Some(lines) } else { None }
    }
}

fn judge(archive: &Archive, group: &Group, query: &Query) -> Result<Vec<Verdict>> {
    let Some(place) = group.filters else { return Ok(Vec::new()) };
    let text = chunk::read_text(archive.source(), place, filter::MAX_FILTERS_BYTES)?;
    let lens = archive.root().blocks[group.blocks.clone()].iter().map(|block| block.text_len);
    let has_context = query.options().before > 0 || query.options().after > 0;
    let judge = |filter: &filter::Filter<'_>| match filter.line_ends {
        _ if query.need.is_met_by(filter) => Verdict::MayMatch,
        Some(lines) if !has_context => Verdict::Blank(lines),
        _ => Verdict::CannotMatch,
    };
    Ok(filter::decode(&text, lens)?.iter().map(judge).collect())
}
