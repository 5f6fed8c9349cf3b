//! The one place that creates, locks, appends to, commits and rolls back an archive's file.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process;

use super::error::{At, Result};
use super::output::{Existing, NewFile};
use crate::archive::{self, Archive, ArchiveWriter, WriteOptions};

/// An archive's file while it is made or changed. Unless it is committed, all stays as it was: when
/// it is dropped, a new file goes, and an old one is cut back to its length.
///
/// ```
/// use squeeze::archive::{Archive, Attributes, WriteOptions};
/// use squeeze::files::ArchiveFile;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("src.sqar");
/// let mut file = ArchiveFile::append_or_create(&path, WriteOptions::default())?;
/// file.writer().add("a.c", Attributes::FILE, b"int a;\n")?;
/// file.commit()?;
/// assert_eq!(Archive::open(&path)?.len(), 1);
/// # Ok::<(), squeeze::files::Error>(())
/// ```
#[derive(Debug)]
pub struct ArchiveFile {
    // The fields are dropped in this order, so the lock is held until all is rolled back.
    writer: ArchiveWriter<File>,
    new: Option<NewFile>,
    lock: Option<Lock>,
    path: PathBuf,
}

/// Keeps other writers away from the file that has the archive's name.
#[derive(Debug)]
pub(super) struct Lock {
    file: File,
    /// The length to cut the file back to, while an append is not committed.
    rollback: Option<u64>,
    /// A forked child shares the file, and must leave it to its parent.
    process: u32,
}

impl Lock {
    pub(super) fn take(path: &Path) -> Result<Self> {
        archive::lock(path).map(Self::of).at(path)
    }

    fn of(file: File) -> Self {
        Self { file, rollback: None, process: process::id() }
    }

    pub(super) fn archive(&self, path: &Path) -> Result<Archive> {
        Archive::new(self.file.try_clone().at(path)?).at(path)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if self.process == process::id() {
            // If this fails, readers pass over the tail, and the next append drops it.
            let _ = self.rollback.map(|len| self.file.set_len(len));
            // Closing is not enough, as a forked child may still have the file open.
            let _ = self.file.unlock();
        }
    }
}

impl ArchiveFile {
    /// Starts a new archive, which gets its name only when it is committed, as a [`NewFile`] does.
    pub fn create(
        path: impl AsRef<Path>,
        existing: Existing,
        options: WriteOptions,
    ) -> Result<Self> {
        let path = path.as_ref();
        let new = NewFile::create(path, existing)?;
        let file = new.file().try_clone().at(path)?;
        Ok(Self { new: Some(new), ..Self::create_in(path, file, options)? })
    }

    /// Starts a new archive straight in an open file, such as a device or a temporary file of your
    /// own. What that held is lost, committed or not. `name` is only for errors.
    pub fn create_in(name: impl AsRef<Path>, file: File, options: WriteOptions) -> Result<Self> {
        let path = name.as_ref();
        let writer = ArchiveWriter::new(file, options).at(path)?;
        Ok(Self { writer, new: None, lock: None, path: path.into() })
    }

    /// Locks an archive, and appends to it. If another writer has it, this fails with
    /// [`Locked`](crate::error::Error::Locked).
    pub fn append(path: impl AsRef<Path>, options: WriteOptions) -> Result<Self> {
        Self::appending(Lock::take(path.as_ref())?, path.as_ref(), options)
    }

    /// Appends, or starts a new archive if there is no file or an empty one.
    pub fn append_or_create(path: impl AsRef<Path>, options: WriteOptions) -> Result<Self> {
        let path = path.as_ref();
        if !path.exists() {
            return Self::create(path, Existing::Refuse, options);
        }
        let lock = Lock::take(path)?;
        match lock.file.metadata().at(path)? {
            old if old.is_file() && old.len() == 0 => Self::replacing(lock, path, options),
            _ => Self::appending(lock, path, options),
        }
    }

    fn appending(mut lock: Lock, path: &Path, options: WriteOptions) -> Result<Self> {
        let old = lock.archive(path)?.with_threads(options.threads);
        lock.rollback = Some(old.committed_bytes());
        let writer =
            ArchiveWriter::append(old, lock.file.try_clone().at(path)?, options).at(path)?;
        Ok(Self { writer, new: None, lock: Some(lock), path: path.into() })
    }

    /// A new archive that is to take the place of the locked file.
    pub(super) fn replacing(lock: Lock, path: &Path, options: WriteOptions) -> Result<Self> {
        Ok(Self { lock: Some(lock), ..Self::create(path, Existing::Replace, options)? })
    }

    /// What adds and removes members. A [`Packer`](super::Packer) takes it.
    pub fn writer(&mut self) -> &mut ArchiveWriter<File> {
        &mut self.writer
    }

    /// The file that is being written to.
    pub fn file(&self) -> &File {
        self.writer.get_ref()
    }

    /// Makes the changes a part of the archive, and returns how many bytes they took. It waits for
    /// the disk if an old file is at stake.
    pub fn commit(self) -> Result<u64> {
        self.finish(NewFile::finish)
    }

    /// The same, but it also waits until a new file, and its name, would outlast a power cut, as
    /// far as the file system can promise that.
    pub fn commit_synced(self) -> Result<u64> {
        self.finish(|new| new.finish_synced().map(drop))
    }

    fn finish(self, give_name: fn(NewFile) -> Result<()>) -> Result<u64> {
        let Self { mut lock, new, writer, path } = self;
        // From here on, only the writer knows whether the header names the tail, and it rolls back.
        let before = lock.as_mut().and_then(|lock| lock.rollback.take()).unwrap_or(0);
        let mut file = writer.finish().at(&path)?;
        let after = file.seek(SeekFrom::End(0)).at(&path)?;
        // A file system may report a full disk only on closing, which dropping would not show.
        #[cfg(unix)]
        nix::unistd::close(file)
            .map_err(|cause| crate::error::Error::Write(cause.into()))
            .at(&path)?;
        #[cfg(not(unix))]
        drop(file);
        if let Some(new) = new {
            let _held = lock.map(|old| hand_over(old, new.file())).transpose().at(&path)?;
            give_name(new)?;
        }
        Ok(after.saturating_sub(before))
    }
}

/// The locks to hold while a new file is renamed over a locked one. An append must not commit to
/// the new file before its name would outlast a power cut.
#[cfg(unix)]
fn hand_over(old: Lock, new: &File) -> std::io::Result<Vec<Lock>> {
    let new = new.try_clone()?;
    new.lock().map(|()| vec![old, Lock::of(new)])
}

/// Windows replaces no file that is locked. An append that takes it now makes the renaming fail.
#[cfg(not(unix))]
fn hand_over(_old: Lock, new: &File) -> std::io::Result<Vec<Lock>> {
    new.sync_all().map(|()| Vec::new())
}
