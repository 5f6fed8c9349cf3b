//! Checks every committed byte, and decodes every block.

use std::collections::BTreeMap;

use super::Archive;
use super::blocks::Workspace;
use crate::archive::format::chunk::{self, Chunk, MAX_OVERHEAD, Place};
use crate::archive::format::filter::{self, MAX_FILTERS_BYTES};
use crate::archive::format::header::HEADER_BYTES;
use crate::archive::format::root::MAX_ROOT_BYTES;
use crate::archive::member::Member;
use crate::archive::parallel;
use crate::error::{Error, Result};

impl Archive {
    /// Succeeds only if every committed byte is as it was written, and every block decodes.
    /// `on_lost` is given each member that cannot be read, and the cause.
    pub fn verify(&self, mut on_lost: impl FnMut(&Member, &Error)) -> Result<()> {
        let mut failures = self.failing_blocks()?;
        let mut index = Ok(());
        for page in 0..self.root().pages.len() {
            let members = self.uncached_page(page);
            for member in members.iter().flatten() {
                let mut causes = failures.range(self.root().blocks_of(member.content.range()));
                causes.next().inspect(|(_, cause)| on_lost(member, cause));
            }
            index = index.and(members.map(drop));
            self.watcher.note(0)?;
        }
        index?;
        if let Some((_, cause)) = failures.pop_first() {
            return Err(cause);
        }
        self.verify_filters()?;
        self.verify_other_chunks()
    }

    fn failing_blocks(&self) -> Result<BTreeMap<usize, Error>> {
        let (blocks, mut failures) = (&self.root().blocks, BTreeMap::new());
        let new_worker = || {
            let (mut workspace, mut text) = (Workspace::default(), Vec::new());
            move |index| self.shared.decode_block(index, &mut workspace, &mut text)
        };
        let crew = (self.threads, &self.watcher);
        parallel::in_order(crew, blocks.len(), new_worker, |index, decoded| {
            failures.extend(decoded.err().map(|cause| (index, cause)));
            self.watcher.note(blocks[index].text_len.into())
        })?;
        Ok(failures)
    }

    fn verify_filters(&self) -> Result<()> {
        for group in &self.root().groups {
            let Some(place) = group.filters else { continue };
            let text = chunk::read_text(self.source(), place, MAX_FILTERS_BYTES)?;
            let blocks = &self.root().blocks[group.blocks.clone()];
            filter::decode(&text, blocks.iter().map(|block| block.text_len))?;
        }
        Ok(())
    }

    /// Goes from chunk to chunk, and so also meets those that an `add` has left unused.
    fn verify_other_chunks(&self) -> Result<()> {
        let mut blocks = self.root().blocks.iter().map(|block| block.place).peekable();
        let (mut offset, end, mut bytes) =
            (HEADER_BYTES, self.shared.root_place.offset, Vec::new());
        while offset < end {
            if let Some(block) = blocks.next_if(|block| block.offset == offset) {
                offset = block.end();
                continue;
            }
            let start = Place { offset, len: (end - offset).min(MAX_OVERHEAD as u64) };
            start.read(self.source(), 0, &mut bytes)?;
            let place = Place { offset, len: chunk::len_of(&bytes)? };
            if place.len > blocks.peek().map_or(end, |block| block.offset) - offset {
                return Err(Error::Damaged("chunks overlap"));
            }
            place.read(self.source(), MAX_ROOT_BYTES, &mut bytes)?;
            Chunk::parse(&bytes, offset, MAX_ROOT_BYTES)?;
            offset = place.end();
            self.watcher.note(0)?;
        }
        Ok(())
    }
}
