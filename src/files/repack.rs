//! Writes an archive anew, in the place of the old one.

use std::path::Path;

use super::archive_file::{ArchiveFile, Lock};
use super::error::{At, Cause, Error, Result};
use crate::archive::WriteOptions;

/// The sizes of an archive's file around a [`repack()`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repacked {
    /// What it was.
    pub old_bytes: u64,
    /// What it is.
    pub new_bytes: u64,
}

/// Writes the archive at `path` anew, as [`Archive::repack`](crate::archive::Archive::repack) does, and puts it in the old one's place.
///
/// It holds the writer's lock throughout, and writes beside the old file, whose permissions the
/// new one gets. That is synced before it is renamed, so after a crash or an error the archive is
/// the old or the new. Readers that have the old one open go on reading it. A symbolic link at
/// `path` stays, and leads to the new file.
///
/// ```no_run
/// let mut options = squeeze::archive::WriteOptions::default();
/// options.level = squeeze::Level::new(9)?;
/// let sizes = squeeze::files::repack("redis.sqar", options)?;
/// println!("{} -> {} bytes", sizes.old_bytes, sizes.new_bytes);
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn repack(path: impl AsRef<Path>, options: WriteOptions) -> Result<Repacked> {
    let path = path.as_ref();
    if !path.metadata().at(path)?.is_file() {
        return Err(Error::at(path, Cause::NotRegular));
    }
    let lock = Lock::take(path)?;
    let old = lock.archive(path)?;
    let old_bytes = old.committed_bytes() + old.uncommitted_bytes();
    let real_path = if path.is_symlink() { &path.canonicalize().at(path)? } else { path };
    let mut new = ArchiveFile::replacing(lock, real_path, options.for_repacking(&old).at(path)?)?;
    new.writer().add_all_of(&old).at(path)?;
    // On Windows its handle would keep the old file from being replaced.
    drop(old);
    // Where the folder cannot be synced, a power cut at worst brings the old archive back.
    let new_bytes =
        new.commit_synced().map_err(|error| Error { path: Some(path.into()), ..error })?;
    Ok(Repacked { old_bytes, new_bytes })
}
