//! An output that the user named: a file that appears only when it is whole, or else a device, a
//! pipe or a descriptor.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
pub use squeeze::files::Existing;
use squeeze::files::NewFile;

use super::failure::{About, Failure, Result};
use super::identity::Identity;
use super::origin::Origin;
use super::signals;
use super::streams::{self, STDOUT};

pub const TEMPORARY_PREFIX: &str = NewFile::TEMPORARY_PREFIX;

pub fn print(bytes: &[u8]) -> Result<()> {
    let mut stdout = streams::stdout()?.lock();
    let written = stdout.write_all(bytes).and_then(|()| stdout.flush());
    written.map_err(|cause| Failure::writing(STDOUT.as_ref(), cause))
}

/// Opens a device, a pipe or a descriptor, which is written to as it is. Any other name gives none.
pub fn open_direct(path: &Path) -> Option<io::Result<File>> {
    let is_stdout = || Identity::of(path).is(|| Identity::of_stream(Handle::stdout()));
    streams::open_descriptor(path).or_else(|| match fs::metadata(path).ok()? {
        found if found.is_dir() => None,
        found if !found.is_file() => Some(File::options().write(true).open(path)),
        // A link to the file that standard output goes to must not be replaced.
        _ => (path.is_symlink() && is_stdout()).then(|| File::options().append(true).open(path)),
    })
}

pub struct Output {
    /// It can be read and sought in too, unless the output is direct.
    pub file: File,
    path: PathBuf,
    new: Option<NewFile>,
}

impl Output {
    /// For a name that the user gave, which may also be a device, a pipe or a descriptor.
    pub fn create(path: &Path, existing: Existing, origin: Option<&Origin<'_>>) -> Result<Self> {
        match open_direct(path) {
            Some(file) => Ok(Self { file: file.about(path)?, path: path.into(), new: None }),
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
        signals::watch();
        let created = match origin {
            Some(origin) => NewFile::create_like(path, existing, origin.access.clone()),
            None => NewFile::create(path, existing),
        };
        let new = created.map_err(|error| match error.cause {
            squeeze::files::Cause::NotRegular => {
                Failure::new(path, "is not a regular file; -o writes to such a name")
            }
            _ => Failure::of(path, error),
        })?;
        Ok(Self { file: new.file().try_clone().about(path)?, path: path.into(), new: Some(new) })
    }

    /// Whether it is a device, a pipe or a descriptor, which is written to as it is.
    pub fn is_direct(&self) -> bool {
        self.new.is_none()
    }

    /// Gives the output its name, and then removes its origin if that was asked for and is safe.
    pub fn finish(self, origin: Option<&Origin<'_>>) -> Result<()> {
        let Self { file, path, new } = self;
        close(file).map_err(|cause| Failure::writing(&path, cause))?;
        let Some(new) = new else { return Ok(()) };
        if let Some(origin) = origin {
            let _ = origin.metadata.modified().and_then(|time| new.file().set_modified(time));
        }
        let failed = |error| Failure::of(&path, error);
        match origin.filter(|origin| origin.remove) {
            Some(origin) => origin.remove_for(&path, new.finish_synced().map_err(failed)?),
            None => new.finish().map_err(failed),
        }
    }
}

/// A file system may report a full disk only on closing, which dropping a file would not show.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}
