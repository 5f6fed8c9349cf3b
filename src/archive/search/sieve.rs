//! Tries a query on every block's Bloom filter, to tell which blocks, and which pages of the index,
//! a search can skip.

use std::num::NonZeroUsize;
use std::ops::Range;

use regex_automata::meta::Regex;
use regex_syntax::hir::{Capture, Hir, HirKind, Repetition};

use super::needs::Demand;
use super::query::Query;
use crate::archive::format::root::{Page, Root};
use crate::archive::format::table::Rows;
use crate::archive::format::{Version, letters};
use crate::archive::parallel;
use crate::archive::read::{Blanks, Reading};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// Fewer filters of version 1 than this are read before a thread could start.
const BLOCKS_A_THREAD: Threshold<usize> = Threshold::new(1024, 4);
/// If more blocks than this pass for each page, few pages are saved by trying the blocks first.
const BLOCKS_A_PAGE: usize = 4;
/// What a thread's lazy DFA may grow to. With the default, long lists of patterns fall off it.
const AUTOMATON_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// It has no filter: it may be UTF-16, or part of a line.
    Unknown,
    MayMatch,
    /// It is decoded all the same if another part of its member may match.
    CannotMatch,
}

/// A verdict on each block, and its number of lines if blank ones may stand in for it.
pub struct Sieve(Vec<(Verdict, Option<u32>)>);

impl Sieve {
    /// There is none for a query that no filter helps.
    pub fn new(reading: &Reading, query: &Query) -> Result<Option<Self>> {
        let root = reading.root();
        let mut sieve = Self(vec![(Verdict::Unknown, None); root.blocks.len()]);
        match (root.version, &query.need) {
            (Version::One, need) if need.letters != Demand::NOTHING => {
                sieve.judge_groups(reading, &need.letters)?;
            }
            (Version::Two, need) if need.bytes != Demand::NOTHING => {
                sieve.judge_tables(reading, &need.bytes)?;
                sieve.confirm(reading, query)?;
            }
            _ => return Ok(None),
        }
        Ok(Some(sieve))
    }

    fn judge_groups(&mut self, reading: &Reading, demand: &Demand) -> Result<()> {
        let root = reading.root();
        let reading = &reading.prefetching(root.groups.iter().filter_map(|group| group.filters));
        let threads = NonZeroUsize::MIN.saturating_add(root.blocks.len() / BLOCKS_A_THREAD.get());
        let judge = |group: usize| {
            let filters = letters::read(reading.source(), root, &root.groups[group]);
            let filters = unless_damaged(filters)?.into_iter().map(|filter| {
                let is_met = demand.is_met(&|gram| letters::may_hold(&filter.bits, gram));
                (verdict(!filter.bits.is_empty(), is_met), filter.line_ends)
            });
            Ok::<_, Error>(filters.collect::<Vec<_>>())
        };
        let crew = (threads.min(reading.archive.threads), &reading.watcher);
        parallel::in_order(
            crew,
            root.groups.len(),
            || judge,
            |group, verdicts| {
                let verdicts = verdicts?;
                self.0[root.groups[group].blocks.start..][..verdicts.len()]
                    .copy_from_slice(&verdicts);
                Ok(())
            },
        )
    }

    fn judge_tables(&mut self, reading: &Reading, demand: &Demand) -> Result<()> {
        let (root, grams) = (reading.root(), demand.grams());
        let with_heads = reading.prefetching(root.tables.iter().map(|table| table.head));
        let mut tables = Vec::new();
        for table in &root.tables {
            let rows = unless_damaged(Rows::read(with_heads.source(), root, table))?;
            tables.extend(rows.map(|rows| (table, rows)));
        }
        let with_rows = reading.prefetching(tables.iter().flat_map(|it| it.1.places_of(&grams)));
        for (table, rows) in tables {
            let rows = rows.reading_from(with_rows.source());
            for (block, judged) in self.0[table.blocks.clone()].iter_mut().enumerate() {
                let is_met = demand.is_met(&|gram| rows.may_hold(block, gram));
                *judged = (verdict(rows.has_filter(block), is_met), rows.line_ends[block]);
            }
            rows.finish()?;
            reading.watcher.check_cancelled()?;
        }
        Ok(())
    }

