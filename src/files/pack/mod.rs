//! Packs folders, tars and zips into an archive.

mod bundles;
mod claims;
mod disk;
mod import;
mod inputs;
mod intake;
mod nested;
mod options;
mod placement;
mod published;
mod summary;
mod sync;
mod walk;

use std::fmt;
use std::fs::File;
use std::path::Path;

use disk::Own;
use intake::Intake;
pub use intake::Packed;
pub use options::PackOptions;
use walk::Walk;

use super::bundle::Bundle;
use super::error::{At, Cause, Error, Notice, Result};
use super::names;
use super::output::Existing;
use crate::archive::{ArchiveWriter, Storage};

/// Gives a writer the files of folders, tars and zips, so that the archive unpacks to one tree.
///
/// A file that fails alone comes to the callback as [`Notice::Failed`]. After an error from any
/// call but [`Self::import`], the writer may hold a part of that input, and should be dropped.
///
/// ```
/// use squeeze::archive::{Archive, ArchiveWriter, WriteOptions};
/// use squeeze::files::{Bundle, Notice, PackOptions, Packer, Selection, TarOptions, write_tar};
///
/// let mut options = PackOptions::default();
/// options.selection = Selection::default().globs(["*.rs"])?;
/// let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), WriteOptions::default())?;
/// Packer::new(&mut writer, &options, Notice::strict).add_path("src/files")?;
/// let archive = Archive::new(writer.finish()?.into_inner())?;
/// assert!(archive.find("src/files/mod.rs")?.is_some());
///
/// // To a tar, and back under another name. `Bundle::open` takes a file.
/// let mut tar = Vec::new();
/// write_tar(&archive, archive.members(), &mut tar, &TarOptions::default(), Notice::strict)?;
/// (options.strip_components, options.prefix) = (2, "copy".into());
/// let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), WriteOptions::default())?;
/// let bundle = Bundle::from_reader("files.tar", &tar[..]);
/// Packer::new(&mut writer, &options, Notice::strict).add_bundle(bundle)?;
/// assert!(Archive::new(writer.finish()?.into_inner())?.find("copy/mod.rs")?.is_some());
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub struct Packer<'a, S: Storage> {
    intake: Intake<'a, S>,
    own: Own,
    has_shortened: bool,
}

impl<'a, S: Storage> Packer<'a, S> {
    /// Switches on [`ArchiveWriter::keep_tree`].
    pub fn new(
        writer: &'a mut ArchiveWriter<S>,
        options: &'a PackOptions,
        notify: impl FnMut(Notice<'_>) -> Result<()> + 'a,
    ) -> Self {
        let intake = Intake::new(writer, options, Box::new(notify));
        Self { intake, own: Own::default(), has_shortened: false }
    }

    /// Keeps the archive out of itself: the `file` that is being written, and whatever is at the
    /// `path` that it has or will get.
    pub fn writing_to(self, path: impl AsRef<Path>, file: &File) -> Result<Self> {
        Ok(Self { own: Own::new(path.as_ref(), file).at(path.as_ref())?, ..self })
    }

    /// Packs a file, a link, or a folder with all in it, under the names that tar would give.
    /// A second file that would get the same name fails.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.walk(path.as_ref())?.pack()
    }

    /// The same, and drops the members below `path` whose files are no longer there.
    pub fn sync_path(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.sync_paths(&[path])
    }

    /// The same for several paths, which may give names to one folder of the archive. A member is
    /// dropped only if none of them has its file, and none that might have it is missing. What this
    /// writer was given before is never dropped.
    pub fn sync_paths(&mut self, paths: &[impl AsRef<Path>]) -> Result<()> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        sync::drop_missing(&paths, &mut self.intake)?;
        paths.into_iter().try_for_each(|path| self.walk(path)?.pack_synced())
    }

    /// Fails if a path is missing or cannot be read, so that this is known before any work.
    pub fn check_path(&mut self, path: impl AsRef<Path>) -> Result<()> {
        Walk::new(path.as_ref(), &self.own, &mut self.intake).check_root()
    }

    fn walk<'b>(&'b mut self, path: &'b Path) -> Result<Walk<'b, 'a, S>> {
        if !self.has_shortened && names::of_path(path).1 {
            self.has_shortened = true;
            self.intake.tell(Notice::Warning(Error::at(path, Cause::Shortened)))?;
        }
        Ok(Walk::new(path, &self.own, &mut self.intake))
    }

    /// Packs the members of a tar or zip. Of two with one name the later wins, with a warning.
    pub fn add_bundle(&mut self, mut bundle: Bundle<'_>) -> Result<()> {
        bundles::feed(&mut bundle, &mut self.intake)
    }

    /// Packs each tar or zip into a folder that is named for it, less suffixes such as `.tar.gz`,
    /// in the [`natural_order`](crate::archive::natural_order) of those names. A lone top folder
    /// inside it is dropped. One that fails, if only in one member, comes as a notice, and leaves
    /// no member.
    ///
    /// A folder among `files` is walked, and the paths below it are kept. What is no tar or zip there
    /// is counted in one warning, unless [`PackOptions::exact`] keeps it.
    ///
    /// A folder that is there with the same names, modes and contents is kept. If it differs,
    /// `existing` decides, but no file replaces another of the same call.
    ///
    /// ```no_run
    /// use squeeze::archive::{ArchiveWriter, WriteOptions};
    /// use squeeze::files::{Existing, Notice, PackOptions, Packer};
    ///
    /// let mut writer = ArchiveWriter::append_to("redis.sqar", WriteOptions::default())?;
    /// let releases = ["redis-7.2.10.tar.gz", "redis-7.2.9.zip"];
    /// Packer::new(&mut writer, &PackOptions::default(), Notice::strict)
    ///     .import(&releases, Existing::Refuse)?;
    /// writer.finish()?;
    /// # Ok::<(), squeeze::files::Error>(())
    /// ```
    pub fn import(&mut self, files: &[impl AsRef<Path>], existing: Existing) -> Result<()> {
        let files: Vec<&Path> = files.iter().map(AsRef::as_ref).collect();
        import::import(&files, existing, &self.own, &mut self.intake)
    }

    /// What it has done so far.
    pub fn packed(&self) -> Packed {
        self.intake.packed
    }
}

impl<S: Storage> fmt::Debug for Packer<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Packer({:?})", self.packed())
    }
}
