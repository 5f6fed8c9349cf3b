//! Reads many members on several threads, in the order that decodes each block once.

use std::sync::Arc;

use super::{Archive, MemberReader};
use crate::archive::member::{Content, Member};
use crate::archive::parallel;
use crate::archive::search::Sieve;
use crate::error::Result;

/// Thousands of empty or identical files are still shared among the threads.
const MOST_MEMBERS_A_JOB: usize = 1024;

impl Archive {
    /// Gives each member and its content to a visitor, and returns the results in the order of
    /// `members`. Each thread has its own visitor. This is the quickest way to read many members.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\nimport sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// use std::io::BufRead;
    ///
    /// let members = archive.members().collect::<Result<Vec<_>, _>>()?;
    /// let count = |_: &Member, content: &mut MemberReader| {
    ///     content.split(b'\n').try_fold(0, |lines, line| line.map(|_| lines + 1)).ok()
    /// };
    /// assert_eq!(archive.visit(&members, || count)?, [Some(2)]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn visit<T: Send, Visitor: FnMut(&Member, &mut MemberReader) -> T>(
        &self,
        members: &[Member],
        new_visitor: impl Fn() -> Visitor + Sync,
    ) -> Result<Vec<T>> {
        self.for_all_threads().visit_sifted(members, None, new_visitor)
    }

    /// A clone whose readers may tell the watcher, whichever thread they are on.
    pub(in crate::archive) fn for_all_threads(&self) -> Self {
        self.clone().with_watcher(self.watcher.for_all_threads())
    }

    pub(in crate::archive) fn visit_sifted<T: Send, V: FnMut(&Member, &mut MemberReader) -> T>(
        &self,
        members: &[Member],
        sieve: Option<&Arc<Sieve>>,
        new_visitor: impl Fn() -> V + Sync,
    ) -> Result<Vec<T>> {
        let first_block = |member: &Member| self.root().block_at(member.content.position);
        let mut order: Vec<(usize, usize)> = members.iter().map(first_block).zip(0..).collect();
        order.sort_unstable();
        let runs = order.chunk_by(|one, next| one.0 == next.0);
        let jobs: Vec<_> = runs.flat_map(|run| run.chunks(MOST_MEMBERS_A_JOB)).collect();

        let new_worker = || {
            let reader = MemberReader::new(self, Content::default());
            let (mut reader, mut visitor) =
                (reader.uncached().sifted(sieve.cloned()), new_visitor());
            let jobs = &jobs;
            move |job: usize| {
                let visit = |&(_, index): &(usize, usize)| {
                    reader.turn_to(members[index].content);
                    self.watcher.note(0).map(|()| visitor(&members[index], &mut reader))
                };
                jobs[job].iter().map(visit).collect::<Result<Vec<T>>>()
            }
        };
        let mut results: Vec<Option<T>> = members.iter().map(|_| None).collect();
        parallel::in_order((self.threads, &self.watcher), jobs.len(), new_worker, |job, done| {
            for (&(_, index), result) in jobs[job].iter().zip(done?) {
                results[index] = Some(result);
            }
            self.watcher.note(0)
        })?;
        Ok(results.into_iter().flatten().collect())
    }
}
