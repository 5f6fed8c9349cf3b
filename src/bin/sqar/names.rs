//! Names and counts of members, as they are shown.

use std::borrow::Cow;
use std::ffi::OsStr;

use squeeze::archive::{Archive, Kind};
pub use squeeze::files::as_path;

/// A member's name from the command line. On Windows `\` means `/`, unless the name is there as it is.
pub fn given<'a>(name: &'a OsStr, archive: Option<&Archive>) -> Cow<'a, [u8]> {
    let name = name.as_encoded_bytes();
    let is_there = || archive.is_some_and(|it| it.members_within(name).flatten().next().is_some());
    if !cfg!(windows) || !name.contains(&b'\\') || is_there() {
        return name.into();
    }
    name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect()
}

/// The name as tar shows it, which ends in a slash for a folder.
pub fn shown(name: &[u8], kind: Kind) -> Cow<'_, [u8]> {
    if kind == Kind::Folder && name != b"/" { [name, b"/"].concat().into() } else { name.into() }
}

pub fn members(count: u64) -> String {
    format!("{count} member{}", if count == 1 { "" } else { "s" })
}

pub fn originals(count: u64) -> String {
    format!("{count} original{}", if count == 1 { "" } else { "s" })
}
