//! The header, which is rewritten in one piece to commit what was appended.

use twox_hash::XxHash3_64;

use super::chunk::Place;
use super::numbers::Fields;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};

pub const HEADER_BYTES: u64 = 32;
const MAGIC: [u8; 4] = [0xF9, b'S', b'A', b'R'];
const VERSION: u32 = 1;
/// A read that meets the write of a commit may see half of each header.
const ATTEMPTS: usize = 4;

const OTHER_FORMATS: [(usize, &[u8], &str); 8] = [
    (0, b"PK", "zip"),
    (257, b"ustar", "tar"),
    (0, b"\x1F\x8B", "gzip"),
    (0, b"\x28\xB5\x2F\xFD", "zstd"),
    (0, b"\xFD7zXZ", "xz"),
    (0, b"BZh", "bzip2"),
    (0, b"7z\xBC\xAF", "7z"),
    (0, b"\xF9SQ", "squeeze"),
];

/// The root is the last chunk, so its end is the committed length. Nothing is committed without.
pub fn encode(root: Option<Place>) -> Vec<u8> {
    let root = root.unwrap_or_default();
    let mut header = [MAGIC, VERSION.to_le_bytes()].concat();
    header.extend(root.end().to_le_bytes());
    header.extend(root.offset.to_le_bytes());
    header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
    header
}

/// Where the root is, and how long the file is.
pub fn read(source: &dyn ReadAt) -> Result<(Place, u64)> {
    let size = source.size().map_err(Error::Read)?;
    let start = || {
        let mut start = vec![0; size.min(512) as usize];
        source.read_exact_at(&mut start, 0).map_err(Error::Read).map(|()| start)
    };
    let mut root = decode(&start()?);
    for _ in 1..ATTEMPTS {
        if matches!(root, Err(Error::Checksum { .. })) {
            std::thread::yield_now();
            root = decode(&start()?);
        }
    }
    let root = root?;
    // An `add` may have committed since the size was asked for.
    let size = if size < root.end() { source.size().map_err(Error::Read)? } else { size };
    if size < root.end() {
        return Err(Error::ArchiveTruncated { expected: root.end(), found: size });
    }
    Ok((root, size))
}

fn decode(start: &[u8]) -> Result<Place> {
    if start.is_empty() || !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
        let has =
            |offset, magic| start.get(offset..).is_some_and(|it: &[u8]| it.starts_with(magic));
        let other = OTHER_FORMATS.iter().find(|(offset, magic, _)| has(*offset, magic));
        return Err(Error::NotArchive { looks_like: other.map(|other| other.2) });
    }
    let Some(header) = start.get(..HEADER_BYTES as usize) else {
        return Err(Error::ArchiveTruncated { expected: HEADER_BYTES, found: start.len() as u64 });
    };
    let mut fields = Fields(&header[MAGIC.len()..]);
    let version = u32::from_le_bytes(fields.array()?);
    if version != VERSION {
        return Err(Error::UnsupportedVersion(version.try_into().unwrap_or(u8::MAX)));
    }
    let mut number = || fields.array().map(u64::from_le_bytes);
    let (end, offset, expected) = (number()?, number()?, number()?);
    let found = XxHash3_64::oneshot(&header[..24]);
    if found != expected {
        let fold = |checksum: u64| (checksum >> 32 ^ checksum) as u32;
        return Err(Error::Checksum { expected: fold(expected), found: fold(found) });
    }
    if end == 0 {
        return Err(Error::Damaged("the archive was never finished"));
    }
    if !(HEADER_BYTES..end).contains(&offset) {
        return Err(Error::Damaged("the header points outside the archive"));
    }
    Ok(Place { offset, len: end - offset })
}
