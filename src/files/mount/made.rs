//! The originals that a mount has made again. Each is kept while it is open, and the last few that
//! were closed are kept too, since a web server opens a file anew for each range.

use std::collections::{HashMap, VecDeque};
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use crate::archive::Archive;
use crate::files::error::{Cause, Error, Result};
use crate::files::original::{OriginalReader, read_original};
use crate::sync::lock;

const KEPT_CLOSED: usize = 8;

/// Empty until the first read, as the kernel may have all the bytes already.
type Slot = Arc<Mutex<Option<OriginalReader>>>;

pub struct Made {
    archive: Archive,
    files: Mutex<Files>,
}

#[derive(Default)]
struct Files {
    /// By inode, with how often each is open.
    open: HashMap<u64, (usize, Slot)>,
    /// The latest last.
    closed: VecDeque<(u64, Slot)>,
}

impl Made {
    pub fn new(archive: &Archive) -> Self {
        Self { archive: archive.clone(), files: Mutex::default() }
    }

    pub fn open(&self, inode: u64) {
        let Files { open, closed } = &mut *lock(&self.files);
        let kept = closed.iter().position(|it| it.0 == inode).and_then(|it| closed.remove(it));
        open.entry(inode).or_insert_with(|| (0, kept.unwrap_or_default().1)).0 += 1;
    }

    pub fn close(&self, inode: u64) {
        let Files { open, closed } = &mut *lock(&self.files);
        let Some((count, slot)) = open.remove(&inode) else { return };
        if count > 1 {
            open.insert(inode, (count - 1, slot));
            return;
        }
        closed.push_back((inode, slot));
        if closed.len() > KEPT_CLOSED {
            closed.pop_front();
        }
    }

    /// Up to `most` bytes, and fewer only at the file's end.
    pub fn bytes(&self, inode: u64, name: &[u8], offset: u64, most: u32) -> Result<Vec<u8>> {
        let slot = lock(&self.files).open.get(&inode).map(|it| it.1.clone()).unwrap_or_default();
        let mut slot = lock(&slot);
        let reader = match &mut *slot {
            Some(reader) => reader,
            empty => {
                let found = self.archive.find_original(name).map_err(Cause::from);
                let found = found.and_then(|it| it.ok_or(Cause::NoSuchOriginal));
                let original = found.map_err(|cause| Error::of_member(name, cause))?;
                empty.insert(read_original(&self.archive, &original)?)
            }
        };
        let mut bytes = Vec::with_capacity(most as usize);
        let sought = reader.seek(SeekFrom::Start(offset));
        let read = sought.and_then(|_| reader.take(most.into()).read_to_end(&mut bytes));
        read.map(|_| bytes).map_err(|cause| Error::of_member(name, cause))
    }
}
