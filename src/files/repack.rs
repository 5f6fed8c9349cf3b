//! Writes an archive anew, in the place of the old one.

use std::path::Path;

use super::error::{At, Cause, Error, Result};
use super::output::{Existing, NewFile};
use crate::archive::{self, Archive, WriteOptions};

/// The sizes of an archive's file around a [`repack()`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repacked {
    /// What it was.
    pub old_bytes: u64,
    /// What it is.
    pub new_bytes: u64,
}

/// Writes the archive at `path` anew, as [`Archive::repack`] does, and puts it in the old one's place.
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
    let locked = Locked(archive::lock(path).at(path)?);
    let old = Archive::new(locked.0.try_clone().at(path)?).at(path)?;
    let old_bytes = old.committed_bytes() + old.uncommitted_bytes();
    let real_path = if path.is_symlink() { &path.canonicalize().at(path)? } else { path };
    let mut output = NewFile::create(real_path, Existing::Replace)?;
    old.with_threads(options.threads).repack(output.file_mut(), options).at(path)?;
    let new_bytes = output.file().metadata().at(path)?.len();
    // An `add` must not commit to the new file before its name would outlast a power cut.
    #[cfg(unix)]
    let _new_locked = {
        let file = output.file().try_clone().at(path)?;
        file.lock().map(|()| Locked(file)).at(path)?
    };
    // Windows replaces no file that is locked. An `add` that takes it now makes the renaming fail.
    #[cfg(windows)]
    output.file().sync_all().map(|()| drop(locked)).at(path)?;
    // Where the folder cannot be synced, a power cut at worst brings the old archive back.
    let _ = output.finish_synced()?;
    Ok(Repacked { old_bytes, new_bytes })
}

/// Closing is not enough to give the lock up, as a forked child may share the file.
struct Locked(std::fs::File);

impl Drop for Locked {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}
