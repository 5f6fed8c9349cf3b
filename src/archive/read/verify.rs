//! Checks every committed byte, decodes every block, and follows every recipe.

use std::collections::BTreeMap;

use super::Reading;
use super::blocks::Workspace;
use super::prefetch::SPAN_BYTES;
use crate::archive::format::chunk::{self, Chunk, MAX_OVERHEAD, Place};
use crate::archive::format::page::MALFORMED;
use crate::archive::format::root::{MAX_ROOT_BYTES, Page};
use crate::archive::format::table::Rows;
use crate::archive::format::{header, letters};
use crate::archive::member::Member;
use crate::archive::parallel;
use crate::error::{Error, Result};

impl Reading {
    /// See `Archive::verify`.
    pub fn verify(&self, mut on_lost: impl FnMut(&Member, &Error)) -> Result<()> {
        let mut failures = self.failing_blocks()?;
        let reading = self.prefetching_books().prefetching_pages(0..self.root().pages.len());
        let mut index = Ok(());
        for (number, entry) in self.root().pages.iter().enumerate() {
            let page = reading.passing_page(number);
            for member in page.iter().flat_map(|page| &page.members) {
                let followed = reading.verify_member(member, &failures, &mut on_lost);
                index = index.and(followed).and(reading.verify_block_runs(member, entry));
            }
            index = index.and(page.map(drop));
            self.may_go_on()?;
        }
        index?;
        if let Some((_, cause)) = failures.pop_first() {
            return Err(cause);
        }
        for number in 0..self.root().recipes() {
            reading.recipe_pieces(number)?;
            self.watcher.check_cancelled()?;
        }
        let reading = self.prefetching(self.between_blocks());
        reading.verify_filters()?;
        reading.verify_other_chunks()?;
        if self.archive.opened.header.is_damaged {
            return Err(Error::Damaged("one of the header's two copies fails its checksum"));
        }
        Ok(())
    }

    pub fn failing_blocks(&self) -> Result<BTreeMap<usize, Error>> {
        let (blocks, mut failures) = (&self.root().blocks, BTreeMap::new());
        // Not from the cache, which may be older than the damage.
        let reading = &self
            .archive
            .reopened()
            .reading()
            .for_all_threads()
            .prefetching_blocks(0..blocks.len());
        let new_worker = || {
            let (mut workspace, mut text) = (Workspace::default(), Vec::new());
            move |index| reading.decode_block(index, &mut workspace, &mut text)
        };
        let crew = (self.archive.threads, &reading.watcher);
        parallel::in_order(crew, blocks.len(), new_worker, |index, decoded| {
            failures.extend(decoded.err().map(|cause| (index, cause)));
            reading.may_go_on()
        })?;
        Ok(failures)
    }

    /// Fails if it is the member's recipe that cannot be followed.
    fn verify_member(
        &self,
        member: &Member,
        failures: &BTreeMap<usize, Error>,
        on_lost: &mut impl FnMut(&Member, &Error),
    ) -> Result<()> {
        let pieces = self.pieces(member.content).inspect_err(|cause| on_lost(member, cause))?;
        if !failures.is_empty() {
            let mut causes = pieces.all().flat_map(|it| failures.range(self.root().blocks_of(it)));
            causes.next().inspect(|(_, cause)| on_lost(member, cause));
        }
        Ok(())
    }

    fn verify_block_runs(&self, member: &Member, page: &Page) -> Result<()> {
        let mut blocks = self.root().blocks_of(member.content.range());
        let is_listed = |block| page.block_runs.iter().any(|stretch| stretch.contains(&block));
        let is_right =
            page.block_runs.is_empty() || !member.content.is_delta() && blocks.all(is_listed);
        if is_right { Ok(()) } else { Err(MALFORMED) }
    }

    /// All that is no block, in parts that can be read ahead.
    fn between_blocks(&self) -> impl Iterator<Item = Place> {
        let blocks = self.root().blocks.iter().map(|block| block.place);
        let starts = [0].into_iter().chain(blocks.clone().map(Place::end));
        let ends = blocks.map(|block| block.offset).chain([self.archive.committed_bytes()]);
        starts.zip(ends).flat_map(|(start, end)| {
            let part = move |offset| Place { offset, len: SPAN_BYTES.get().min(end - offset) };
            (start..end).step_by(SPAN_BYTES.get() as usize).map(part)
        })
    }

    fn verify_filters(&self) -> Result<()> {
        let root = self.root();
        for group in &root.groups {
            letters::read(self.source(), root, group)?;
        }
        for table in &root.tables {
            Rows::read(self.source(), root, table)?.map_or(Ok(()), |rows| rows.verify())?;
        }
        Ok(())
    }

    /// Goes from chunk to chunk, and so also meets those that an `add` has left unused.
    fn verify_other_chunks(&self) -> Result<()> {
        let mut blocks = self.root().blocks.iter().map(|block| block.place).peekable();
        let (mut offset, root) =
            (header::len(self.root().version), self.archive.opened.header.root);
        let mut bytes = Vec::new();
        while offset < root.offset {
            if let Some(block) = blocks.next_if(|block| block.offset == offset) {
                offset = block.end();
                continue;
            }
            let start = Place { offset, len: (root.offset - offset).min(MAX_OVERHEAD as u64) };
            start.read(self.source(), 0, &mut bytes)?;
            let place = Place { offset, len: chunk::len_of(&bytes)? };
            if place.len > blocks.peek().unwrap_or(&root).offset.saturating_sub(offset) {
                return Err(Error::Damaged("chunks overlap"));
            }
            self.verify_checksum(place, &mut bytes)?;
            offset = place.end();
        }
        self.verify_checksum(root, &mut bytes)
    }

    fn verify_checksum(&self, place: Place, bytes: &mut Vec<u8>) -> Result<()> {
        place.read(self.source(), MAX_ROOT_BYTES, bytes)?;
        Chunk::parse(bytes, place.offset, MAX_ROOT_BYTES)?;
        self.watcher.check_cancelled()
    }
}
