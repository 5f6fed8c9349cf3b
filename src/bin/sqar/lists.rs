//! The lists of `--files-from`, also as Windows saves them.

use std::path::{Path, PathBuf};

use squeeze::files::as_path;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

pub fn between_nuls(list: &[u8], directory: &Path) -> Vec<PathBuf> {
    paths(list, 0, directory)
}

pub fn on_lines(list: &[u8], directory: &Path) -> Result<Vec<PathBuf>, &'static str> {
    let decoded = match list {
        [0xFF, 0xFE, units @ ..] if list.contains(&0) => Some(utf16(units, u16::from_le_bytes)?),
        [0xFE, 0xFF, units @ ..] if list.contains(&0) => Some(utf16(units, u16::from_be_bytes)?),
        _ => None,
    };
    let list = decoded.as_ref().map_or(list, |text| text.as_bytes());
    if list.contains(&0) {
        return Err("has NUL bytes; --null reads such a list");
    }
    Ok(paths(list, b'\n', directory))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (units, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
    text.ok().filter(|_| odd.is_empty()).ok_or("starts as UTF-16, and is not valid as that")
}

/// A line loses its CR, and the first its byte-order mark, unless a file has them in its name.
fn paths(list: &[u8], separator: u8, directory: &Path) -> Vec<PathBuf> {
    let is_there = |name: &[u8]| directory.join(as_path(name)).symlink_metadata().is_ok();
    let mut paths = Vec::new();
    for (number, line) in list.split(|&byte| byte == separator).enumerate() {
        let unmarked = line.strip_prefix(BYTE_ORDER_MARK).filter(|_| number == 0).unwrap_or(line);
        let ending = usize::from(separator == b'\n' && line.ends_with(b"\r"));
        let plain = &unmarked[..unmarked.len() - ending];
        let mut exact = [line, &line[..line.len() - ending], unmarked].into_iter();
        let name = exact.find(|&name| name != plain && is_there(name)).unwrap_or(plain);
        if !name.is_empty() {
            paths.push(as_path(name).into_owned());
        }
    }
    paths
}
