//! Repairs: every sector of small archives, the roots of large ones, and other copies.

mod copies;
mod roots;
mod sectors;

use std::io::{self, Cursor};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use squeeze::archive::{Archive, Loss, ReadAt, RepairOptions, Repaired, repair};

use crate::common::*;

const SECTOR: usize = 4096;

fn try_mend(
    damaged: impl ReadAt + 'static,
    copies: &[&[u8]],
) -> squeeze::Result<(Vec<u8>, Repaired)> {
    let mut with = RepairOptions::default();
    with.write = options(1, 1);
    copies.iter().for_each(|copy| with.add_copy("copy", copy.to_vec()));
    repair(damaged, Cursor::new(b"what it held".to_vec()), with).map(|it| (it.0.into_inner(), it.1))
}

fn mend(damaged: &[u8], copies: &[&[u8]]) -> (Vec<u8>, Repaired) {
    try_mend(damaged.to_vec(), copies).unwrap()
}

#[track_caller]
fn assert_restores(damaged: &[u8], copies: &[&[u8]], sound: &[u8]) {
    let (mended, repaired) = mend(damaged, copies);
    assert!(repaired.is_exact && repaired.losses.is_empty() && mended == sound, "{repaired:?}");
}

/// The files of a repaired archive, which must be sound.
fn saved(mended: &[u8]) -> Files {
    open(mended).verify(|_, _| ()).unwrap();
    unpack(&open(mended)).unwrap()
}

fn zeroed(bytes: &[u8], part: Range<usize>) -> Vec<u8> {
    let mut damaged = bytes.to_vec();
    damaged[part.start..part.end.min(bytes.len())].fill(0);
    damaged
}

fn garbled(bytes: &[u8], part: Range<usize>) -> Vec<u8> {
    let mut damaged = bytes.to_vec();
    fastrand::Rng::with_seed(part.start as u64)
        .fill(&mut damaged[part.start..part.end.min(bytes.len())]);
    damaged
}

fn sector(number: usize) -> Range<usize> {
    number * SECTOR..(number + 1) * SECTOR
}

fn root_of(bytes: &[u8]) -> Range<usize> {
    u64::from_le_bytes(*bytes[16..].first_chunk().unwrap()) as usize..bytes.len()
}

fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

/// A source that notes each read, and fails those that touch its bad part.
#[derive(Default)]
struct Disk {
    bytes: Vec<u8>,
    bad: Range<usize>,
    is_far: bool,
    reads: Mutex<Vec<Range<usize>>>,
}

impl Disk {
    fn take_reads(&self) -> Vec<Range<usize>> {
        std::mem::take(&mut self.reads.lock().unwrap())
    }
}

impl ReadAt for Disk {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let read = position as usize..position as usize + buffer.len();
        self.reads.lock().unwrap().push(read.clone());
        if overlap(&read, &self.bad) {
            return Err(io::Error::other("a bad sector"));
        }
        self.bytes.read_exact_at(buffer, position)
    }

    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn is_near(&self) -> bool {
        !self.is_far
    }
}

/// For each member, the pages, books, histories and blocks that reading it takes. Roots are not among them.
fn needs(bytes: &[u8]) -> Vec<Vec<Range<usize>>> {
    let disk = Arc::new(Disk { bytes: bytes.to_vec(), ..Disk::default() });
    let archive = Archive::new(disk.clone()).unwrap();
    let members: Vec<_> = archive.members().map(Result::unwrap).collect();
    let needs_of = |name: &[u8]| {
        let archive = archive.reopened();
        disk.take_reads();
        archive.read(&archive.find(name).unwrap().unwrap()).unwrap();
        disk.take_reads()
    };
    members.iter().map(|member| needs_of(member.name())).collect()
}

fn has_lost_commit(repaired: &Repaired) -> bool {
    repaired.losses.iter().any(|loss| matches!(loss, Loss::Commit(_)))
}

#[test]
fn a_sound_archive_is_copied_without_its_tail() {
    let bytes = pack(&tree(20));
    assert_restores(&bytes, &[], &bytes);
    let (mended, repaired) = mend(&[&bytes[..], b"tail"].concat(), &[]);
    assert!(mended == bytes && repaired.losses.is_empty());
    assert_eq!((repaired.members, repaired.restored_bytes, repaired.uncommitted_bytes), (20, 0, 4));
}

