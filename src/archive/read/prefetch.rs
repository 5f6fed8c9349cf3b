//! Prefetching for a source that is far away. Chunks that lie side by side are joined into *spans*
//! of one request each, and several spans are fetched at once if the source allows that.

use std::collections::BTreeSet;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;

use super::Reading;
use super::cache::{Cache, Key};
use crate::archive::format::chunk::Place;
use crate::archive::member::Content;
use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// Fewer bytes than this between two chunks cost less than another request.
const GAP_BYTES: Threshold<u64> = Threshold::new(16 << 10, 256);
pub const SPAN_BYTES: Threshold<u64> = Threshold::new(8 << 20, 4 << 10);
/// A read that needs a span waits for this much of the spans after it, too.
const BATCH_BYTES: Threshold<u64> = Threshold::new(24 << 20, 12 << 10);
const BATCH_SPANS: Threshold<usize> = Threshold::new(64, 3);
const HELD_BYTES: Threshold<usize> = Threshold::new(48 << 20, 16 << 10);
/// For the chunks that are needed again after their spans have gone.
const KEPT_BYTES: Threshold<u64> = Threshold::new(96 << 20, 8 << 10);

pub struct Prefetch {
    source: Arc<dyn ReadAt>,
    /// The source again, if that prefetches too.
    inner: Option<Arc<Self>>,
    /// In order.
    spans: Vec<Span>,
    held: Cache,
    /// In order. Each is filled when its span is fetched.
    kept: Vec<(Place, OnceLock<Vec<u8>>)>,
}

struct Span {
    place: Place,
    was_asked_for: AtomicBool,
}

impl Reading {
    /// A step that is going to read these chunks.
    pub fn prefetching(&self, chunks: impl Iterator<Item = Place>) -> Self {
        self.prefetching_in_turn(chunks, std::iter::empty())
    }

    /// A step that is going to decode these blocks.
    pub fn prefetching_blocks(&self, blocks: impl Iterator<Item = usize>) -> Self {
        self.prefetching(self.chunks_of(blocks))
    }

    /// A step that is going to decode these blocks in order, and then to put these contents
    /// together from blocks anywhere.
    pub(super) fn prefetching_deltas(
        &self,
        blocks: impl Iterator<Item = usize>,
        deltas: impl Iterator<Item = Content>,
    ) -> Self {
        if self.source.is_near() {
            return self.clone();
        }
        let mut later = BTreeSet::new();
        // A content whose recipe is damaged fails when it is read.
        for pieces in deltas.flat_map(|content| self.pieces(content)) {
            later.extend(pieces.all().flat_map(|stretch| self.root().blocks_of(stretch)));
        }
        self.prefetching_in_turn(self.chunks_of(blocks), self.chunks_of(later.into_iter()))
    }

    fn chunks_of(&self, blocks: impl Iterator<Item = usize>) -> impl Iterator<Item = Place> {
        let root = self.root();
        blocks.filter(|&index| self.held_block(index).is_none()).flat_map(|index| {
            let block = &root.blocks[index];
            let group = &root.groups[block.group as usize];
            group.history.filter(|_| !self.holds_history(group)).into_iter().chain([block.place])
        })
    }

    /// The first chunks are read in about their order, and the later ones in any.
    fn prefetching_in_turn(
        &self,
        first: impl Iterator<Item = Place>,
        later: impl Iterator<Item = Place>,
    ) -> Self {
        if self.source.is_near() {
            return self.clone();
        }
        let inner = self.prefetch.clone();
        let is_new = |chunk: &Place| {
            chunk.len <= SPAN_BYTES.get() && !inner.as_ref().is_some_and(|it| it.covers(*chunk))
        };
        let mut later: Vec<Place> = later.filter(is_new).collect();
        later.sort_unstable_by_key(|chunk| chunk.offset);
        later.dedup();
        let mut bytes = 0;
        later.retain(|chunk| {
            bytes += chunk.len;
            bytes <= KEPT_BYTES.get()
        });
        let chunks: Vec<Place> = first.filter(is_new).chain(later.iter().copied()).collect();
        if chunks.len() < 2 {
            return self.clone();
        }
        let prefetch = Arc::new(Prefetch::new(self.source.clone(), inner, chunks, later));
        Self { source: prefetch.clone(), prefetch: Some(prefetch), ..self.clone() }
    }
}

fn spans_of(mut chunks: Vec<Place>) -> Vec<Span> {
    chunks.sort_unstable_by_key(|chunk| chunk.offset);
    let mut spans: Vec<Span> = Vec::new();
    for chunk in chunks {
        match spans.last_mut().map(|span| &mut span.place) {
            Some(span)
                if chunk.offset <= span.end() + GAP_BYTES.get()
                    && chunk.end() - span.offset <= SPAN_BYTES.get() =>
            {
                span.len = span.len.max(chunk.end() - span.offset);
            }
            _ => spans.push(Span { place: chunk, was_asked_for: AtomicBool::new(false) }),
        }
    }
    spans
}

