//! The header, which is rewritten in one piece to commit what was appended. Version 2 has it twice.

use twox_hash::XxHash3_64;

use super::Version;
use super::chunk::{COPY_BYTES, Place};
use super::numbers::Fields;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};

const MAGIC: [u8; 4] = [0xF9, b'S', b'A', b'R'];
/// A read that meets the write of a commit may see half of each header.
const ATTEMPTS: usize = 4;
/// Version 2 with originals. It has a number of its own so that a release which would drop them
/// refuses the archive. 3 is taken: it is the unknown version of a golden file.
const WITH_ORIGINALS: u32 = 4;

/// So much of a file's start tells its format.
pub const TELLING_BYTES: u64 = 512;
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

#[derive(Clone, Copy, Default)]
pub struct Header {
    pub version: Version,
    pub lists_originals: bool,
    /// The root is the last chunk, so its end is the committed length.
    pub root: Place,
    /// Whether the two copies differ.
    pub is_damaged: bool,
    pub file_bytes: u64,
}

/// Where the first chunk lies.
pub fn len(version: Version) -> u64 {
    COPY_BYTES * version as u64
}

/// The version that the header states.
pub fn number(version: Version, lists_originals: bool) -> u32 {
    if lists_originals { WITH_ORIGINALS } else { version as u32 }
}

/// Nothing is committed without a root.
pub fn encode(version: Version, lists_originals: bool, root: Option<Place>) -> Vec<u8> {
    let root = root.unwrap_or_default();
    let mut header = [MAGIC, number(version, lists_originals).to_le_bytes()].concat();
    header.extend(root.end().to_le_bytes());
    header.extend(root.offset.to_le_bytes());
    header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
    header.repeat(version as usize)
}

pub fn read(source: &dyn ReadAt) -> Result<Header> {
    let size = source.size().map_err(Error::Read)?;
    let start = || {
        let mut start = vec![0; size.min(TELLING_BYTES) as usize];
        source.read_exact_at(&mut start, 0).map_err(Error::Read).map(|()| start)
    };
    let mut header = decode(&start()?);
    for _ in 1..ATTEMPTS {
        if matches!(header, Err(Error::Checksum { .. }) | Ok(Header { is_damaged: true, .. })) {
            std::thread::yield_now();
            header = decode(&start()?);
        }
    }
    let header = header?;
    let end = header.root.end();
    // An `add` may have committed since the size was asked for.
    let file_bytes = if size < end { source.size().map_err(Error::Read)? } else { size };
    if file_bytes < end {
        return Err(Error::ArchiveTruncated { expected: end, found: file_bytes });
    }
    Ok(Header { file_bytes, ..header })
}

/// Whether the first copy is as it was written, whatever its version.
pub fn has_checksum(start: &[u8]) -> bool {
    let checksum = |fields| XxHash3_64::oneshot(fields).to_le_bytes();
    start.split_at_checked(24).is_some_and(|(fields, rest)| rest.starts_with(&checksum(fields)))
}

pub fn decode(start: &[u8]) -> Result<Header> {
    let (first, rest) = start.split_at(start.len().min(COPY_BYTES as usize));
    let header = match decode_copy(start) {
        Ok(header) => header,
        Err(cause) => {
            decode_copy(rest).ok().filter(|it| it.version == Version::Two).ok_or(cause)?
        }
    };
    let is_damaged = header.version == Version::Two && !rest.starts_with(first);
    Ok(Header { is_damaged, ..header })
}

fn decode_copy(start: &[u8]) -> Result<Header> {
    if start.is_empty() || !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
        let has =
            |offset, magic| start.get(offset..).is_some_and(|it: &[u8]| it.starts_with(magic));
        let other = OTHER_FORMATS.iter().find(|(offset, magic, _)| has(*offset, magic));
        return Err(Error::NotArchive { looks_like: other.map(|other| other.2) });
    }
    let Some(header) = start.get(..COPY_BYTES as usize) else {
        return Err(Error::ArchiveTruncated { expected: COPY_BYTES, found: start.len() as u64 });
    };
    let mut fields = Fields(&header[MAGIC.len()..]);
    let (version, lists_originals) = match u32::from_le_bytes(fields.array()?) {
        1 => (Version::One, false),
        2 => (Version::Two, false),
        WITH_ORIGINALS => (Version::Two, true),
        other => return Err(Error::UnsupportedVersion(other.try_into().unwrap_or(u8::MAX))),
    };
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
    if !(len(version)..end).contains(&offset) {
        return Err(Error::Damaged("the header points outside the archive"));
    }
    let root = Place { offset, len: end - offset };
    Ok(Header { version, lists_originals, root, ..Header::default() })
}
