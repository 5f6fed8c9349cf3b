//! Which top folder, and so which release, a name lies in.

use super::{key, last_parts};

/// Cuts a key at the first `/` after `start`, if it has one.
fn cut(key: &[u8], start: usize) -> Option<(&[u8], &[u8])> {
    let slash = start + memchr::memchr(b'/', &key[start..])?;
    Some((&key[..slash], &key[slash + 1..]))
}

/// A file's top folder, which is empty if it lies in none, and its path below that.
pub fn split_top(name: &[u8]) -> (&[u8], &[u8]) {
    cut(key(name), 0).unwrap_or((&[], key(name)))
}

/// The top folder, or the whole of a name that lies in none. So a top folder's own member goes with
/// what it holds.
pub fn first_part(name: &[u8]) -> &[u8] {
    cut(key(name), 0).map_or(key(name), |(top, _)| top)
}

/// As [`split_top`], for showing a member of any kind: a top folder is its own release, and the
/// release of `/v1/a.c` is `/v1`.
pub fn split_release(name: &[u8], is_folder: bool) -> (&[u8], &[u8]) {
    let name = key(name);
    let root = name.iter().take_while(|&&byte| byte == b'/').count();
    cut(name, root).unwrap_or(if is_folder { (name, &[]) } else { (&[], name) })
}

/// The folders that a name lies in, from the outermost on, but only those below `folder`.
pub fn folders_below<'a>(
    name: &'a [u8],
    folder: &[u8],
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let (name, start) = (key(name), key(folder).len());
    let ends =
        memchr::memchr_iter(b'/', name).filter(move |&at| at > start && name[at - 1] != b'/');
    ends.map(|end| &name[..end])
}

/// The path below the top folder, with `#` for each version or date in its folders.
pub fn versionless(name: &[u8]) -> Vec<u8> {
    let (_, path) = split_top(name);
    let file_name = last_parts(path, 1);
    let is_version = |byte: &u8| byte.is_ascii_digit() || b".-".contains(byte);
    let has_parts =
        |run: &[u8]| run.windows(3).any(|it| matches!(it, [b'0'..=b'9', b'.' | b'-', b'0'..=b'9']));
    let runs = path[..path.len() - file_name.len()]
        .chunk_by(|one, next| is_version(one) == is_version(next));
    let runs = runs.map(|run| if has_parts(run) { b"#" } else { run });
    runs.flatten().chain(file_name).copied().collect()
}
