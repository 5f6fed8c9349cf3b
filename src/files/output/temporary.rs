//! A file under a temporary name, which is removed unless it is given its final one.
//!
//! Its path stays as relative as it was given, since a folder above may not be searchable.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Keeps a list of the temporary files that exist, for a program that removes them on a signal.
/// The library handles no signal itself. See [`NewFile::track`](super::NewFile::track).
pub trait Tracker: Sync {
    /// Must run `step`, which makes the file, and return its result.
    fn create(&self, path: &Path, step: &dyn Fn() -> io::Result<File>) -> io::Result<File>;

    /// Must run `step`, which renames or removes the file, and return its result.
    fn release(&self, path: &Path, step: &dyn Fn() -> io::Result<()>) -> io::Result<()>;
}

pub static TRACKER: OnceLock<&'static dyn Tracker> = OnceLock::new();

#[derive(Debug)]
pub struct Temporary {
    /// Until it is renamed.
    path: Option<PathBuf>,
}

impl Temporary {
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn create(folder: &Path, prefix: &str, mode: u32) -> io::Result<(File, Self)> {
        // A forked child has its parent's random keys.
        let random = RandomState::new().hash_one(std::process::id());
        let path = folder.join(format!("{prefix}{random:016x}"));
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
        options.read(true).write(true).create_new(true);
        let open = || options.open(&path);
        let file = TRACKER.get().map_or_else(open, |tracker| tracker.create(&path, &open))?;
        Ok((file, Self { path: Some(path) }))
    }

    pub fn replace(mut self, target: &Path) -> io::Result<()> {
        self.end(|path| fs::rename(path, target))
    }

    /// Fails with `AlreadyExists` if the name is taken.
    pub fn rename(mut self, target: &Path) -> io::Result<()> {
        self.end(|path| rename_new(path, target))
    }

    fn end(&mut self, step: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let step = || step(path);
        TRACKER.get().map_or_else(step, |tracker| tracker.release(path, &step))?;
        self.path = None;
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
