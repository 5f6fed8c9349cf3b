//! The archive's file as a log: chunks are only appended, and the header says how many count.

use std::io::SeekFrom;
use std::sync::Arc;

use super::spool::Spool;
use crate::archive::format::Version;
use crate::archive::format::chunk::{self, Place, Unplaced};
use crate::archive::format::header;
use crate::archive::format::root::Root;
use crate::archive::read::Archive;
use crate::archive::storage::{ReadAt, Storage};
use crate::archive::write::options::Deltas;
use crate::error::{Error, Result};

/// Where the next chunk goes, and a hash of the checksums of all before it.
#[derive(Clone, Copy)]
pub struct LogEnd {
    pub offset: u64,
    pub digest: u32,
}

pub struct ChunkLog<S> {
    storage: S,
    end: LogEnd,
    /// The length of the archive that is appended to.
    committed: Option<u64>,
    /// A copy of the new chunks, if they may be read back and the storage cannot be read.
    spool: Option<Arc<Spool>>,
}

impl<S: Storage> ChunkLog<S> {
    /// Drops all that the storage holds beyond `old`.
    pub fn open(mut storage: S, old: Option<&Archive>, version: Version) -> Result<Self> {
        let committed = old.map(Archive::committed_bytes);
        storage.truncate(committed.unwrap_or(0)).map_err(Error::Write)?;
        let offset = committed.unwrap_or(header::len(version));
        let end = LogEnd { offset, digest: old.map_or(0, |old| old.root().digest) };
        let mut log = Self { storage, end, committed, spool: None };
        if old.is_none() {
            log.write_at(0, &header::encode(version, false, None))?;
        }
        Ok(log)
    }

    /// A source for `old` and for the chunks that are put from now on. Only deltas need the latter.
    pub fn start_reading(&mut self, old: Option<&Archive>, deltas: Deltas) -> Arc<dyn ReadAt> {
        if let Some(reader) = self.storage.reader() {
            return reader.into();
        }
        let spool = Arc::new(Spool::new(old.map(|old| old.source().clone()), self.end.offset));
        self.spool = (deltas == Deltas::Allowed).then(|| spool.clone());
        spool
    }

    pub fn stop_reading(&mut self) {
        self.spool = None;
    }

    pub fn storage(&self) -> &S {
        &self.storage
    }

    pub fn into_storage(self) -> S {
        self.storage
    }

    pub fn end(&self) -> LogEnd {
        self.end
    }

    /// Whether it is as the old archive was.
    pub fn is_unchanged(&self) -> bool {
        self.committed == Some(self.end.offset)
    }

    pub fn put(&mut self, chunk: Unplaced) -> Result<Place> {
        self.put_placed(&chunk.place(self.end.offset))
    }

    /// For a chunk whose checksum was made for this offset.
    pub fn put_placed(&mut self, chunk: &[u8]) -> Result<Place> {
        let place = Place { offset: self.end.offset, len: chunk.len() as u64 };
        self.write_at(place.offset, chunk)?;
        self.spool.iter().for_each(|spool| spool.write_at(place.offset, chunk));
        let checksum = &chunk[chunk.len() - 4..];
        let digest = chunk::checksum(&[&self.end.digest.to_le_bytes(), checksum].concat());
        self.end = LogEnd { offset: place.end(), digest };
        Ok(place)
    }

    pub fn go_back(&mut self, end: LogEnd) -> Result<()> {
        self.end = end;
        self.storage.truncate(end.offset).map_err(Error::Write)
    }

    /// Gives back the room that an append has taken.
    pub fn abandon(&mut self) {
        // If this fails too, what stays is a tail that readers pass over.
        let _ = self.committed.map(|len| self.storage.truncate(len));
    }

    pub fn flush(&mut self) -> Result<()> {
        self.storage.flush().map_err(Error::Write)
    }

    /// In an append, waits for the disk: the header must never get there before what it names.
    pub fn settle(&mut self) -> Result<()> {
        if self.committed.is_some() {
            self.storage.sync().map_err(Error::Write)
        } else {
            self.flush()
        }
    }

    /// The log must have settled.
    pub fn commit(&mut self, root: &Root, place: Place) -> Result<()> {
        self.write_at(0, &header::encode(root.version, root.lists_originals, Some(place)))?;
        self.settle()
    }

    /// Seeks each time, as a reader of the old archive may share the file's cursor.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let sought = self.storage.seek(SeekFrom::Start(offset));
        sought.and_then(|_| self.storage.write_all(bytes)).map_err(Error::Write)
    }
}
