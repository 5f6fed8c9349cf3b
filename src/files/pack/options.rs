//! What a packer can be told.

use std::path::{Path, PathBuf};

use super::disk::Links;
use crate::archive::Time;
use crate::files::selection::Selection;

/// Which files a [`Packer`](super::Packer) takes, and how it names them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// In a folder, its expressions are tried on the path below that folder. Its globs, and all of
    /// it in a tar or zip, see the name before anything is stripped or put in front.
    pub selection: Selection,
    /// Leave out `.git`, and what the `.gitignore` files inside a folder name.
    pub gitignore: bool,
    /// Pack what symbolic links lead to, in their place.
    pub dereference: bool,
    /// Where relative paths start, as with `tar -C`. It is no part of the names.
    pub directory: PathBuf,
    /// How many leading parts each name loses. A member that has no more is left out.
    pub strip_components: usize,
    /// A folder that is then put before each name.
    pub prefix: Vec<u8>,
    /// The time of every member, in place of its own.
    pub modified: Option<Time>,
    /// Fail once the members add up to more. Whatever else a tar expands to is bounded too, by
    /// twice this and 16 MiB.
    pub max_bytes: Option<u64>,
    /// Take a tar that ends after a whole member, which may have been cut there.
    pub allow_missing_end: bool,
    /// Let [`Packer::import`](super::Packer::import) keep each file's
    /// [`Original`](crate::archive::Original) too. The selection must then take all.
    pub exact: bool,
}

impl PackOptions {
    pub(super) fn links(&self) -> Links {
        if self.dereference { Links::Followed } else { Links::Kept }
    }

    /// Where a path that was given is.
    pub(super) fn root(&self, given: &Path) -> PathBuf {
        // To join an empty path would give the directory itself.
        if given == Path::new("") { given.into() } else { self.directory.join(given) }
    }
}
