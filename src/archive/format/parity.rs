//! Parity for a root. The root is cut into eight stripes, and their XOR repairs a
//! burst of damage within one.

use super::chunk::{self, Chunk, Place, Unplaced};
use super::root::MAX_ROOT_BYTES;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};

const STRIPES: u64 = 8;

pub fn stripe_len(root_len: u64) -> u64 {
    root_len.div_ceil(STRIPES)
}

/// The lengths of the roots that have stripes of this length.
pub fn root_lens(stripe_len: u64) -> std::ops::RangeInclusive<u64> {
    (STRIPES * stripe_len).saturating_sub(STRIPES - 1)..=STRIPES * stripe_len
}

/// How long the chunk is that lies just before a root of this length.
pub fn len_for(root_len: u64) -> u64 {
    chunk::stored_len(stripe_len(root_len))
}

pub fn of(root: &[u8]) -> Unplaced {
    let mut parity = vec![0; stripe_len(root.len() as u64) as usize];
    add_stripes(root, &mut parity);
    Unplaced::stored(&parity)
}

pub fn add_stripes(root: &[u8], parity: &mut [u8]) {
    for stripe in root.chunks(parity.len()) {
        parity.iter_mut().zip(stripe).for_each(|(sum, byte)| *sum ^= byte);
    }
}

/// The text of a root, which is mended if it is damaged and its parity allows.
pub fn read_root(source: &dyn ReadAt, place: Place) -> Result<Vec<u8>> {
    let mut root = Vec::new();
    place.read(source, MAX_ROOT_BYTES, &mut root)?;
    match unpack(&root, place) {
        Err(cause @ Error::Checksum { .. }) => mend(source, place, root).ok_or(cause),
        text => text,
    }
}

fn unpack(root: &[u8], place: Place) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    Chunk::parse(root, place.offset, MAX_ROOT_BYTES)?.unpack(&mut text).map(|()| text)
}

/// The parity tells which bits are wrong in each column, and the checksums tell in which stripe.
fn mend(source: &dyn ReadAt, place: Place, mut root: Vec<u8>) -> Option<Vec<u8>> {
    let (len, stripe) = (len_for(place.len), stripe_len(place.len) as usize);
    let parity = Place { offset: place.offset.checked_sub(len)?, len };
    let mut wrong =
        chunk::read_text(source, parity, stripe).ok().filter(|it| it.len() == stripe)?;
    add_stripes(&root, &mut wrong);
    let flip = |root: &mut [u8], start: usize| {
        let window = root.iter_mut().enumerate().skip(start).take(stripe);
        window.for_each(|(index, byte)| *byte ^= wrong[index % stripe]);
    };
    // Windows overlap, so that one holds any burst of up to half a stripe.
    (0..root.len()).step_by(stripe.div_ceil(2)).find_map(|start| {
        flip(&mut root, start);
        unpack(&root, place).inspect_err(|_| flip(&mut root, start)).ok()
    })
}
