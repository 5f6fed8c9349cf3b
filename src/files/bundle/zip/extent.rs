//! Finds where a zip lies in a file that may have other bytes before and after it.

use std::fs::File;
use std::io;

use memchr::memmem;

use super::{END_SIGNATURE, MEMBER_HEADER_BYTES, MEMBER_SIGNATURE};
use crate::archive::ReadAt;
use crate::files::bundle::tar::BLOCK_BYTES;

const DIRECTORY_SIGNATURE: &[u8] = b"PK\x01\x02";
const END64_SIGNATURE: &[u8] = b"PK\x06\x06";
const LOCATOR_SIGNATURE: &[u8] = b"PK\x06\x07";
const END_BYTES: usize = 22;
/// Zip64's end record and its locator come before the plain end record.
const END64_BYTES: usize = 56 + LOCATOR_BYTES;
const LOCATOR_BYTES: usize = 20;
/// The end record is looked for this far from the file's end, a window at a time.
const MOST_TRAILING_BYTES: u64 = 64 << 20;
const WINDOW_BYTES: u64 = 128 << 10;
/// A member's header has a name and an extra field of up to 64 KiB each.
const MOST_HEADER_BYTES: u64 = MEMBER_HEADER_BYTES as u64 + (128 << 10);
/// A tar has at least this many zeros after a zip that it holds.
const TAR_END_BYTES: u64 = 1024;
const TAR_MAGIC_OFFSET: usize = 257;

pub struct Extent {
    /// Where its offsets count from. The crate works that out only without Zip64.
    pub start: u64,
    /// Where its end record ends, and where the comment after that does.
    pub record_end: u64,
    pub end: u64,
}

/// The bytes from `start` up to `end`.
fn bytes(file: &File, start: u64, end: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; (end - start) as usize];
    file.read_exact_at(&mut bytes, start).map(|()| bytes)
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Extent {
    /// By the last end record that leads to a directory.
    pub fn find(file: &File, size: u64) -> io::Result<Option<Self>> {
        let mut end = size;
        while end > size.saturating_sub(MOST_TRAILING_BYTES) {
            let start = end.saturating_sub(WINDOW_BYTES);
            let window = bytes(file, start, size.min(end + END_BYTES as u64 - 1))?;
            for at in memmem::rfind_iter(&window, END_SIGNATURE) {
                if let Some(record) = window[at..].first_chunk()
                    && let Some(extent) = Self::of(file, size, record, start + at as u64)?
                {
                    return Ok(Some(extent));
                }
            }
            end = start;
        }
        Ok(None)
    }

    fn of(file: &File, size: u64, record: &[u8; END_BYTES], at: u64) -> io::Result<Option<Self>> {
        let before = bytes(file, at.saturating_sub(END64_BYTES as u64), at)?;
        let has_locator = before
            .last_chunk::<LOCATOR_BYTES>()
            .is_some_and(|it| it.starts_with(LOCATOR_SIGNATURE));
        let (directory_end, directory_bytes, directory_offset) =
            if before.len() == END64_BYTES && before.starts_with(END64_SIGNATURE) {
                (at - END64_BYTES as u64, number(&before[40..48]), number(&before[48..56]))
            } else {
                (at, number(&record[12..16]), number(&record[16..20]))
            };
        let start = directory_end.saturating_sub(directory_offset.saturating_add(directory_bytes));
        let record_end = at + END_BYTES as u64;
        let end = size.min(record_end + number(&record[20..]));
        let is_real = match directory_end.checked_sub(directory_bytes) {
            _ if has_locator => true,
            None => false,
            // Only its place can tell an empty zip from a signature and some zeros.
            Some(_) if directory_bytes == 0 => at == 0 || end == size,
            Some(first) => bytes(file, first, first + 4)? == DIRECTORY_SIGNATURE,
        };
        Ok(is_real.then_some(Self { start, record_end, end }))
    }

    /// Whether it is only a member of a tar whose first header is damaged, or of a zip that is cut.
    pub fn is_nested(&self, file: &File, size: u64) -> io::Result<bool> {
        let before = bytes(file, self.start.saturating_sub(MOST_HEADER_BYTES), self.start)?;
        let ends_at_start = |at: usize| {
            before[at..].first_chunk::<MEMBER_HEADER_BYTES>().is_some_and(|header| {
                let len =
                    MEMBER_HEADER_BYTES as u64 + number(&header[26..28]) + number(&header[28..]);
                len == (before.len() - at) as u64
            })
        };
        if memmem::find_iter(&before, MEMBER_SIGNATURE).any(ends_at_start) {
            return Ok(true);
        }
        if size - self.end < TAR_END_BYTES {
            return Ok(false);
        }
        let has_magic = |block: &[u8]| block[TAR_MAGIC_OFFSET..].starts_with(b"ustar");
        let is_whole_blocks = |len: u64| len.is_multiple_of(BLOCK_BYTES as u64);
        let ends_as_tar = is_whole_blocks(size)
            && bytes(file, size - TAR_END_BYTES, size)?.iter().all(|&byte| byte == 0);
        let header = before.last_chunk::<BLOCK_BYTES>().filter(|_| is_whole_blocks(self.start));
        Ok(has_magic(&bytes(file, 0, BLOCK_BYTES as u64)?)
            || header.is_some_and(|header| has_magic(header) || ends_as_tar))
    }
}
