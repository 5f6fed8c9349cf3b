//! Who may use a file, to be passed on to another so that nobody gains by it.

use std::fs::{File, Metadata};
use std::path::Path;

use super::acl::Acl;

/// The owner, group, mode and ACL of a file, for [`NewFile::create_like`](super::NewFile::create_like).
#[derive(Clone, Debug)]
pub struct Access {
    metadata: Metadata,
    #[cfg_attr(not(unix), allow(dead_code))]
    acl: Acl,
}

impl Access {
    /// Those of an open file, which has this metadata.
    pub fn of_file(file: &File, metadata: Metadata) -> Self {
        Self { metadata, acl: Acl::of_file(file) }
    }

    pub(super) fn of_path(path: &Path, metadata: Metadata) -> Self {
        Self { metadata, acl: Acl::of_path(path) }
    }

    /// For a file that only its owner may read yet. What cannot be given leaves it more private.
    #[cfg(unix)]
    pub(super) fn give_to(&self, file: &File) {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

        let has_group = fchown(file, None, Some(self.metadata.gid())).is_ok();
        let mode = self.metadata.mode() & 0o777;
        let mode = match self.acl {
            _ if has_group && self.acl.give_to(file) => mode,
            Acl::None if self.acl.give_to(file) => {
                // Another group gets no more than both the old group and all others had.
                let shared = mode >> 3 & mode & 7;
                mode & 0o700 | shared << 3 | shared
            }
            // An entry may deny someone what all others have, so no bit but the owner's is safe.
            _ => mode & 0o700,
        };
        let _ = file.set_permissions(std::fs::Permissions::from_mode(mode));
        let _ = fchown(file, Some(self.metadata.uid()), None);
    }

    #[cfg(not(unix))]
    pub(super) fn give_to(&self, file: &File) {
        let _ = file.set_permissions(self.metadata.permissions());
    }
}
