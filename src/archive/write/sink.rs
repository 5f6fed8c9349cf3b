//! Puts chunks at the end of the storage, keeps the root that names them, and commits.

use std::io::{self, SeekFrom};

use super::options::WriteOptions;
use crate::archive::format::chunk::{Place, Unplaced};
use crate::archive::format::header::{self, HEADER_BYTES};
use crate::archive::format::root::{MAX_ROOT_BYTES, MAX_SHEETS, ModelName, Root};
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::error::{Error, Result};
use crate::model::Model;

pub struct Sink<S> {
    storage: S,
    end: u64,
    /// The length of the archive that is appended to.
    committed: Option<u64>,
    is_stopped: bool,
    pub root: Root,
    pub options: WriteOptions,
    pub sheet: Option<(ModelName, Model)>,
}

/// A state to go back to.
pub struct Mark {
    end: u64,
    groups: usize,
    blocks: usize,
}

fn failure(cause: &str) -> Error {
    Error::Write(io::Error::other(cause))
}

impl<S: Storage> Sink<S> {
    pub fn new(storage: S, old: Option<&Archive>, options: WriteOptions) -> Result<Self> {
        let committed = old.map(Archive::committed_bytes);
        let root = old.map(Archive::root).cloned().unwrap_or_default();
        let (end, is_stopped) = (committed.unwrap_or(HEADER_BYTES), false);
        let mut sink = Self { storage, end, committed, is_stopped, root, options, sheet: None };
        sink.storage.truncate(committed.unwrap_or(0)).map_err(Error::Write)?;
        if old.is_none() {
            sink.write_at(0, &header::encode(None))?;
        }
        let stored = sink.store_sheet(old);
        sink.stop_unless(stored).map(|()| sink)
    }

    fn store_sheet(&mut self, old: Option<&Archive>) -> Result<()> {
        let Some(sheet) = self.options.sheet.take() else { return Ok(()) };
        let is_it = |&index: &usize| {
            old.is_some_and(|old| old.sheet(index).is_ok_and(|text| *text == *sheet.text))
        };
        let count = self.root.sheets.len();
        let index = (0..count).find(is_it).unwrap_or(count);
        if index == MAX_SHEETS {
            return Err(failure("the archive has as many sheets as it can hold"));
        }
        if index == count {
            let place = self.put(Unplaced::deflated(&[&sheet.text]))?;
            self.root.sheets.push(place);
        }
        self.sheet = Some((ModelName::Stored(index), sheet.model));
        Ok(())
    }

    /// Seeks each time, as a reader of the old archive may share the file's cursor.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let sought = self.storage.seek(SeekFrom::Start(offset));
        sought.and_then(|_| self.storage.write_all(bytes)).map_err(Error::Write)
    }

    pub fn put(&mut self, chunk: Unplaced) -> Result<Place> {
        let (offset, bytes) = (self.end, chunk.place(self.end));
        self.write_at(offset, &bytes)?;
        self.end += bytes.len() as u64;
        Ok(Place { offset, len: bytes.len() as u64 })
    }

    pub fn mark(&self) -> Mark {
        Mark { end: self.end, groups: self.root.groups.len(), blocks: self.root.blocks.len() }
    }

    pub fn go_back(&mut self, mark: Mark) -> Result<()> {
        self.root.groups.truncate(mark.groups);
        self.root.blocks.truncate(mark.blocks);
        self.end = mark.end;
        let truncated = self.storage.truncate(mark.end).map_err(Error::Write);
        self.stop_unless(truncated)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_stopped { Err(failure("the writer has failed before")) } else { Ok(()) }
    }

    /// A failure stops the writer for good, and gives back the room that an append has taken.
    pub fn stop_unless<T>(&mut self, result: Result<T>) -> Result<T> {
        if result.is_err() {
            self.is_stopped = true;
            // If this fails too, what stays is a tail that readers pass over.
            let _ = self.committed.map(|len| self.storage.truncate(len));
        }
        result
    }

    pub fn commit(mut self) -> Result<S> {
        if self.committed != Some(self.end) {
            let root = self.put_root();
            let root = self.stop_unless(root)?;
            self.write_at(0, &header::encode(Some(root)))?;
            self.settle()?;
        }
        Ok(self.storage)
    }

    fn put_root(&mut self) -> Result<Place> {
        let text = self.root.encode();
        if text.len() > MAX_ROOT_BYTES {
            return Err(failure("the archive has as many blocks and members as it can hold"));
        }
        let place = self.put(Unplaced::stored(&text))?;
        self.settle().map(|()| place)
    }

    /// An old archive's header must never reach the disk before what it names.
    fn settle(&mut self) -> Result<()> {
        let is_append = self.committed.is_some();
        if is_append { self.storage.sync() } else { self.storage.flush() }.map_err(Error::Write)
    }
}
