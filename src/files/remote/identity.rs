//! Tells the archive that was opened from one that has taken its place.
//!
//! An answer with the first one's `ETag` is of the same file. One with another may come from a
//! replica, and serves once that replica has shown the same start, and the same *fingerprint*: the
//! last bytes of the root. They hold its checksum, and the root has a hash of all other checksums.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use super::fault::Fault;
use super::process::PerProcess;
use super::response::Version;
use crate::archive::Archive;
use crate::error::Error;
use crate::sync::lock;

const FINGERPRINT_BYTES: u64 = 16;
/// The header's field for format 1, whose root has no hash of the rest.
const FORMAT_1: (Range<usize>, [u8; 4]) = (4..8, 1u32.to_le_bytes());

pub struct Identity {
    first: Version,
    pub start: Vec<u8>,
    /// Unless nothing vouches for the archive.
    fingerprint_place: Option<Range<u64>>,
    /// As it first came, which is when the root is read.
    fingerprint: OnceLock<(Version, Vec<u8>)>,
    replicas: PerProcess<Mutex<Replicas>>,
}

#[derive(Default)]
struct Replicas {
    with_our_start: Vec<Version>,
    with_our_fingerprint: Vec<Version>,
}

/// The archive's size as its header states it, if it is longer than this start of it.
pub fn stated_size(start: &[u8]) -> Option<u64> {
    match Archive::new(start.to_vec()) {
        Err(Error::ArchiveTruncated { expected, .. }) => Some(expected),
        _ => None,
    }
}

pub fn changed() -> Fault {
    Fault::lasting("the archive was changed on the server while it was read")
}

impl Identity {
    pub fn new(first: Version, start: Vec<u8>) -> Self {
        let end = stated_size(&start).filter(|_| start.get(FORMAT_1.0) != Some(&FORMAT_1.1));
        let fingerprint_place = end.map(|end| end.saturating_sub(FINGERPRINT_BYTES)..end);
        Self {
            first,
            start,
            fingerprint_place,
            fingerprint: OnceLock::new(),
            replicas: PerProcess::default(),
        }
    }

    pub fn is_size_told(&self) -> bool {
        self.first.size.is_some()
    }

    /// Fails if what the server says of a file shows that it is another.
    pub fn check(&self, version: &Version) -> Result<(), Fault> {
        let may_be_replica =
            self.fingerprint_place.is_some() && self.first.may_have_size_of(version);
        if may_be_replica || self.first.may_be(version) { Ok(()) } else { Err(changed()) }
    }

    /// Learns from bytes that came from `position` on, and fails if they are another archive's.
    pub fn note(&self, version: &Version, position: u64, bytes: &[u8]) -> Result<(), Fault> {
        let part = |place: &Range<u64>| {
            let from = usize::try_from(place.start.checked_sub(position)?).ok()?;
            bytes.get(from..)?.get(..(place.end - place.start) as usize)
        };
        let compare = |found: &[u8], ours: &[u8], alike: &mut Vec<Version>| {
            if found != ours {
                return Err(changed());
            }
            if !alike.contains(version) {
                alike.push(version.clone());
            }
            Ok(())
        };
        let mut replicas = lock(self.replicas.get());
        if let Some(start) = part(&self.start_place()) {
            compare(start, &self.start, &mut replicas.with_our_start)?;
        }
        if let Some(fingerprint) = self.fingerprint_place.as_ref().and_then(part) {
            let (_, ours) = self.fingerprint.get_or_init(|| (version.clone(), fingerprint.into()));
            compare(fingerprint, ours, &mut replicas.with_our_fingerprint)?;
        }
        Ok(())
    }

    /// What this version has yet to show, before its bytes may be used.
    pub fn missing_proof(&self, version: &Version) -> Option<Range<u64>> {
        let replicas = lock(self.replicas.get());
        let is_among =
            |known: &Version, alike: &[Version]| known.may_be(version) || alike.contains(version);
        if !is_among(&self.first, &replicas.with_our_start) {
            return Some(self.start_place());
        }
        let known = self.fingerprint.get().map_or(&self.first, |(version, _)| version);
        self.fingerprint_place.clone().filter(|_| !is_among(known, &replicas.with_our_fingerprint))
    }

    fn start_place(&self) -> Range<u64> {
        0..self.start.len() as u64
    }
}
