//! From paths to the names of members, and back.

use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};

use super::error::Cause;
use crate::archive::name_key;

/// A member's name as a path, for messages and globs. It may lead anywhere, so do not write to it.
///
/// ```
/// assert_eq!(squeeze::files::as_path(b"src/main.rs").extension().unwrap(), "rs");
/// ```
pub fn as_path(name: &[u8]) -> Cow<'_, Path> {
    #[cfg(unix)]
    return Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name)).into();
    #[cfg(not(unix))]
    return PathBuf::from(String::from_utf8_lossy(name).into_owned()).into();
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

/// A path's own bytes, but with `/` for Windows' `\`.
pub fn with_slashes(path: PathBuf) -> Vec<u8> {
    let mut bytes = path.into_os_string().into_encoded_bytes();
    bytes.iter_mut().filter(|byte| cfg!(windows) && **byte == b'\\').for_each(|byte| *byte = b'/');
    bytes
}

/// Where a member goes below the folder that it is unpacked into. As with tar, a leading `/` is
/// dropped, and `..` is refused.
pub fn below_target(name: &[u8]) -> Result<PathBuf, Cause> {
    let mut path = PathBuf::new();
    for component in as_path(name).components() {
        match component {
            Component::Normal(part) => path.push(part),
            Component::CurDir | Component::RootDir => {}
            _ => return Err(Cause::LeadsOut),
        }
    }
    Ok(path)
}

/// The one spelling of a name: without `.`, and with slashes only between its parts.
pub fn tidy(name: &[u8]) -> Vec<u8> {
    let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
    parts.collect::<Vec<_>>().join(&b'/')
}

/// Either may be empty.
pub fn join(folder: &[u8], below: &[u8]) -> Vec<u8> {
    match (folder, below) {
        ([], only) | (only, []) => only.into(),
        _ => [folder, below].join(&b'/'),
    }
}

/// What follows `folder` in a name that lies within it. A leading `./` makes no difference.
pub fn below<'a>(name: &'a [u8], folder: &[u8]) -> &'a [u8] {
    let rest = &name_key(name)[name_key(folder).len()..];
    rest.strip_prefix(b"/").unwrap_or(rest)
}

/// The name without its first `count` parts, if any is left. As with tar, `.` counts as one.
pub fn strip(name: &[u8], count: usize) -> Option<&[u8]> {
    fn after_slashes(name: &[u8]) -> Option<&[u8]> {
        Some(&name[name.iter().position(|&byte| byte != b'/')?..])
    }
    (0..count).try_fold(name, |rest, _| {
        let rest = after_slashes(rest)?;
        after_slashes(&rest[memchr::memchr(b'/', rest)?..])
    })
}

/// The folders above a name, innermost first.
pub fn ancestors(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memrchr_iter(b'/', name).filter(|&end| end > 0).map(|end| &name[..end])
}

/// The first part of a tidy name, and the rest. Either may be empty.
pub fn split_first(name: &[u8]) -> (&[u8], &[u8]) {
    memchr::memchr(b'/', name).map_or((name, &[]), |slash| (&name[..slash], &name[slash + 1..]))
}

/// The name less the first of these suffixes that it has, in either case.
pub fn without_suffix<'a>(name: &'a [u8], suffixes: &[&str]) -> &'a [u8] {
    let stem = |suffix: &&str| {
        let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
        end.eq_ignore_ascii_case(suffix.as_bytes()).then_some(stem)
    };
    suffixes.iter().find_map(stem).unwrap_or(name)
}
