//! Finds the files of a folder, the same ones on any machine.

use std::io;
use std::path::{Path, PathBuf};

use ignore::Match;
use walkdir::{DirEntry, WalkDir};

use super::files::has_sheet_suffix;
use super::ignored::{IgnoreFileError, IgnoreRules};

/// What lies below a folder, in no set order. It follows no link, and reads the `.gitignore` and
/// `.ignore` files inside the folder as git would, and no others. It ends after an error.
///
/// ```
/// use squeeze::training::{Entry, Walk};
///
/// for entry in Walk::new("src".as_ref()) {
///     if let Entry::File(path) = entry? {
///         println!("{}", path.display());
///     }
/// }
/// # Ok::<(), squeeze::training::IgnoreFileError>(())
/// ```
#[derive(Debug)]
pub struct Walk {
    entries: Option<walkdir::IntoIter>,
    rules: IgnoreRules,
    takes_hidden: bool,
    takes_ignored: bool,
}

/// What a [`Walk`] has come upon.
#[derive(Debug)]
#[non_exhaustive]
pub enum Entry {
    /// A file for the trainer.
    File(PathBuf),
    /// An ignored or hidden file, or such a folder with all that is in it.
    Ignored(PathBuf),
    /// A link, pipe, socket or device.
    Special(PathBuf),
    /// A `.freq` file.
    Sheet(PathBuf),
    /// A folder that could not be listed. The error names it.
    Unreadable(io::Error),
}

impl Walk {
    /// Deeper than this, a walk closes the folders above, so that any depth fits any `ulimit -n`.
    pub(crate) const MOST_OPEN_FOLDERS: usize = 8;

    /// Leaves out what is hidden or ignored.
    pub fn new(folder: &Path) -> Self {
        let entries = Some(WalkDir::new(folder).max_open(Self::MOST_OPEN_FOLDERS).into_iter());
        Self {
            entries,
            rules: IgnoreRules::with_dot_ignore(),
            takes_hidden: false,
            takes_ignored: false,
        }
    }

    /// Whether to take names that start with a dot. `.git` is never taken.
    pub fn hidden(self, takes_hidden: bool) -> Self {
        Self { takes_hidden, ..self }
    }

    /// Whether to do without the ignore files.
    pub fn no_ignore(self, takes_ignored: bool) -> Self {
        Self { takes_ignored, ..self }
    }

    fn is_left_out(&self, entry: &DirEntry) -> bool {
        let name = entry.file_name();
        match self.rules.matched(entry.path(), entry.file_type().is_dir()) {
            _ if entry.depth() == 0 => false,
            _ if name == ".git" => true,
            Match::None => !self.takes_hidden && name.as_encoded_bytes().starts_with(b"."),
            matched => matched.is_ignore(),
        }
    }
}

impl Iterator for Walk {
    type Item = Result<Entry, IgnoreFileError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let entry = match self.entries.as_mut()?.next()? {
                Ok(entry) => entry,
                Err(error) => return Some(Ok(Entry::Unreadable(error.into()))),
            };
            self.rules.climb_to(entry.depth());
            let kind = entry.file_type();
            if self.is_left_out(&entry) {
                if kind.is_dir() {
                    self.entries.as_mut()?.skip_current_dir();
                }
                return Some(Ok(Entry::Ignored(entry.into_path())));
            }
            // The folder itself may be a link.
            if !(kind.is_dir() || entry.depth() == 0 && entry.path().is_dir()) {
                return Some(Ok(match entry.into_path() {
                    path if !kind.is_file() => Entry::Special(path),
                    path if has_sheet_suffix(&path) => Entry::Sheet(path),
                    path => Entry::File(path),
                }));
            }
            if !self.takes_ignored
                && let Err(error) = self.rules.enter(entry.path())
            {
                self.entries = None;
                return Some(Err(error));
            }
        }
    }
}