impl Prefetch {
    fn new(
        source: Arc<dyn ReadAt>,
        inner: Option<Arc<Self>>,
        all: Vec<Place>,
        kept: Vec<Place>,
    ) -> Self {
        let kept = kept.into_iter().map(|chunk| (chunk, OnceLock::new())).collect();
        Self { source, inner, spans: spans_of(all), held: Cache::new(HELD_BYTES.get()), kept }
    }

    fn kept_from(&self, offset: u64) -> &[(Place, OnceLock<Vec<u8>>)] {
        &self.kept[self.kept.partition_point(|(chunk, _)| chunk.offset < offset)..]
    }

    fn kept_chunk(&self, chunk: Place) -> Option<&OnceLock<Vec<u8>>> {
        self.kept_from(chunk.offset).first().filter(|it| it.0 == chunk).map(|it| &it.1)
    }

    fn span_with(&self, place: Place) -> Option<usize> {
        let end = place.offset.saturating_add(place.len);
        let index = self.spans.partition_point(|span| span.place.end() < end);
        let span = self.spans.get(index)?.place;
        (span.offset <= place.offset && end <= span.end()).then_some(index)
    }

    fn covers(&self, chunk: Place) -> bool {
        self.span_with(chunk).is_some() || self.inner.as_ref().is_some_and(|it| it.covers(chunk))
    }

    fn fetch(&self, index: usize) -> Result<Arc<Vec<u8>>> {
        // A hit must not count as a use, or spans that are done with would outlast the next ones.
        if let Some(bytes) = self.held.peek(Key::Span(index)) {
            return Ok(bytes);
        }
        self.held.get(Key::Span(index), || {
            let (span, mut bytes) = (self.spans[index].place, Vec::new());
            span.read(&*self.source, SPAN_BYTES.get() as usize, &mut bytes)?;
            let within =
                self.kept_from(span.offset).iter().take_while(|it| it.0.end() <= span.end());
            for (chunk, kept) in within {
                kept.get_or_init(|| {
                    bytes[(chunk.offset - span.offset) as usize..][..chunk.len as usize].into()
                });
            }
            Ok((bytes, span.len as usize))
        })
    }

    /// Fetches a span, and the first time also some that follow it.
    fn fetch_with_later(&self, index: usize) -> Result<Arc<Vec<u8>>> {
        let claim = |index: &usize| !self.spans[*index].was_asked_for.swap(true, Relaxed);
        let at_once = self.source.reads_at_once();
        if at_once < 2 || !claim(&index) {
            return self.fetch(index);
        }
        let mut bytes = self.spans[index].place.len;
        let fits = |&later: &usize| {
            bytes += self.spans[later].place.len;
            bytes <= BATCH_BYTES.get()
        };
        let later = (index + 1..self.spans.len()).take(BATCH_SPANS.get()).take_while(fits);
        let (later, next): (Vec<usize>, _) = (later.filter(claim).collect(), AtomicUsize::new(0));
        // One that fails here is fetched again by the read that needs it, which gets the error.
        let fetch_later = || {
            while later.get(next.fetch_add(1, Relaxed)).is_some_and(|&it| self.fetch(it).is_ok()) {}
        };
        thread::scope(|scope| {
            // If the system has no thread to spare, each span is fetched when it is needed.
            let spawn = |_| drop(thread::Builder::new().spawn_scoped(scope, fetch_later));
            (0..later.len().min(at_once - 1)).for_each(spawn);
            self.fetch(index)
        })
    }
}

impl ReadAt for Prefetch {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let place = Place { offset: position, len: buffer.len() as u64 };
        if let Some(bytes) = self.kept_chunk(place).and_then(OnceLock::get) {
            return bytes.read_exact_at(buffer, 0);
        }
        let Some(index) = self.span_with(place) else {
            return self.source.read_exact_at(buffer, position);
        };
        match self.fetch_with_later(index) {
            Ok(bytes) => bytes.read_exact_at(buffer, position - self.spans[index].place.offset),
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

    fn reads_at_once(&self) -> usize {
        self.source.reads_at_once()
    }

    fn check_reachable(&self) -> io::Result<()> {
        self.source.check_reachable()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;

    /// Zeros, and how many of them were read.
    #[derive(Default)]
    struct Counted(AtomicU64);

    impl ReadAt for Counted {
        fn read_exact_at(&self, buffer: &mut [u8], _: u64) -> io::Result<()> {
            self.0.fetch_add(buffer.len() as u64, Relaxed);
            Ok(())
        }

        fn size(&self) -> io::Result<u64> {
            Ok(u64::MAX)
        }

        fn reads_at_once(&self) -> usize {
            8
        }
    }

    #[test]
    fn chunks_are_fetched_once_if_they_are_read_in_order_or_were_to_be_kept() {
        let chunks =
            (0..200u32).map(|number| Place { offset: u64::from(number) << 20, len: 1 << 20 });
        let (source, later) = (Arc::<Counted>::default(), chunks.clone().step_by(9));
        let prefetch =
            Prefetch::new(source.clone(), None, chunks.clone().collect(), later.clone().collect());
        let mut buffer = vec![0; 1 << 20];
        chunks
            .chain(later.rev())
            .for_each(|it| prefetch.read_exact_at(&mut buffer, it.offset).unwrap());
        assert_eq!(source.0.load(Relaxed), 200 << 20);
    }
}
