//! A copy of a writer's output, for reading back from storage that can only be written to.

use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;

use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::sync::lock;

/// A longer copy moves from memory to a temporary file.
const HELD_BYTES: Threshold<usize> = Threshold::new(16 << 20, 16 << 10);

/// For storage that cannot be read: the old archive, and a copy of what follows it.
pub struct Spool {
    old: Option<Arc<dyn ReadAt>>,
    start: u64,
    /// None once it has failed. Files are then stored whole, as they are without a base.
    copy: Mutex<Option<SpooledTempFile>>,
}

impl Spool {
    pub fn new(old: Option<Arc<dyn ReadAt>>, start: u64) -> Self {
        Self { old, start, copy: Mutex::new(Some(SpooledTempFile::new(HELD_BYTES.get()))) }
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) {
        let write = |copy: &mut SpooledTempFile| {
            copy.seek(SeekFrom::Start(offset - self.start)).and_then(|_| copy.write_all(bytes))
        };
        lock(&self.copy).take_if(|copy| write(copy).is_err());
    }
}

impl ReadAt for Spool {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        match (position.checked_sub(self.start), &mut *lock(&self.copy), &self.old) {
            (Some(offset), Some(copy), _) => {
                copy.seek(SeekFrom::Start(offset))?;
                io::Read::read_exact(copy, buffer)
            }
            (None, _, Some(old)) => old.read_exact_at(buffer, position),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }

    fn size(&self) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn is_near(&self) -> bool {
        true
    }
}
