//! Reads any content that a writer knows, whether it is old, was just written, or is in the batch.

use std::ops::Range;
use std::sync::Arc;

use super::address::Address;
use super::batch::Batch;
use super::catalog::{Catalog, ContentId, Home};
use super::options::{Layout, Settings};
use super::output::Output;
use crate::archive::format::pieces::Pieces;
use crate::archive::read::end_to_end;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// So much text in blocks of the level ultra stays in the cache, and is decoded only once.
const SLOW_TEXT_BYTES: Threshold<u64> = Threshold::new(64 << 20, 8 << 10);

/// A block that is stored, or one that text in the batch is expected to fill.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockKey {
    /// None for a stored block.
    family: Option<usize>,
    number: u64,
}

/// All that came before the batch's incoming text.
pub struct EarlierTexts<'a, S> {
    pub catalog: &'a mut Catalog,
    pub batch: &'a Batch,
    pub output: &'a mut Output<S>,
    pub settings: Settings,
}

impl<S: Storage> EarlierTexts<'_, S> {
    /// Whether it was in the archive before this writer began.
    pub fn is_old(&self, id: ContentId) -> bool {
        self.catalog.stored(id).is_some_and(|content| self.output.is_old(content))
    }

    /// Whether each read of it may decode a block of the level ultra, which takes many seconds.
    pub fn is_slow_to_read(&self, id: ContentId) -> bool {
        let has_slow_blocks = matches!(self.settings.layout, Layout::Solid { .. })
            || self.output.old().is_some_and(|old| old.archive.has_slow_blocks());
        has_slow_blocks
            && self.output.root().text_len() > SLOW_TEXT_BYTES.get()
            && self.catalog.stored(id).is_some()
    }

    fn pieces(&mut self, id: ContentId) -> Result<Arc<Pieces>> {
        match self.catalog.home(id) {
            Home::Stored(content) => self.output.reading(content)?.pieces(content),
            Home::Batched { index, .. } => self.batch.pieces(index, |base| self.pieces(base)),
        }
    }

    /// Replaces `text` with the first `len` bytes of a content, and returns all its pieces.
    pub fn read(&mut self, id: ContentId, len: u64, text: &mut Vec<u8>) -> Result<Arc<Pieces>> {
        let (pieces, mut stored) = (self.pieces(id)?, Vec::new());
        text.resize(len as usize, 0);
        for (offset, stretch) in end_to_end(pieces.stretches(0..len)) {
            match Address::of(stretch.start) {
                Address::Batch(start) => {
                    let len = (stretch.end - stretch.start) as usize;
                    text[offset..][..len].copy_from_slice(&self.batch.bytes()[start..][..len]);
                }
                Address::Stream(_) => stored.push((offset, stretch)),
            }
        }
        self.output.gather(stored, text).map(|()| pieces)
    }

    /// The blocks that hold a stretch of addresses. A family in the batch is taken to be cut evenly,
    /// and the incoming text to lie in no block.
    pub fn blocks_of(
        &self,
        stretch: &Range<u64>,
    ) -> impl Iterator<Item = BlockKey> + Clone + use<S> {
        let (family, numbers) = match Address::of(stretch.start) {
            Address::Stream(_) => {
                let blocks = self.output.root().blocks_of(stretch.clone());
                (None, blocks.start as u64..blocks.end as u64)
            }
            Address::Batch(offset) => match self.batch.locate_in_family(offset) {
                Some((family, start)) => {
                    let (start, size) = (start as u64, self.settings.block_bytes as u64);
                    let end = start + (stretch.end - stretch.start);
                    (Some(family), start / size..end.div_ceil(size))
                }
                None => (None, 0..0),
            },
        };
        numbers.map(move |number| BlockKey { family, number })
    }
}
