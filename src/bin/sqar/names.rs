//! From paths to the names of members, and back.

use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};

use squeeze::archive::{Kind, Member};

use crate::common::options::Shared;

/// A name as a path, for messages and filters. It may lead anywhere.
pub fn as_path(name: &[u8]) -> Cow<'_, Path> {
    #[cfg(unix)]
    return Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name)).into();
    #[cfg(not(unix))]
    return PathBuf::from(String::from_utf8_lossy(name).into_owned()).into();
}

/// The name as tar shows it, which ends in a slash for a folder.
pub fn shown(member: &Member) -> Cow<'_, [u8]> {
    match member.name() {
        name if member.kind() == Kind::Folder && name != b"/" => [name, b"/"].concat().into(),
        name => name.into(),
    }
}

/// The name that tar gives a path, and whether a leading `/` or `..` had to go. It may be empty.
pub fn of_path(path: &Path) -> (Vec<u8>, bool) {
    let (mut parts, mut is_shortened) = (Vec::new(), false);
    for component in path.components() {
        match component {
            Component::Normal(_) | Component::CurDir => {
                parts.push(component.as_os_str().as_encoded_bytes())
            }
            _ => (parts, is_shortened) = (Vec::new(), true),
        }
    }
    (parts.join(&b'/'), is_shortened)
}

/// Where a member goes below the folder that it is unpacked into. As with tar, a leading `/` is
/// dropped, and `..` is refused.
pub fn below_target(name: &[u8]) -> Result<PathBuf, &'static str> {
    let mut path = PathBuf::new();
    for component in as_path(name).components() {
        match component {
            Component::Normal(part) => path.push(part),
            Component::CurDir | Component::RootDir => {}
            _ => return Err("not unpacked: its name leads out of the folder"),
        }
    }
    Ok(path)
}

/// Whether a name passes `--include` and `--exclude`. A folder is tried with its slash.
pub fn is_selected(name: &[u8], is_folder: bool, shared: &Shared) -> bool {
    let name = name.strip_prefix(b"./").unwrap_or(name);
    let name: Cow<'_, [u8]> = if is_folder { [name, b"/"].concat().into() } else { name.into() };
    // No path starts with a NUL, so the name is matched whole.
    shared.selects("\0".as_ref(), &as_path(&name))
}

pub fn members(count: u64) -> String {
    format!("{count} member{}", if count == 1 { "" } else { "s" })
}
