//! A damaged file as the repair sees it: zeros where it cannot be read and after its end, and
//! patches over what has been restored. The file itself is only ever read.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;

use crate::archive::format::spare::SECTOR_BYTES;
use crate::archive::storage::{ReadAt, Storage};
use crate::error::{Error, Result};
use crate::sync::lock;
use crate::watch::Watcher;

/// More patches than this go to a temporary file.
const HELD_BYTES: usize = 32 << 20;
const COPY_BYTES: usize = 1 << 20;

pub struct Image {
    source: Arc<dyn ReadAt>,
    file_bytes: u64,
    /// By their offsets. A failing disk takes seconds for each try, so none is read twice.
    bad_sectors: Mutex<BTreeSet<u64>>,
    patches: Mutex<Patches>,
}

struct Patches {
    /// By their ends in the image. None overlap.
    list: BTreeMap<u64, Patch>,
    spool: SpooledTempFile,
    bytes: u64,
}

#[derive(Clone, Copy)]
struct Patch {
    offset: u64,
    spooled_at: u64,
}

impl Image {
    pub fn new(source: Arc<dyn ReadAt>) -> Result<Self> {
        let file_bytes = source.size().map_err(Error::of_read)?;
        let patches =
            Patches { list: BTreeMap::new(), spool: SpooledTempFile::new(HELD_BYTES), bytes: 0 };
        Ok(Self { source, file_bytes, bad_sectors: Mutex::default(), patches: patches.into() })
    }

    pub fn file(&self) -> Arc<dyn ReadAt> {
        self.source.clone()
    }

    pub fn file_bytes(&self) -> u64 {
        self.file_bytes
    }

    /// Where the file or the last patch ends.
    pub fn end(&self) -> u64 {
        let patches = lock(&self.patches);
        patches.list.keys().next_back().map_or(self.file_bytes, |&end| end.max(self.file_bytes))
    }

    pub fn unreadable_bytes(&self) -> u64 {
        lock(&self.bad_sectors).iter().map(|it| SECTOR_BYTES.min(self.file_bytes - it)).sum()
    }

    pub fn patched_bytes(&self) -> u64 {
        lock(&self.patches).bytes
    }

    pub fn bytes(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len as usize];
        self.read_exact_at(&mut bytes, offset).map_err(Error::of_read).map(|()| bytes)
    }

    /// It must not overlap an earlier one.
    pub fn patch(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let patches = &mut *lock(&self.patches);
        let (spool, spooled_at) = (&mut patches.spool, patches.bytes);
        let written = spool.seek(SeekFrom::Start(spooled_at)).and_then(|_| spool.write_all(bytes));
        written.map_err(Error::Write)?;
        patches.list.insert(offset + bytes.len() as u64, Patch { offset, spooled_at });
        patches.bytes += bytes.len() as u64;
        Ok(())
    }

    /// Replaces all that `storage` holds with the first `len` bytes.
    pub fn copy_to(&self, storage: &mut impl Storage, len: u64, watcher: &Watcher) -> Result<()> {
        let unreadable = self.unreadable_bytes();
        storage.truncate(0).and_then(|()| storage.rewind()).map_err(Error::Write)?;
        for offset in (0..len).step_by(COPY_BYTES) {
            let bytes = self.bytes(offset, (len - offset).min(COPY_BYTES as u64))?;
            storage.write_all(&bytes).map_err(Error::Write)?;
            watcher.note(bytes.len() as u64)?;
        }
        if self.unreadable_bytes() > unreadable {
            return Err(Error::Read(io::Error::other("more sectors failed during the repair")));
        }
        storage.flush().map_err(Error::Write)
    }

    /// A source that is far away fails for other causes than a bad sector, so its errors stand.
    fn read_file(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let (first, end) = (position - position % SECTOR_BYTES, position + buffer.len() as u64);
        let is_known_bad = lock(&self.bad_sectors).range(first..end).next().is_some();
        if !is_known_bad {
            match self.source.read_exact_at(buffer, position) {
                Err(_) if self.source.is_near() => {}
                read => return read,
            }
        }
        for sector in (first..end).step_by(SECTOR_BYTES as usize) {
            let (start, end) = (sector.max(position), end.min(sector + SECTOR_BYTES));
            let part = &mut buffer[(start - position) as usize..(end - position) as usize];
            let is_known_bad = lock(&self.bad_sectors).contains(&sector);
            if is_known_bad || self.source.read_exact_at(part, start).is_err() {
                lock(&self.bad_sectors).insert(sector);
                part.fill(0);
            }
        }
        Ok(())
    }
}

impl ReadAt for Image {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let end = position.checked_add(buffer.len() as u64).ok_or(io::ErrorKind::UnexpectedEof)?;
        let (in_file, beyond) =
            buffer.split_at_mut(self.file_bytes.min(end).saturating_sub(position) as usize);
        beyond.fill(0);
        if !in_file.is_empty() {
            self.read_file(in_file, position)?;
        }
        let Patches { list, spool, .. } = &mut *lock(&self.patches);
        let later = list.range(position.saturating_add(1)..);
        for (&patch_end, patch) in later.take_while(|(_, patch)| patch.offset < end) {
            let (start, end) = (patch.offset.max(position), patch_end.min(end));
            spool.seek(SeekFrom::Start(patch.spooled_at + (start - patch.offset)))?;
            spool
                .read_exact(&mut buffer[(start - position) as usize..(end - position) as usize])?;
        }
        Ok(())
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.end())
    }

    fn is_near(&self) -> bool {
        true
    }
}
