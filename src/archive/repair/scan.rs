//! Finds sound chunks among damaged bytes. A chunk's checksum is seeded with its offset, so one that
//! passes lies where it was written: those of an archive within this one never do.

use crate::archive::format::chunk::{Chunk, MAX_OVERHEAD, MIN_OVERHEAD, Place};
use crate::archive::format::head::Head;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};
use crate::sheet::MAX_SHEET_BYTES;
use crate::watch::Watcher;

/// Only a root can be longer, and that is found by what names it.
pub const LONGEST_CHUNK: u64 = (MAX_SHEET_BYTES + MAX_OVERHEAD) as u64;
/// What seems to be a longer chunk is hashed only if another seems to follow it.
const SHORT_CHUNK: u64 = 16 << 10;
/// So many bytes may be hashed in vain for each one that is passed, which keeps the time linear.
const CREDIT_A_BYTE: u64 = 64;
const FIRST_CREDIT: u64 = 2 * LONGEST_CHUNK;
const FIRST_READ: u64 = 64 << 10;
const LONGEST_READ: u64 = 4 << 20;

/// A chunk that passes its chunk checksum.
#[derive(Clone, Copy)]
pub struct Found {
    pub place: Place,
    pub head: Head,
    /// Its last bytes: the text's checksum, and the chunk's.
    pub checksums: [u8; 8],
}

impl Found {
    pub fn of(bytes: &[u8], offset: u64) -> Option<Self> {
        Chunk::parse(bytes, offset, usize::MAX).ok()?;
        let place = Place { offset, len: bytes.len() as u64 };
        Some(Self { place, head: Head::parse(bytes)?, checksums: *bytes.last_chunk()? })
    }
}

/// Goes forward through a source, and reads each byte once.
pub struct Scanner<'a> {
    source: &'a dyn ReadAt,
    watcher: &'a Watcher,
    /// Where it looks next.
    offset: u64,
    /// Nothing is read from here on.
    end: u64,
    window: Vec<u8>,
    window_start: u64,
    read_bytes: u64,
    credit: u64,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a dyn ReadAt, offset: u64, end: u64, watcher: &'a Watcher) -> Self {
        Self {
            source,
            watcher,
            offset,
            end,
            window: Vec::new(),
            window_start: offset,
            read_bytes: FIRST_READ,
            credit: FIRST_CREDIT,
        }
    }

    /// The next chunk that starts before `until`, and its bytes.
    pub fn next_before(&mut self, until: u64) -> Result<Option<(Found, &[u8])>> {
        let first = self.offset;
        while self.offset < until && self.offset + MIN_OVERHEAD <= self.end {
            let found = self.chunk_here(self.offset == first)?;
            let passed = found.map_or_else(|| self.unlikely_bytes(), |found| found.place.len);
            self.credit = self.credit.saturating_add(CREDIT_A_BYTE * passed);
            self.offset += passed;
            if let Some(found @ Found { place, .. }) = found {
                let start = (place.offset - self.window_start) as usize;
                return Ok(Some((found, &self.window[start..][..place.len as usize])));
            }
        }
        Ok(None)
    }

    /// This byte, and those after it in the window that cannot start a chunk.
    fn unlikely_bytes(&self) -> u64 {
        let rest = &self.window[(self.offset - self.window_start) as usize + 1..];
        1 + rest.windows(2).take_while(|it| !Head::may_start([it[0], it[1]])).count() as u64
    }

    /// Where a chunk `is_due`, as after another, any is taken. Elsewhere it must look like a writer's.
    fn chunk_here(&mut self, is_due: bool) -> Result<Option<Found>> {
        let offset = self.offset;
        let most = (self.end - offset).min(LONGEST_CHUNK).min(self.credit);
        let Some(head) = self.head_at(offset)?.filter(|it| it.len <= most) else { return Ok(None) };
        let end = offset + head.len;
        let is_likely = is_due
            || head.is_usual()
                && (head.len <= SHORT_CHUNK
                    || self.end - end < MIN_OVERHEAD
                    || self.head_at(end)?.is_some_and(Head::is_usual));
        if !is_likely {
            return Ok(None);
        }
        let found = Found::of(self.bytes(offset, head.len)?, offset);
        if found.is_none() {
            self.credit -= head.len;
        }
        Ok(found)
    }

    fn head_at(&mut self, offset: u64) -> Result<Option<Head>> {
        self.bytes(offset, (self.end - offset).min(MAX_OVERHEAD as u64)).map(Head::parse)
    }

    fn bytes(&mut self, offset: u64, len: u64) -> Result<&[u8]> {
        let held_end = self.window_start + self.window.len() as u64;
        if offset + len > held_end {
            let passed = (self.offset - self.window_start) as usize;
            if 2 * passed >= self.window.len() {
                self.window.drain(..passed);
                self.window_start = self.offset;
            }
            let (held, end) = (self.window.len(), (offset + len).max(held_end + self.read_bytes));
            let more = end.min(self.end) - held_end;
            self.window.resize(held + more as usize, 0);
            let read = self.source.read_exact_at(&mut self.window[held..], held_end);
            read.map_err(Error::of_read)?;
            self.read_bytes = LONGEST_READ.min(4 * self.read_bytes);
            self.watcher.note(more)?;
        }
        Ok(&self.window[(offset - self.window_start) as usize..][..len as usize])
    }
}
