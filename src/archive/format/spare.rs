//! A root's spare: sums of the root that lie a whole sector before it, so that no one bad sector
//! and no short cut takes both. Only a repair reads it.

use super::chunk::{self, CHECKSUM_BYTES, Place, Unplaced};
use super::parity;
use crate::archive::storage::ReadAt;

pub const SECTOR_BYTES: u64 = 4096;
/// An archive of this length gives its roots spares. A sector is then under half a percent of it.
pub const LEAST_ARCHIVE_BYTES: u64 = 1_000_000;
/// The parity of so long a root mends a whole sector by itself.
pub const LONG_ROOT_BYTES: u64 = 16 * SECTOR_BYTES;

const MARK: [u8; 4] = [0xF9, b'S', b'P', b'R'];
/// The chunk's method and lengths, the mark, and the root's length. The sums follow.
pub const START_BYTES: usize = 13;

/// Zeros follow the sums of a short root, until that starts a sector after them.
fn sums_len(root_len: u64) -> u64 {
    let room = SECTOR_BYTES.saturating_sub(CHECKSUM_BYTES + parity::len_for(root_len));
    root_len.min(SECTOR_BYTES).max(room)
}

/// How long the chunk is that lies just before a root's parity. A long root has none.
pub fn len_for(root_len: u64) -> u64 {
    match root_len {
        LONG_ROOT_BYTES.. => 0,
        _ => START_BYTES as u64 + sums_len(root_len) + CHECKSUM_BYTES,
    }
}

/// Where the root's spare lies, if it has one.
pub fn place_for(root: Place) -> Option<Place> {
    let len @ 1.. = len_for(root.len) else { return None };
    Some(Place { offset: root.offset.checked_sub(parity::len_for(root.len) + len)?, len })
}

pub fn of(root: &[u8]) -> Option<Unplaced> {
    (len_for(root.len() as u64) > 0).then(|| {
        let mut sums = vec![0; SECTOR_BYTES as usize];
        parity::add_stripes(root, &mut sums);
        sums.truncate(sums_len(root.len() as u64) as usize);
        Unplaced::stored(&[&MARK[..], &(root.len() as u32).to_le_bytes(), &sums].concat())
    })
}

/// The root that a spare at `offset` stands for, by its start alone, as its end may be damaged.
pub fn root_after(source: &dyn ReadAt, offset: u64) -> Option<Place> {
    let mut start = [0; START_BYTES];
    source.read_exact_at(&mut start, offset).ok()?;
    let (rest, len) = start.split_last_chunk()?;
    let len = u32::from_le_bytes(*len).into();
    let is_spare = rest.ends_with(&MARK) && chunk::len_of(&start).ok()? == len_for(len);
    is_spare.then(|| Place { offset: offset + len_for(len) + parity::len_for(len), len })
}

/// Whether a spare starts where that of this root would.
pub fn is_before(source: &dyn ReadAt, root: Place) -> bool {
    place_for(root).is_some_and(|spare| root_after(source, spare.offset) == Some(root))
}

/// Whether the root outlasts the loss of a sector. One whose spare cannot be read is taken not to.
pub fn is_safe(source: &dyn ReadAt, root: Place) -> bool {
    root.len >= LONG_ROOT_BYTES || is_before(source, root)
}