#[test]
fn every_golden_archive_is_copied_mended_or_refused() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/archive/golden");
    for row in include_str!("../golden/expected.tsv").lines() {
        let name = row.split_once('\t').unwrap().0;
        let bytes = std::fs::read(format!("{folder}/{name}")).unwrap();
        match try_mend(bytes.clone(), &[]) {
            Ok((mended, repaired)) => {
                assert!(entries(&mended).is_ok(), "{name}");
                assert!(
                    !name.starts_with("good-") || repaired.is_exact && bytes.starts_with(&mended),
                    "{name}"
                );
            }
            Err(cause) => assert!(!name.starts_with("good-"), "{name}: {cause}"),
        }
    }
}

#[test]
fn a_sector_that_fails_to_be_read_costs_no_more_than_zeros_do() {
    let bytes = pack(&tree(300));
    let disk = Arc::new(Disk { bytes: bytes.clone(), bad: sector(20), ..Disk::default() });
    let (mended, repaired) = try_mend(disk.clone(), &[]).unwrap();
    assert_eq!(repaired.unreadable_bytes, SECTOR as u64);
    assert!(repaired.lost_members() > 0 && mended == mend(&zeroed(&bytes, sector(20)), &[]).0);
    assert_eq!(disk.take_reads().iter().filter(|read| overlap(read, &disk.bad)).count(), 2);
}

#[test]
fn what_follows_lost_or_inserted_bytes_is_found_again() {
    let (files, middle) = (tree(300), sector(20));
    let bytes = pack(&files);
    let expected = saved(&mend(&zeroed(&bytes, middle.start..middle.start + 3), &[]).0);
    for between in [&[][..], b"longer"] {
        let shifted = [&bytes[..middle.start], between, &bytes[middle.start + 3..]].concat();
        assert!(saved(&mend(&shifted, &[]).0) == expected);
    }
    assert!(expected.len() > 200);
}

#[test]
fn what_is_no_archive_is_refused_after_one_pass() {
    // Each third byte of the last starts what may be a long chunk.
    for bytes in
        [vec![], noise(1, 3 << 20), vec![0; 3 << 20], [1, 0xFE, 0x7F, 0xFF, 0x7F].repeat(1 << 16)]
    {
        let disk = Arc::new(Disk { bytes, ..Disk::default() });
        let error = try_mend(disk.clone(), &[]).unwrap_err();
        assert!(matches!(error, squeeze::Error::NotArchive { looks_like: None }), "{error}");
        let read: usize = disk.take_reads().iter().map(|it| it.len()).sum();
        assert!(read < disk.bytes.len() + SECTOR, "{read}");
    }
}

#[test]
fn a_damaged_sheet_loses_only_what_was_coded_with_it() {
    let mut with = options(1, 1);
    let sheet = include_bytes!("../../golden/good-full.freq");
    with.sheet = Some(squeeze::archive::Sheet::new(sheet).unwrap());
    let files = vec![("noise".to_string(), noise(1, 5000))];
    let bytes =
        finish(squeeze::archive::ArchiveWriter::new(Cursor::default(), with).unwrap(), &files);
    let (mended, repaired) = mend(&zeroed(&bytes, 100..110), &[]);
    assert!(saved(&mended) == files && repaired.losses.is_empty() && !repaired.is_exact);
}

#[test]
fn an_archive_of_a_later_format_is_refused_and_a_flipped_version_is_mended() {
    let sound = finish(appender(crate::versions::FIRST_FORMAT), &tree(1));
    let mut bytes = sound.clone();
    bytes[4] = 9;
    assert_restores(&bytes, &[], &sound);
    let checksum = twox_hash::XxHash3_64::oneshot(&bytes[..24]);
    bytes[24..32].copy_from_slice(&checksum.to_le_bytes());
    assert!(matches!(try_mend(bytes, &[]), Err(squeeze::Error::UnsupportedVersion(9))));
}
