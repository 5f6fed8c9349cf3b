//! The one place that decides how a file is created, finished and abandoned.

mod access;
mod acl;
mod temporary;

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub use access::Access;
use temporary::Temporary;
pub use temporary::Tracker;

use super::error::{At, Cause, Error, Result};

/// What to do about a name that is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Fail with [`Cause::Exists`].
    #[default]
    Refuse,
    /// Put the new one in its place, once that is whole.
    Replace,
    /// Keep the old one, and go on. A [`NewFile`] has nothing to go on with, and fails.
    Skip,
}

/// A file that is written under a temporary name, and gets its own only when it is whole. If it
/// is dropped before that, it is removed, and a file that it would have replaced is untouched.
///
/// ```
/// use squeeze::archive::{ArchiveWriter, Attributes, WriteOptions};
/// use squeeze::files::{Existing, NewFile};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("new.sqar");
/// let output = NewFile::create(&path, Existing::Refuse)?;
/// let mut writer = ArchiveWriter::new(output.file().try_clone()?, WriteOptions::default())?;
/// writer.add("a.c", Attributes::FILE, b"int a;\n")?;
/// writer.finish()?;
/// assert!(!path.exists());
/// output.finish()?;
/// assert!(path.exists());
/// # Ok::<(), squeeze::files::Error>(())
/// ```
#[derive(Debug)]
pub struct NewFile {
    file: File,
    path: PathBuf,
    existing: Existing,
    temporary: Temporary,
    /// What it gets when it is whole. Until then only its owner may read it.
    access: Option<Access>,
    /// Whether it takes the place of a file, and so must be on disk first.
    replaces: bool,
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

impl NewFile {
    /// What a temporary name starts with. Only a kill leaves such a file behind.
    pub const TEMPORARY_PREFIX: &str = ".squeeze-partial-";

    /// Starts a regular file. If it replaces one, it gets that one's permissions.
    pub fn create(path: impl AsRef<Path>, existing: Existing) -> Result<Self> {
        Self::start(path.as_ref(), existing, None)
    }

    /// Starts a regular file that nobody can read who could not read another one.
    pub fn create_like(path: impl AsRef<Path>, existing: Existing, like: Access) -> Result<Self> {
        Self::start(path.as_ref(), existing, Some(like))
    }

    fn start(path: &Path, existing: Existing, access: Option<Access>) -> Result<Self> {
        let old = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(Error::at(path, Cause::IsFolder)),
            Ok(old) if !old.is_file() => return Err(Error::at(path, Cause::NotRegular)),
            old => old.ok(),
        };
        let replaces = old.is_some();
        let access = access.or_else(|| old.map(|old| Access::of_path(path, old)));
        let mode = if access.is_some() { 0o600 } else { 0o666 };
        Ok(Self { access, replaces, ..Self::create_member(path, existing, mode)? })
    }

    /// For one of very many files, which has `mode` less the umask. It follows no link at `path`,
    /// takes nothing from what it replaces, and does not wait for the disk.
    pub(super) fn create_member(path: &Path, existing: Existing, mode: u32) -> Result<Self> {
        match path.symlink_metadata() {
            Ok(old) if old.is_dir() => return Err(Error::at(path, Cause::IsFolder)),
            Ok(_) if existing != Existing::Replace => return Err(Error::at(path, Cause::Exists)),
            _ => {}
        }
        let created = Temporary::create(folder_of(path), Self::TEMPORARY_PREFIX, mode & 0o777);
        let (file, temporary) = created.at(path)?;
        Ok(Self { file, path: path.into(), existing, temporary, access: None, replaces: false })
    }

    /// Tells `tracker` of every temporary file from now on. A process has one: the first.
    pub fn track(tracker: &'static dyn Tracker) {
        temporary::TRACKER.get_or_init(|| tracker);
    }

    /// The file, which is open for reading and writing.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The same, as the [`Storage`](crate::archive::Storage) of a writer.
    pub fn file_mut(&mut self) -> &mut File {
        &mut self.file
    }

    /// Gives the file its name. If it replaces another, it is synced first.
    pub fn finish(self) -> Result<()> {
        let must_sync = self.replaces;
        self.name(must_sync).map(drop)
    }

    /// Syncs the file, gives it its name, and syncs its folder. After the inner error the file is
    /// whole and named, but the system cannot promise that it outlasts a power cut.
    pub fn finish_synced(self) -> Result<io::Result<()>> {
        let folder = folder_of(&self.path).to_owned();
        let sync_folder = |()| if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) };
        Ok(self.name(true)?.and_then(sync_folder))
    }

    fn name(self, must_sync: bool) -> Result<io::Result<()>> {
        let Self { file, path, existing, temporary, access, .. } = self;
        let failed = |cause| Error::at(&path, Cause::writing(cause));
        if let Some(access) = access {
            access.give_to(&file);
        }
        let synced = match if must_sync { file.sync_all() } else { Ok(()) } {
            Err(cause) if !is_unsupported(&cause) => return Err(failed(cause)),
            synced => synced,
        };
        // A file system may report a full disk only on closing, which dropping would not show.
        #[cfg(unix)]
        nix::unistd::close(file).map_err(|cause| failed(cause.into()))?;
        #[cfg(not(unix))]
        drop(file);

        let named = match existing {
            Existing::Replace => temporary.replace(&path),
            _ => temporary.rename(&path),
        };
        named.map(|()| synced).map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::at(&path, Cause::Exists),
            _ => failed(cause),
        })
    }
}

/// Whether syncing failed because the file system has no such thing, and not because data was lost.
fn is_unsupported(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
}
