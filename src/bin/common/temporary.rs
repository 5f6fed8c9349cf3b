//! A file under a temporary name, which is removed unless it is given its final one.
//!
//! Its path stays as relative as it was given, since a folder above may not be searchable.

use std::ffi::CString;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{signals, unfinished};

pub struct Temporary {
    path: PathBuf,
    /// The path on the list of unfinished files, until it is renamed.
    listed: Option<CString>,
}

impl Temporary {
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn create(folder: &Path, prefix: &str, mode: u32) -> io::Result<(File, Self)> {
        signals::watch();
        let random = RandomState::new().hash_one(());
        let path = folder.join(format!("{prefix}{random:016x}"));
        let listed = CString::new(path.as_os_str().as_encoded_bytes())?;
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
        options.read(true).write(true).create_new(true);
        let file = unfinished::change(|list| {
            list.add(&listed);
            options.open(&path).inspect_err(|_| list.remove(&listed))
        })?;
        Ok((file, Self { path, listed: Some(listed) }))
    }

    pub fn replace(mut self, target: &Path) -> io::Result<()> {
        self.end(|path| fs::rename(path, target))
    }

    /// Fails with `AlreadyExists` if the name is taken.
    pub fn rename(mut self, target: &Path) -> io::Result<()> {
        self.end(|path| rename_new(path, target))
    }

    fn end(&mut self, step: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
        let Some(listed) = &self.listed else { return Ok(()) };
        unfinished::change(|list| step(&self.path).map(|()| list.remove(listed)))?;
        self.listed = None;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = self.end(|path| fs::remove_file(path));
    }
}

/// By the safest way that the file system has.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok() {
            return Ok(());
        }
    }
    if fs::hard_link(from, to).is_ok() {
        let _ = fs::remove_file(from);
        return Ok(());
    }
    // Only a file that appears between these two calls is lost. To claim the name with an empty
    // file would close that gap, but a kill would leave that file as the output.
    match to.symlink_metadata() {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(cause) if cause.kind() == ErrorKind::NotFound => fs::rename(from, to),
        Err(cause) => Err(cause),
    }
}
