//! Restores what the archive says twice: a root from its spare or its parity, those from the root,
//! and the header.

use super::survey::Survey;
use crate::archive::format::chunk::{self, Chunk, Place};
use crate::archive::format::root::MAX_ROOT_BYTES;
use crate::archive::format::spare::{self, LONG_ROOT_BYTES, SECTOR_BYTES};
use crate::archive::format::{Version, header, parity};
use crate::error::Result;

/// How sure it is that a root lay at a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// The header, a later root or a spare says so.
    Named,
    /// The chunk before it may be its parity.
    Slight,
}

/// Says whether the root is sound now.
pub fn root(survey: &mut Survey, place: Place, evidence: Evidence) -> Result<bool> {
    let stripe = parity::stripe_len(place.len);
    let may_mend = place.len <= MAX_ROOT_BYTES as u64
        && place.end() <= survey.image.end() + stripe.max(SECTOR_BYTES);
    if !may_mend || !survey.is_in_hole(place) {
        return Ok(survey.has(place));
    }
    survey.watcher.check_cancelled()?;
    let root = survey.image.bytes(place.offset, place.len)?;
    if survey.fill(place.offset, &root)? {
        return Ok(true);
    }
    // The sums are used without their checksums, which the same sector may have taken.
    let mut all_sums = Vec::new();
    if spare::is_before(&*survey.image, place)
        && let Some(spare) = spare::place_for(place)
    {
        all_sums.push((spare.offset + spare::START_BYTES as u64, place.len.min(SECTOR_BYTES)));
    }
    let parity_text = place.offset.checked_sub(chunk::CHECKSUM_BYTES + stripe);
    all_sums.extend(parity_text.map(|offset| (offset, stripe)));
    for (offset, width) in all_sums {
        let tries_all = evidence == Evidence::Named && place.len < LONG_ROOT_BYTES;
        let step = if tries_all { 1 } else { width.div_ceil(2) as usize };
        let sums = survey.image.bytes(offset, width)?;
        if let Some(root) = undo_burst(root.clone(), place.offset, sums, step) {
            return survey.fill(place.offset, &root);
        }
    }
    Ok(false)
}

/// The sums tell which bits are wrong in each column. A window as wide as they are slides over the
/// root with those bits flipped, and is tried at every `step` until it covers the burst.
fn undo_burst(mut root: Vec<u8>, offset: u64, mut wrong: Vec<u8>, step: usize) -> Option<Vec<u8>> {
    parity::add_stripes(&root, &mut wrong);
    let (width, mut has_changed) = (wrong.len(), false);
    for last in 0..root.len() {
        let bits = wrong[last % width];
        root[last] ^= bits;
        if let Some(left) = last.checked_sub(width) {
            root[left] ^= bits;
        }
        has_changed |= bits != 0;
        let is_due = (last + 1) % step == 0 || last + 1 == root.len();
        if is_due && std::mem::take(&mut has_changed) && is_root(&root, offset) {
            return Some(root);
        }
    }
    None
}

/// Both checksums, as one would pass by chance among so many tries.
fn is_root(bytes: &[u8], offset: u64) -> bool {
    Chunk::parse(bytes, offset, MAX_ROOT_BYTES).and_then(|it| it.unpack(&mut Vec::new())).is_ok()
}

/// Makes a sound root's parity and spare again, if they are damaged.
pub fn sums_of(survey: &mut Survey, root: Place) -> Result<()> {
    let len = parity::len_for(root.len);
    let Some(offset) = root.offset.checked_sub(len).filter(|&it| it >= header::len(Version::Two))
    else {
        return Ok(());
    };
    // A hole that starts elsewhere may be of other chunks, before a root that never had a spare.
    let spare = spare::place_for(root)
        .filter(|&it| survey.ending_at(it.offset).is_some() && survey.is_in_hole(it));
    let spare = spare.filter(|_| root.end() >= spare::LEAST_ARCHIVE_BYTES);
    if spare.is_none() && !survey.is_in_hole(Place { offset, len }) {
        return Ok(());
    }
    let bytes = survey.image.bytes(root.offset, root.len)?;
    survey.fill(offset, &parity::of(&bytes).place(offset))?;
    if let Some((place, chunk)) = spare.zip(spare::of(&bytes)) {
        survey.fill(place.offset, &chunk.place(place.offset))?;
    }
    Ok(())
}

/// Writes the header again if it is damaged, and the file ends with this root.
pub fn header(survey: &mut Survey, last: Option<header::Header>) -> Result<()> {
    let Some(header) = survey.header.or(last) else { return Ok(()) };
    let bytes = header::encode(header.version, header.lists_originals, Some(header.root));
    if survey.image.bytes(0, bytes.len() as u64)? != bytes
        && survey.is_in_hole(Place { offset: 0, len: bytes.len() as u64 })
    {
        survey.image.patch(0, &bytes)?;
    }
    survey.header = Some(header);
    Ok(())
}
