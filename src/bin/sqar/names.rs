//! Names and counts of members, as they are shown.

use std::borrow::Cow;

use squeeze::archive::Kind;
pub use squeeze::files::as_path;

/// The name as tar shows it, which ends in a slash for a folder.
pub fn shown(name: &[u8], kind: Kind) -> Cow<'_, [u8]> {
    if kind == Kind::Folder && name != b"/" { [name, b"/"].concat().into() } else { name.into() }
}

pub fn members(count: u64) -> String {
    format!("{count} member{}", if count == 1 { "" } else { "s" })
}
