//! Reads sheets from disk.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::failure::{About, Result};

/// The start of a file, up to `most` bytes.
pub fn read_start(path: &Path, most: usize) -> Result<Vec<u8>> {
    let file = File::open(path).about(path)?;
    let len = file.metadata().map_or(0, |metadata| metadata.len()).min(most as u64);
    let mut bytes = Vec::with_capacity(len as usize);
    file.take(most as u64).read_to_end(&mut bytes).about(path)?;
    Ok(bytes)
}

/// A sheet's text, unpacked if it was squeezed or gzipped, or enough of it for the library to refuse it as too large.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let bytes = read_start(path, squeeze::MAX_SHEET_BYTES + 1)?;
    Ok(match squeeze::unpack_sheet(&bytes).about(path)? {
        Cow::Owned(text) => text,
        Cow::Borrowed(_) => bytes,
    })
}

pub fn has_sheet_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "freq")
}
