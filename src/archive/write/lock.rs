//! The lock that keeps writers of one archive apart.

use std::fs::File;
use std::path::Path;

use crate::error::{Error, Result};

/// Opens an archive for reading and writing, and keeps other writers away until the file is dropped.
/// If another writer has it, this fails with [`Error::Locked`].
///
/// A repack renames a new file over the one that it has locked. So the file that is returned is the
/// one that has the name once the lock is held.
pub fn lock(path: impl AsRef<Path>) -> Result<File> {
    open_alone(path.as_ref())
}

#[cfg(unix)]
fn open_alone(path: &Path) -> Result<File> {
    use std::fs::{Metadata, TryLockError};
    use std::os::unix::fs::MetadataExt;

    let identity = |file: std::io::Result<Metadata>| {
        file.map(|file| (file.dev(), file.ino())).map_err(Error::Write)
    };
    loop {
        let file = File::options().read(true).write(true).open(path).map_err(Error::Write)?;
        file.try_lock().map_err(|failure| match failure {
            TryLockError::WouldBlock => Error::Locked,
            TryLockError::Error(cause) => Error::Write(cause),
        })?;
        if identity(file.metadata())? == identity(path.metadata())? {
            return Ok(file);
        }
    }
}

/// Windows' locks would keep readers out too. A file that is shared only for reading can be neither
/// written nor replaced by another process.
#[cfg(windows)]
fn open_alone(path: &Path) -> Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_SHARE_READ: u32 = 1;
    const ERROR_SHARING_VIOLATION: i32 = 32;

    let opened = File::options().read(true).write(true).share_mode(FILE_SHARE_READ).open(path);
    opened.map_err(|cause| match cause.raw_os_error() {
        Some(ERROR_SHARING_VIOLATION) => Error::Locked,
        _ => Error::Write(cause),
    })
}

#[cfg(not(any(unix, windows)))]
fn open_alone(_: &Path) -> Result<File> {
    Err(Error::Write(std::io::ErrorKind::Unsupported.into()))
}
