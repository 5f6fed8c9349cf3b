//! Linux's access control lists. With one, a mode's group bits are only a mask on its entries.

use std::fs::File;
use std::path::Path;

#[derive(Clone, Debug)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub enum Acl {
    /// The mode says it all.
    None,
    Entries(Vec<u8>),
    Unreadable,
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{
        XattrFlags, fgetxattr, fgetxattr_query, fremovexattr, fsetxattr, getxattr, getxattr_query,
    };
    use rustix::io::{Errno, Result};

    use super::{Acl, File, Path};

    const ATTRIBUTE: &str = "system.posix_acl_access";

    fn read(len: Result<usize>, get: impl FnOnce(&mut [u8]) -> Result<usize>) -> Acl {
        let entries = len.and_then(|len| {
            let mut entries = vec![0; len];
            let len = get(&mut entries)?;
            entries.truncate(len);
            Ok(entries)
        });
        match entries {
            Ok(entries) => Acl::Entries(entries),
            Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) => Acl::None,
            Err(_) => Acl::Unreadable,
        }
    }

    impl Acl {
        pub fn of_file(file: &File) -> Self {
            read(fgetxattr_query(file, ATTRIBUTE), |buffer| fgetxattr(file, ATTRIBUTE, buffer))
        }

        pub fn of_path(path: &Path) -> Self {
            read(getxattr_query(path, ATTRIBUTE), |buffer| getxattr(path, ATTRIBUTE, buffer))
        }

        /// Puts it in the place of what `file` has from its folder, and says whether that worked.
        pub fn give_to(&self, file: &File) -> bool {
            match self {
                Self::None => {
                    matches!(Self::of_file(file), Self::None)
                        || fremovexattr(file, ATTRIBUTE).is_ok()
                }
                Self::Entries(entries) => {
                    fsetxattr(file, ATTRIBUTE, entries, XattrFlags::empty()).is_ok()
                }
                Self::Unreadable => false,
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Acl {
    pub fn of_file(_: &File) -> Self {
        Self::None
    }

    pub fn of_path(_: &Path) -> Self {
        Self::None
    }

    #[cfg_attr(not(unix), allow(dead_code))]
    pub fn give_to(&self, _: &File) -> bool {
        true
    }
}
