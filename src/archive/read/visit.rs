//! Reads many members on several threads, in the order that decodes each block once.

use super::{Blanks, MemberReader, Reading};
use crate::archive::member::{Content, Location, Member};
use crate::archive::parallel;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// Thousands of empty or identical files are still shared among the threads.
const MOST_MEMBERS_A_JOB: Threshold<usize> = Threshold::new(1024, 3);
/// Deltas are shared out by their recipes' numbers, which follow their bases' order.
const RECIPES_A_JOB: u64 = 4;
/// With fewer deltas than this, books are fetched one by one.
const FEW_RECIPES: Threshold<usize> = Threshold::new(16, 2);

#[derive(Default)]
pub struct Visit {
    pub blanks: Option<Blanks>,
    /// Whether blocks may be needed again. They are cached only if they all fit.
    pub keeps_blocks: bool,
}

impl Reading {
    /// See `Archive::visit`.
    pub fn visit<T: Send, Visitor: FnMut(&Member, &mut MemberReader) -> T>(
        &self,
        members: &[Member],
        new_visitor: impl Fn() -> Visitor + Sync,
    ) -> Result<Vec<T>> {
        let contents: Vec<Content> = members.iter().map(|member| member.content).collect();
        let visit = Visit { blanks: None, keeps_blocks: true };
        self.for_all_threads().visit_contents(&contents, visit, || {
            let mut visitor = new_visitor();
            move |index, content: &mut MemberReader| visitor(&members[index], content)
        })
    }

    /// One whose readers may tell the watcher, whichever thread they are on.
    pub fn for_all_threads(&self) -> Self {
        self.clone().with_watcher(self.watcher.for_all_threads())
    }

    /// A visitor is given a content's index.
    pub fn visit_contents<T: Send, V: FnMut(usize, &mut MemberReader) -> T>(
        &self,
        contents: &[Content],
        visit: Visit,
        new_visitor: impl Fn() -> V + Sync,
    ) -> Result<Vec<T>> {
        let root = self.root();
        let job_of = |content: &Content| match content.location {
            Location::Recipe(number) => (true, number / RECIPES_A_JOB),
            Location::Stream(position) => (false, root.block_at(position) as u64),
        };
        let mut order: Vec<_> = contents.iter().map(job_of).zip(0..).collect();
        order.sort_unstable_by_key(|&(job, index)| (job, contents[index].location, index));
        let runs = order.chunk_by(|one, next| one.0 == next.0);
        let most =
            if self.archive.has_slow_blocks() { usize::MAX } else { MOST_MEMBERS_A_JOB.get() };
        let jobs: Vec<_> = runs.flat_map(|run| run.chunks(most)).collect();

        let mut blocks: Vec<usize> = Vec::new();
        for &(_, index) in &order {
            let needed = root.blocks_of(contents[index].range());
            blocks.extend(needed.start.max(blocks.last().map_or(0, |last| last + 1))..needed.end);
        }
        blocks.retain(|&block| visit.blanks.as_ref().is_none_or(|it| it[block].is_none()));
        let bytes: u64 = blocks.iter().map(|&it| u64::from(root.blocks[it].text_len)).sum();
        let deltas = || contents.iter().copied().filter(|content| content.is_delta());
        let is_cached = (visit.keeps_blocks || deltas().count() > contents.len() / 16)
            && bytes <= self.archive.cache_bytes() as u64 / 4 * 3;
        // A file that spans two slow blocks must not decode the second again.
        let is_cached = is_cached || self.archive.has_slow_blocks();
        let reading = if deltas().count() < FEW_RECIPES.get() {
            self.clone()
        } else {
            self.prefetching_books()
        };
        // A search puts together only the parts of a delta that have a match.
        let reading = &reading
            .prefetching_deltas(blocks.into_iter(), deltas().filter(|_| visit.blanks.is_none()));

        let new_worker = || {
            let reader = MemberReader::new(reading, Content::default());
            let reader = if is_cached { reader } else { reader.uncached() };
            let (mut reader, mut visitor) =
                (reader.with_blanks(visit.blanks.clone()), new_visitor());
            let jobs = &jobs;
            move |job: usize| {
                let visit = |&(_, index): &(_, usize)| {
                    reader.turn_to(contents[index]);
                    self.may_go_on().map(|()| visitor(index, &mut reader))
                };
                jobs[job].iter().map(visit).collect::<Result<Vec<T>>>()
            }
        };
        let mut results: Vec<Option<T>> = contents.iter().map(|_| None).collect();
        parallel::in_order(
            (self.archive.threads, &self.watcher),
            jobs.len(),
            new_worker,
            |job, done| {
                for (&(_, index), result) in jobs[job].iter().zip(done?) {
                    results[index] = Some(result);
                }
                self.watcher.check_cancelled()
            },
        )?;
        Ok(results.into_iter().flatten().collect())
    }
}
