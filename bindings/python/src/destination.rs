//! Where a writer's bytes go, and what makes them the archive.

use std::fs::File;
use std::path::Path;

use squeeze::Error;
use squeeze::archive::{self, Archive, ArchiveWriter, WriteOptions};
use squeeze::files::{Existing, NewFile, Result};

/// Dropping it gives up: a new file goes, and an old one is as it was.
#[derive(Default)]
pub struct Destination {
    new: Option<NewFile>,
    /// After `new`, so that it is held until that has gone or has its name.
    locked: Option<Locked>,
}

/// Closing is not enough to give the lock up, as a forked child may share the file.
struct Locked(File);

impl Drop for Locked {
    fn drop(&mut self) {
        // If this fails, the lock goes with the last descriptor.
        _ = self.0.unlock();
    }
}

impl Destination {
    /// `mode` is Python's, or `t` for a temporary file that is there and is the caller's.
    pub fn open(
        path: &Path,
        mode: char,
        options: WriteOptions,
    ) -> Result<(ArchiveWriter<File>, Self)> {
        let mut destination = Self::default();
        let existing = match mode {
            't' => {
                let file = File::options().read(true).write(true).open(path)?;
                return Ok((ArchiveWriter::new(file, options)?, destination));
            }
            'a' if path.exists() => {
                let file = &destination.locked.insert(Locked(archive::lock(path)?)).0;
                let status = file.metadata().map_err(Error::Read)?;
                if status.len() > 0 || !status.is_file() {
                    let (old, file) = (Archive::new(file.try_clone()?)?, file.try_clone()?);
                    return Ok((ArchiveWriter::append(old, file, options)?, destination));
                }
                Existing::Replace
            }
            'w' => Existing::Replace,
            _ => Existing::Refuse,
        };
        let file = destination.new.insert(NewFile::create(path, existing)?).file().try_clone()?;
        Ok((ArchiveWriter::new(file, options)?, destination))
    }

    pub fn commit(mut self) -> Result<()> {
        // Where a folder cannot be synced, the file is whole and has its name all the same.
        self.new.take().map_or(Ok(()), |new| new.finish_synced().map(drop))
    }
}
