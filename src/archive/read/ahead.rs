//! Read-ahead for a source that is far away: chunks that lie side by side come in one request.

use std::io;
use std::sync::Arc;

use super::Archive;
use super::cache::{Cache, Key};
use crate::archive::format::chunk::Place;
use crate::archive::storage::ReadAt;
use crate::error::Error;

/// Fewer bytes than this between two chunks cost less than another request.
const GAP_BYTES: u64 = 16 << 10;
const SPAN_BYTES: u64 = 4 << 20;
const HELD_BYTES: usize = 32 << 20;

struct ReadAhead {
    source: Arc<dyn ReadAt>,
    /// In order, each of several chunks.
    spans: Vec<Place>,
    held: Cache,
}

impl Archive {
    /// A clone that is going to read these chunks.
    pub(in crate::archive) fn expecting(&self, chunks: impl Iterator<Item = Place>) -> Self {
        if self.source.is_near() {
            return self.clone();
        }
        let mut chunks: Vec<Place> = chunks.collect();
        chunks.sort_unstable_by_key(|chunk| chunk.offset);
        chunks.dedup();
        let mut spans: Vec<(Place, bool)> = Vec::new();
        for chunk in chunks {
            match spans.last_mut() {
                Some((span, is_joined))
                    if chunk.offset <= span.end() + GAP_BYTES
                        && chunk.end() - span.offset <= SPAN_BYTES =>
                {
                    (span.len, *is_joined) = (span.len.max(chunk.end() - span.offset), true);
                }
                _ => spans.push((chunk, false)),
            }
        }
        let spans = spans.into_iter().filter_map(|(span, is_joined)| is_joined.then_some(span));
        let (source, held) = (self.source.clone(), Cache::new(HELD_BYTES));
        Self {
            source: Arc::new(ReadAhead { source, spans: spans.collect(), held }),
            ..self.clone()
        }
    }

    /// A clone that is going to decode these blocks.
    pub(in crate::archive) fn expecting_blocks(&self, blocks: impl Iterator<Item = usize>) -> Self {
        let root = self.root();
        let chunks = blocks.filter(|&index| self.held_block(index).is_none()).flat_map(|index| {
            let block = &root.blocks[index];
            let group = &root.groups[block.group as usize];
            group.history.filter(|_| !self.holds_history(group)).into_iter().chain([block.place])
        });
        self.expecting(chunks)
    }
}

impl ReadAt for ReadAhead {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let end = position.saturating_add(buffer.len() as u64);
        let index = self.spans.partition_point(|span| span.end() < end);
        let Some(span) = self.spans.get(index).filter(|span| span.offset <= position) else {
            return self.source.read_exact_at(buffer, position);
        };
        let load = || {
            let mut bytes = Vec::new();
            span.read(&*self.source, SPAN_BYTES as usize, &mut bytes)?;
            Ok((bytes, span.len as usize))
        };
        match self.held.get(Key::Span(index), load) {
            Ok(bytes) => bytes.read_exact_at(buffer, position - span.offset),
            // A bad sector in another chunk must not lose this one.
            Err(Error::Read(cause)) if cause.raw_os_error().is_some() => {
                self.source.read_exact_at(buffer, position)
            }
            Err(cause) => Err(cause.into()),
        }
    }

    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }
}
