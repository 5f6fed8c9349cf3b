//! Tells whether two names or streams lead to one regular file.

use std::io;
use std::path::Path;

use same_file::Handle;

/// A regular file, or else nothing, which is the same as no other.
pub struct Identity(Option<Handle>);

impl Identity {
    /// Opens the path only if it is a regular file, as a named pipe would block.
    pub fn of(path: &Path) -> Self {
        Self(path.is_file().then(|| Handle::from_path(path).ok()).flatten())
    }

    pub fn of_stream(stream: io::Result<Handle>) -> Self {
        let is_file = |stream: &Handle| stream.as_file().metadata().is_ok_and(|it| it.is_file());
        Self(stream.ok().filter(is_file))
    }

    /// Looks at the other only if this is a file, which a new output is not.
    pub fn is(&self, other: impl FnOnce() -> Self) -> bool {
        self.0.is_some() && self.0 == other().0
    }
}
