//! The one place that decides how an output is created, finished and abandoned, and when a source
//! may go. A file is written under a temporary name, and gets its own only when it is whole.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::TempPath;

use super::failure::{About, Failure, Result};
use super::identity::Identity;
use super::signals;

pub const STDOUT: &str = "standard output";
/// What a temporary file's name starts with.
pub const TEMPORARY_PREFIX: &str = ".squeeze-partial-";
const EXISTS: &str = "already exists; --force replaces it";

pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
    written.map_err(|cause| Failure::writing(STDOUT.as_ref(), cause))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Refuse,
    Replace,
}

/// The regular file that an output is made from, as it was when it was opened.
pub struct Origin<'a> {
    pub path: &'a Path,
    pub metadata: &'a Metadata,
    pub remove: bool,
}

/// A temporary file, which is removed unless it is given its final name.
struct Unfinished(Option<TempPath>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some(path) = self.0.take() {
            let mut paths = signals::unfinished();
            paths.remove(&*path);
            drop(path);
        }
    }
}

pub struct Output {
    pub file: File,
    path: PathBuf,
    existing: Existing,
    /// Holds nothing for a device or a pipe, which is written to directly.
    unfinished: Unfinished,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

impl Output {
    /// `origin` is the file whose permissions it will get. Until then only its owner may read it.
    pub fn create(path: &Path, existing: Existing, origin: Option<&Metadata>) -> Result<Self> {
        let output = |file, temporary| Self {
            file,
            path: path.to_owned(),
            existing,
            unfinished: Unfinished(temporary),
        };
        match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(Failure::new(path, "is a folder")),
            Ok(metadata) if !metadata.is_file() => {
                return Ok(output(File::options().write(true).open(path).about(path)?, None));
            }
            // `/dev/stdout`, when that leads to a file: the link must not be replaced.
            Ok(_)
                if path.is_symlink()
                    && Identity::of(path).is(|| Identity::of_stream(Handle::stdout())) =>
            {
                return Ok(output(File::options().append(true).open(path).about(path)?, None));
            }
            _ if existing == Existing::Refuse && path.symlink_metadata().is_ok() => {
                return Err(Failure::new(path, EXISTS));
            }
            _ => {}
        }
        signals::watch();
        let create = |temporary: &Path| {
            let mut options = File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, origin.map_or(0o666, |_| 0o600));
            options.write(true).create_new(true).open(temporary)
        };
        let mut paths = signals::unfinished();
        let made =
            tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder_of(path), create);
        let (file, temporary) = made.about(path)?.into_parts();
        paths.insert(temporary.to_path_buf());
        Ok(output(file, Some(temporary)))
    }

    /// Gives the output its name, and then removes its origin if that was asked for and is safe.
    pub fn finish(self, origin: Option<Origin<'_>>) -> Result<()> {
        let Self { file, path, existing, mut unfinished } = self;
        let failed = |cause| Failure::writing(&path, cause);
        if unfinished.0.is_none() {
            return close(file).map_err(failed);
        }
        if let Some(origin) = &origin {
            copy_metadata(origin.metadata, &file);
        }
        let to_remove = origin.filter(|origin| origin.remove);
        if to_remove.is_some() || existing == Existing::Replace && path.exists() {
            file.sync_all().map_err(failed)?;
        }
        close(file).map_err(failed)?;

        if let Some(temporary) = unfinished.0.take() {
            let mut paths = signals::unfinished();
            paths.remove(&*temporary);
            let named = match existing {
                Existing::Replace => temporary.persist(&path),
                Existing::Refuse => temporary.persist_noclobber(&path),
            };
            named.map_err(|failure| match failure.error.kind() {
                io::ErrorKind::AlreadyExists => Failure::new(&path, EXISTS),
                _ => failed(failure.error),
            })?;
        }

        let Some(origin) = to_remove else { return Ok(()) };
        #[cfg(unix)]
        File::open(folder_of(&path)).and_then(|folder| folder.sync_all()).map_err(failed)?;
        let now = origin.path.symlink_metadata().about(origin.path)?;
        if !is_unchanged(origin.metadata, &now) {
            return Err(Failure::new(origin.path, "not removed: it changed, or is a link"));
        }
        fs::remove_file(origin.path).about(origin.path)
    }
}

/// A file system may report a full disk only on closing, which dropping a file would not show.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    Ok(())
}

/// As far as the file system allows. What cannot be copied leaves the output more private.
fn copy_metadata(origin: &Metadata, file: &File) {
    let permissions = origin.permissions();
    #[cfg(unix)]
    let permissions = {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        let has_group = fchown(file, None, Some(origin.gid())).is_ok();
        let _ = fchown(file, Some(origin.uid()), None);
        let mode = permissions.mode() & 0o777;
        // Another group gets no more than both the old group and all others had.
        let shared = mode >> 3 & mode & 7;
        fs::Permissions::from_mode(if has_group {
            mode
        } else {
            mode & 0o700 | shared << 3 | shared
        })
    };
    let _ = file.set_permissions(permissions);
    let _ = origin.modified().and_then(|time| file.set_modified(time));
}

fn is_unchanged(before: &Metadata, now: &Metadata) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let identity = |file: &Metadata| (file.dev(), file.ino());
        // Removing another of its names moves a file's change time too.
        let changed = |file: &Metadata| (file.ctime(), file.ctime_nsec());
        if identity(before) != identity(now)
            || before.nlink() == 1 && changed(before) != changed(now)
        {
            return false;
        }
    }
    now.is_file() && before.len() == now.len() && before.modified().ok() == now.modified().ok()
}
