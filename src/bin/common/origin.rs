//! The source file of an output: the permissions that it passes on, and the checks before `--rm`
//! removes it.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use squeeze::files::Access;

use super::failure::{Failure, Result};
use super::terminal::Escaped;

/// The file as it was when it was opened.
pub struct Origin<'a> {
    path: &'a Path,
    pub(super) metadata: Metadata,
    pub(super) access: Access,
    /// Whether it is to be removed once its output is safe.
    pub remove: bool,
}

impl<'a> Origin<'a> {
    pub fn new(path: &'a Path, file: &File, metadata: Metadata) -> Self {
        let access = Access::of_file(file, metadata.clone());
        Self { path, metadata, access, remove: false }
    }

    /// Removes it if its whole output was `synced`, and it is unchanged.
    pub(super) fn remove_for(&self, output: &Path, synced: io::Result<()>) -> Result<()> {
        let remove = || {
            synced.map_err(|cause| io::Error::other(format!("cannot sync its output: {cause}")))?;
            if !is_unchanged(&self.metadata, &self.path.symlink_metadata()?) {
                return Err(io::Error::other("it changed, or is a link"));
            }
            fs::remove_file(self.path)
        };
        remove().map_err(|cause| {
            let output = Escaped::path(output);
            let outcome = format!("the output {output} is whole, and the source was kept");
            Failure::new(self.path, format_args!("not removed: {cause}; {outcome}"))
        })
    }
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
