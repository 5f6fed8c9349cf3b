//! Members' names: their order and their parts, and the packages and versions that they spell.
//!
//! An archive of many versions has each *release* in a top folder, such as `rich-13.7.1`. `folders`
//! tells which one a name lies in, `release` reads a folder's name, and `order` sorts versions.
//! `mirror` finds releases that lie deeper.

mod folders;
mod mirror;
mod order;
mod release;

use std::cmp::Ordering;

pub use folders::{first_part, folders_below, split_release, split_top, versionless};
pub use mirror::ReleaseFinder;
pub use order::{Rank, natural_order, ranks};
pub use release::{before_digits, before_version};

/// What tells a name from others: `./a` is `a`.
pub fn key(name: &[u8]) -> &[u8] {
    match name {
        [b'.'] => &[],
        [b'.', b'/', rest @ ..] => rest,
        _ => name,
    }
}

pub fn shared_prefix(one: &[u8], other: &[u8]) -> usize {
    let (words, other_words) = (one.as_chunks::<8>().0, other.as_chunks::<8>().0);
    let start = 8 * words.iter().zip(other_words).take_while(|(one, other)| one == other).count();
    start + one[start..].iter().zip(&other[start..]).take_while(|(one, other)| one == other).count()
}

/// The last so many parts of a name, or all of it.
pub fn last_parts(name: &[u8], count: usize) -> &[u8] {
    &name[memchr::memrchr_iter(b'/', name).nth(count - 1).map_or(0, |slash| slash + 1)..]
}

/// The order of the names in an archive: by bytes, but with `/` before all others, so that what a
/// folder holds directly follows it. A leading `./` makes no difference.
///
/// ```
/// let mut names = ["a.c", "./b", "a/x"];
/// names.sort_by(|one, other| squeeze::archive::name_order(one.as_bytes(), other.as_bytes()));
/// assert_eq!(names, ["a/x", "a.c", "./b"]);
/// ```
pub fn compare(one: &[u8], other: &[u8]) -> Ordering {
    compare_keys(key(one), key(other))
}

/// [`compare`] for names that are keys.
#[inline]
pub fn compare_keys(one: &[u8], other: &[u8]) -> Ordering {
    let shared = shared_prefix(one, other);
    let rank = |name: &[u8]| name.get(shared).map(|&byte| (byte != b'/', byte));
    rank(one).cmp(&rank(other))
}

/// Whether `name` is `folder`, or lies below it.
pub fn is_within(name: &[u8], folder: &[u8]) -> bool {
    let folder = key(folder);
    folder.is_empty() || matches!(key(name).strip_prefix(folder), Some([] | [b'/', ..]))
}

/// Whether the name, and so every later one, is past the folder.
pub fn is_past(name: &[u8], folder: &[u8]) -> bool {
    compare(name, folder).is_gt() && !is_within(name, folder)
}

/// A folder's name, less the `/` that it may end in.
pub fn without_slash(name: &[u8]) -> &[u8] {
    name.strip_suffix(b"/").filter(|name| !name.is_empty()).unwrap_or(name)
}
