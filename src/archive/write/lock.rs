//! The lock that keeps writers of one archive apart.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::{Error, Result};

/// Opens an archive for reading and writing, and keeps other writers away until the file is dropped.
/// If another writer has it, this fails with [`Error::Locked`].
///
/// A repack renames a new file over the one that it has locked. So the file that is returned is the
/// one that has the name once the lock is held.
pub fn lock(path: impl AsRef<Path>) -> Result<File> {
    loop {
        let file = File::options().read(true).write(true).open(&path).map_err(Error::Write)?;
        file.try_lock().map_err(|failure| match failure {
            TryLockError::WouldBlock => Error::Locked,
            TryLockError::Error(cause) => Error::Write(cause),
        })?;
        if has_name(&file, path.as_ref()).map_err(Error::Write)? {
            return Ok(file);
        }
    }
}

#[cfg(unix)]
fn has_name(file: &File, path: &Path) -> std::io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let (own, named) = (file.metadata()?, path.metadata()?);
    Ok((own.dev(), own.ino()) == (named.dev(), named.ino()))
}

/// The standard library tells no file's number here, but a repacked archive differs in these.
#[cfg(not(unix))]
fn has_name(file: &File, path: &Path) -> std::io::Result<bool> {
    let (own, named) = (file.metadata()?, path.metadata()?);
    Ok((own.len(), own.modified()?) == (named.len(), named.modified()?))
}
