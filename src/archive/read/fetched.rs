//! Keeps what a call has fetched from a source that is far away, so that no byte is fetched twice.
//!
//! A search reads filters, pages, books and blocks in turn. Where these lie among each other, as
//! after many appends, the spans of each step take in chunks of the others.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use super::Reading;
use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::sync::lock;

/// What is fetched beyond this is not kept.
const FETCHED_BYTES: Threshold<u64> = Threshold::new(32 << 20, 16 << 10);

/// Bytes of one request. Whoever needs them first fetches them, and there are none if that failed.
struct Stretch {
    range: Range<u64>,
    bytes: OnceLock<Option<Vec<u8>>>,
}

/// Stretches that do not overlap, by their ends.
#[derive(Clone, Default)]
pub struct Stretches {
    by_end: BTreeMap<u64, Arc<Stretch>>,
    bytes: u64,
}

impl Stretches {
    /// Those that cover a range, with new ones for its holes.
    fn cover(&mut self, range: Range<u64>) -> Vec<Arc<Stretch>> {
        let (mut cover, mut start) = (Vec::new(), range.start);
        while start < range.end {
            let next = self.by_end.range(start + 1..).next().map(|(_, next)| next.clone());
            let end = next.as_ref().map_or(range.end, |next| next.range.start.min(range.end));
            let stretch = next.filter(|_| end <= start).unwrap_or_else(|| self.add(start..end));
            start = stretch.range.end;
            cover.push(stretch);
        }
        cover
    }

    fn add(&mut self, range: Range<u64>) -> Arc<Stretch> {
        let (len, end) = (range.end - range.start, range.end);
        let stretch = Arc::new(Stretch { range, bytes: OnceLock::new() });
        if self.bytes + len <= FETCHED_BYTES.get() {
            self.bytes += len;
            self.by_end.insert(end, stretch.clone());
        }
        stretch
    }
}

pub struct Fetched {
    source: Arc<dyn ReadAt>,
    stretches: Mutex<Stretches>,
}

impl Reading {
    /// One that keeps what it fetches.
    pub fn fetching_once(&self) -> Self {
        if self.source.is_near() || self.fetches_once {
            return self.clone();
        }
        let source = Arc::new(Fetched::new(self.source.clone(), self.archive.opened.roots.clone()));
        Self { source, fetches_once: true, ..self.clone() }
    }
}

impl Fetched {
    pub fn new(source: Arc<dyn ReadAt>, stretches: Stretches) -> Self {
        Self { source, stretches: Mutex::new(stretches) }
    }

    pub fn into_stretches(self) -> Stretches {
        lock(&self.stretches).clone()
    }

    /// Only the thread that fetches a stretch gets the error.
    fn fetch(&self, stretch: &Stretch) -> io::Result<()> {
        let mut read = Ok(());
        stretch.bytes.get_or_init(|| {
            let mut bytes = vec![0; (stretch.range.end - stretch.range.start) as usize];
            read = self.source.read_exact_at(&mut bytes, stretch.range.start);
            read.is_ok().then_some(bytes)
        });
        read
    }

    fn fetch_all(&self, stretches: &[Arc<Stretch>]) -> io::Result<()> {
        let missing: Vec<_> = stretches.iter().filter(|it| it.bytes.get().is_none()).collect();
        let next = AtomicUsize::new(0);
        let work = || {
            std::iter::from_fn(|| missing.get(next.fetch_add(1, Relaxed)))
                .try_for_each(|it| self.fetch(it))
        };
        thread::scope(|scope| {
            // If the system has no thread to spare, those that run do the work.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> =
                (1..missing.len().min(self.source.reads_at_once())).filter_map(spawn).collect();
            work()?;
            others
                .into_iter()
                .try_for_each(|it| it.join().unwrap_or_else(|it| std::panic::resume_unwind(it)))
        })
    }
}

impl ReadAt for Fetched {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let end = position.checked_add(buffer.len() as u64).ok_or(io::ErrorKind::UnexpectedEof)?;
        let cover = lock(&self.stretches).cover(position..end);
        self.fetch_all(&cover)?;
        for stretch in cover {
            let (start, end) = (stretch.range.start.max(position), stretch.range.end.min(end));
            let part = &mut buffer[(start - position) as usize..(end - position) as usize];
            match stretch.bytes.get() {
                Some(Some(bytes)) => bytes.read_exact_at(part, start - stretch.range.start)?,
                // It failed for another read, perhaps in a part that this one does not need.
                _ => self.source.read_exact_at(part, start)?,
            }
        }
        Ok(())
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
