//! The one place that decides how an output is created, finished and abandoned. A file is written
//! under a temporary name, and gets its own only when it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::failure::{About, Failure, Result};
use super::identity::Identity;
use super::origin::Origin;
use super::permissions::Permissions;
use super::streams::{self, STDOUT};
use super::temporary::Temporary;

/// What a temporary file's name starts with.
pub const TEMPORARY_PREFIX: &str = ".squeeze-partial-";
pub const EXISTS: &str = "already exists; --force replaces it";
const IS_FOLDER: &str = "is a folder";

pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = streams::stdout()?.lock();
    let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
    written.map_err(|cause| Failure::writing(STDOUT.as_ref(), cause))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Refuse,
    Replace,
}

pub struct Output {
    /// It can be read and sought in too, unless the output is direct.
    pub file: File,
    path: PathBuf,
    existing: Existing,
    temporary: Option<Temporary>,
    /// What it gets when it is whole. Until then only its owner may read it.
    permissions: Option<Permissions>,
    /// Whether it takes the place of a file, and so must be on disk first.
    replaces: bool,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

impl Output {
    /// For a name that the user gave, which may also be a device, a pipe or a descriptor.
    pub fn create(path: &Path, existing: Existing, origin: Option<&Origin<'_>>) -> Result<Self> {
        let is_stdout = || Identity::of(path).is(|| Identity::of_stream(Handle::stdout()));
        let opened = streams::open_descriptor(path).or_else(|| match fs::metadata(path).ok()? {
            found if found.is_dir() => None,
            found if !found.is_file() => Some(File::options().write(true).open(path)),
            // A link to the file that standard output goes to must not be replaced.
            _ => {
                (path.is_symlink() && is_stdout()).then(|| File::options().append(true).open(path))
            }
        });
        match opened {
            Some(file) => Ok(Self::new(file.about(path)?, path, existing, None)),
            None => Self::create_file(path, existing, origin),
        }
    }

    /// For a name that the program chose, which only ever becomes a regular file. That gets the
    /// permissions of its origin, or else of the file that it replaces.
    pub fn create_file(
        path: &Path,
        existing: Existing,
        origin: Option<&Origin<'_>>,
    ) -> Result<Self> {
        let old = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(Failure::new(path, IS_FOLDER)),
            Ok(old) if !old.is_file() => {
                return Err(Failure::new(path, "is not a regular file; -o writes to such a name"));
            }
            old => old.ok(),
        };
        let replaces = old.is_some();
        let permissions = match origin {
            Some(origin) => Some(origin.permissions.clone()),
            None => old.map(|old| Permissions::of_path(path, old)),
        };
        let mode = if permissions.is_some() { 0o600 } else { 0o666 };
        Ok(Self { permissions, replaces, ..Self::create_member(path, existing, mode)? })
    }

    /// For one of very many files, which has `mode` less the umask. It follows no link at `path`,
    /// takes nothing from what it replaces, and does not wait for the disk.
    pub fn create_member(path: &Path, existing: Existing, mode: u32) -> Result<Self> {
        match path.symlink_metadata() {
            Ok(old) if old.is_dir() => return Err(Failure::new(path, IS_FOLDER)),
            Ok(_) if existing == Existing::Refuse => return Err(Failure::new(path, EXISTS)),
            _ => {}
        }
        let created = Temporary::create(folder_of(path), TEMPORARY_PREFIX, mode & 0o777);
        let (file, temporary) = created.about(path)?;
        Ok(Self::new(file, path, existing, Some(temporary)))
    }

    fn new(file: File, path: &Path, existing: Existing, temporary: Option<Temporary>) -> Self {
        Self {
            file,
            path: path.to_owned(),
            existing,
            temporary,
            permissions: None,
            replaces: false,
        }
    }

    /// Whether it is a device, a pipe or a descriptor, which is written to as it is.
    pub fn is_direct(&self) -> bool {
        self.temporary.is_none()
    }

    /// Gives the output its name, and then removes its origin if that was asked for and is safe.
    pub fn finish(self, origin: Option<&Origin<'_>>) -> Result<()> {
        let Self { file, path, existing, temporary, permissions, replaces } = self;
        let failed = |cause| Failure::writing(&path, cause);
        let Some(temporary) = temporary else { return close(file).map_err(failed) };
        if let Some(origin) = origin {
            let _ = origin.metadata.modified().and_then(|time| file.set_modified(time));
        }
        if let Some(permissions) = permissions {
            permissions.give_to(&file);
        }
        let to_remove = origin.filter(|origin| origin.remove);
        let must_sync = replaces || to_remove.is_some();
        let synced = match if must_sync { file.sync_all() } else { Ok(()) } {
            Err(cause) if !is_unsupported(&cause) => return Err(failed(cause)),
            synced => synced,
        };
        close(file).map_err(failed)?;

        let named = match existing {
            Existing::Replace => temporary.replace(&path),
            Existing::Refuse => temporary.rename(&path),
        };
        named.map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Failure::new(&path, EXISTS),
            _ => failed(cause),
        })?;

        let Some(origin) = to_remove else { return Ok(()) };
        #[cfg(unix)]
        let synced = synced.and_then(|()| File::open(folder_of(&path))?.sync_all());
        origin.remove_for(&path, synced)
    }
}

/// Whether syncing failed because the file system has no such thing, and not because data was lost.
fn is_unsupported(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
}

/// A file system may report a full disk only on closing, which dropping a file would not show.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    Ok(())
}
