//! The permissions that unpacked files and folders get.

use std::fs::File;

use crate::archive::{Attributes, Kind};

/// How much of a member's mode is restored. A set-ID bit never is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modes {
    /// A folder is searchable where it is readable. Unless root unpacks, group and others get no
    /// write permission that the umask denies.
    #[default]
    Guarded,
    /// As they are stored, as with `tar -p`.
    Exact,
    /// A folder is searchable where it is readable, and then the whole umask applies.
    Masked,
}

#[derive(Clone, Copy)]
#[cfg_attr(not(unix), allow(dead_code))]
pub struct Policy {
    denied: u32,
    opens_folders: bool,
}

impl Policy {
    pub fn new(modes: Modes) -> Self {
        #[cfg(unix)]
        let denied = match modes {
            Modes::Guarded if !rustix::process::geteuid().is_root() => umask() & 0o022,
            Modes::Masked => umask(),
            _ => 0,
        };
        #[cfg(not(unix))]
        let denied = 0;
        Self { denied, opens_folders: modes != Modes::Exact }
    }

    pub fn mode(self, attributes: Attributes, kind: Kind) -> u32 {
        let mode = attributes.mode();
        !self.denied
            & match kind {
                Kind::Folder if self.opens_folders => mode & 0o1777 | (mode & 0o444) >> 2,
                Kind::Folder => mode & 0o1777,
                _ => mode & 0o777,
            }
    }

    /// As far as the file system allows.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn restore(self, file: &File, attributes: Attributes, kind: Kind) {
        let _ = attributes.modified().to_system_time().map(|time| file.set_modified(time));
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, PermissionsExt};
            /// A folder inherits it, so that all in a shared tree stays with one group.
            const SET_GROUP_ID: u32 = 0o2000;

            let found = (kind == Kind::Folder).then(|| file.metadata().ok()).flatten();
            let inherited = found.map_or(0, |folder| folder.mode() & SET_GROUP_ID);
            let mode = self.mode(attributes, kind) | inherited;
            let _ = file.set_permissions(PermissionsExt::from_mode(mode));
        }
    }
}

#[cfg(unix)]
fn umask() -> u32 {
    use rustix::fs::Mode;

    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let stated = status.lines().find_map(|line| line.strip_prefix("Umask:"));
    stated.and_then(|mask| u32::from_str_radix(mask.trim(), 8).ok()).unwrap_or_else(|| {
        // The only other way to read it is to set it. Meanwhile, other threads make private files.
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        mask.bits() as _
    })
}