    /// Most blocks that pass do so by chance. If they are few, this decodes them and rules those
    /// out, so that the pages of their files need not be read. The others wait in the cache.
    fn confirm(&mut self, reading: &Reading, query: &Query) -> Result<()> {
        let root = reading.root();
        let passing = (0..self.0.len()).filter(|&block| self.0[block].0 == Verdict::MayMatch);
        let passing: Vec<usize> = passing.collect();
        let pages = &root.pages[root.pages_within(query.folder().unwrap_or_default())];
        let pages = pages.iter().filter(|it| !it.block_runs.is_empty() && self.passes_page(it));
        if passing.is_empty() || passing.len() > BLOCKS_A_PAGE * pages.count() {
            return Ok(());
        }
        let Some(matcher) = loose_matcher(query) else { return Ok(()) };
        let reading = &reading.prefetching_blocks(passing.iter().copied());
        // A thread takes a whole group, so that none waits for the history that another decodes.
        let group = |&block: &usize| root.blocks[block].group;
        let jobs: Vec<&[usize]> = passing.chunk_by(|one, next| group(one) == group(next)).collect();
        let new_worker = || {
            let (matcher, jobs) = (matcher.clone(), &jobs);
            let mut trial = reading.trial(move |text| matcher.is_match(text));
            // One that cannot be decoded still passes, so that its members give the error.
            move |job: usize| jobs[job].iter().map(|&it| trial(it).unwrap_or(true)).collect()
        };
        let crew = (reading.archive.threads, &reading.watcher);
        parallel::in_order(crew, jobs.len(), new_worker, |job, kept: Vec<bool>| {
            jobs[job]
                .iter()
                .zip(kept)
                .for_each(|(&it, is_kept)| self.0[it].0 = verdict(true, is_kept));
            Ok(())
        })
    }

    pub fn passes_any(&self, blocks: Range<usize>) -> bool {
        self.0[blocks].iter().any(|&(verdict, _)| verdict != Verdict::CannotMatch)
    }

    pub fn passes_page(&self, page: &Page) -> bool {
        page.block_runs.is_empty()
            || page.block_runs.iter().any(|blocks| self.passes_any(blocks.clone()))
    }

    /// A delta that splits lines may put a match together from blocks that have none.
    pub fn passes_nothing(&self, root: &Root) -> bool {
        root.books.is_empty() && !self.passes_any(0..root.blocks.len())
    }

    pub fn blanks(&self) -> Blanks {
        self.0
            .iter()
            .map(|&(verdict, lines)| lines.filter(|_| verdict == Verdict::CannotMatch))
            .collect()
    }
}

fn verdict(has_filter: bool, is_met: bool) -> Verdict {
    match (has_filter, is_met) {
        (false, _) => Verdict::Unknown,
        (true, true) => Verdict::MayMatch,
        (true, false) => Verdict::CannotMatch,
    }
}

/// Filters only save time, so a search goes on without those that are damaged.
fn unless_damaged<T: Default>(filters: Result<T>) -> Result<T> {
    match filters {
        Err(cause @ Error::Read(_)) => Err(cause),
        filters => Ok(filters.unwrap_or_default()),
    }
}

/// It matches in a block wherever the query does in one of its contents. Those touch without a line
/// end between them, so it asks nothing of a match's surroundings. There is none if it
/// would be too large.
fn loose_matcher(query: &Query) -> Option<Regex> {
    fn loosen(regex: Hir) -> Hir {
        match regex.into_kind() {
            HirKind::Empty | HirKind::Look(_) => Hir::empty(),
            HirKind::Literal(literal) => Hir::literal(literal.0),
            HirKind::Class(class) => Hir::class(class),
            HirKind::Capture(Capture { sub, .. }) => loosen(*sub),
            HirKind::Repetition(it) => {
                Hir::repetition(Repetition { sub: loosen(*it.sub).into(), ..it })
            }
            HirKind::Concat(parts) => Hir::concat(parts.into_iter().map(loosen).collect()),
            HirKind::Alternation(parts) => {
                Hir::alternation(parts.into_iter().map(loosen).collect())
            }
        }
    }
    let config = Regex::config().utf8_empty(false).hybrid_cache_capacity(AUTOMATON_BYTES);
    Regex::builder().configure(config).build_from_hir(&loosen(query.parsed.clone())).ok()
}
