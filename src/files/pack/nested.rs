//! Notices a release whose source lies in an inner archive, as a gem's does.

use crate::archive::Added;
use crate::files::names;

const SUFFIXES: [&str; 17] = [
    ".gz", ".xz", ".zst", ".bz2", ".lz", ".lzma", ".sqz", ".tar", ".tgz", ".txz", ".tbz2",
    ".crate", ".gem", ".zip", ".whl", ".jar", ".7z",
];
/// Of gems, ipks and Hex's packages. Their metadata may be larger than their source.
const PAYLOADS: [&[u8]; 2] = [b"data.tar.", b"contents.tar."];
/// An archive that lies below more folders than this is taken for a test's data.
const MOST_FOLDERS: usize = 1;

/// The inner archive that is a release's payload by its name, or else the largest of those that
/// make up most of its bytes. The name is the one below `folder`.
pub fn payload<'a>(members: impl Iterator<Item = Added<'a>>, folder: &[u8]) -> Option<&'a [u8]> {
    let (mut bytes, mut packed_bytes, mut largest) = (0, 0, None);
    for member in members {
        let (name, size) = (names::below(member.info.name(), folder), member.size);
        bytes += size;
        if names::ancestors(name).nth(MOST_FOLDERS).is_some()
            || names::without_suffix(name, &SUFFIXES).len() == name.len()
        {
            continue;
        }
        if PAYLOADS.iter().any(|start| name.starts_with(start)) {
            return Some(name);
        }
        packed_bytes += size;
        largest = largest.max(Some((size, name)));
    }
    largest.filter(|_| packed_bytes > bytes / 2).map(|(_, name)| name)
}
