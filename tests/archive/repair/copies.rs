//! Damaged parts from other copies, and copies that are none.

use super::*;
use crate::versions::{FIRST_FORMAT, add_each, releases, repacked};

fn archive() -> Vec<u8> {
    releases(4).iter().fold(pack(&tree(100)), |bytes, files| finish(appender(&bytes), files))
}

#[test]
fn two_copies_that_are_damaged_in_any_two_sectors_give_the_original() {
    let first_format = releases(2)
        .iter()
        .fold(FIRST_FORMAT.to_vec(), |bytes, it| finish(appender(&bytes), &it[..9]));
    for bytes in [add_each(&releases(9)), first_format] {
        let sectors = bytes.len().div_ceil(SECTOR);
        for (one, other) in (0..sectors).flat_map(|one| (0..sectors).map(move |other| (one, other)))
        {
            let spoil = [zeroed, garbled][(one + other / 2) % 2];
            if one != other {
                assert_restores(
                    &spoil(&bytes, sector(one)),
                    &[&garbled(&bytes, sector(other))],
                    &bytes,
                );
            }
        }
    }
}

#[test]
fn one_chunk_is_put_together_from_many_parts() {
    let bytes = pack(&[("a".into(), noise(1, 100_000))]);
    let spoil = |how: fn(&[u8], Range<usize>) -> Vec<u8>, parts: &[Range<usize>]| {
        parts.iter().fold(bytes.clone(), |bytes, part| how(&bytes, part.clone()))
    };
    let (even, odd): (Vec<_>, Vec<_>) =
        (1..11).map(|it| (sector(2 * it), sector(2 * it + 1))).unzip();
    assert_restores(&spoil(zeroed, &even), &[&spoil(zeroed, &odd)], &bytes);
    assert_restores(&spoil(garbled, &even[..4]), &[&spoil(garbled, &odd[..4])], &bytes);
    assert_restores(&garbled(&bytes, 5000..5100), &[&garbled(&bytes, 5100..5300)], &bytes);
    let (mended, repaired) = mend(&zeroed(&bytes, sector(3)), &[&garbled(&bytes, sector(3))]);
    assert!(saved(&mended).is_empty() && repaired.losses == [Loss::Member(b"a".into())]);
}

#[test]
fn a_copy_may_be_older_or_newer_and_several_may_help() {
    let old = archive();
    let new = finish(appender(&old), &[("new".into(), lines(1, 900))]);
    assert_restores(&zeroed(&new, sector(3)), &[&old], &new);
    assert_restores(&zeroed(&old, sector(0)), &[&new], &old);
    assert_restores(&old[..9000], &[&new], &old);
    assert_restores(&zeroed(&old[..9000], 0..64), &[&new], &new);
    let both = zeroed(&zeroed(&old, sector(2)), sector(20));
    assert_restores(&both, &[&zeroed(&old, sector(2)), &zeroed(&old, sector(20))], &old);
}

#[test]
fn only_the_damaged_chunks_are_fetched() {
    let bytes = pack(&tree(1000));
    let from = |damaged: Vec<u8>, bad: Range<usize>| {
        let copy = Arc::new(Disk { bytes: bytes.clone(), is_far: true, bad, ..Disk::default() });
        let mut with = RepairOptions::default();
        with.add_copy("far", copy.clone());
        repair(damaged, Cursor::new(Vec::new()), with)
            .map(|(_, repaired)| (repaired, copy.take_reads()))
    };
    let (repaired, reads) = from(zeroed(&bytes, sector(60)), 0..0).unwrap();
    let fetched: usize = reads.iter().map(|it| it.len()).sum();
    assert!(repaired.is_exact && reads.len() <= 3 && 10 * fetched < bytes.len(), "{reads:?}");
    assert_eq!(fetched as u64, repaired.copies[0].taken_bytes + 8);
    assert!(from(bytes.clone(), 0..0).unwrap().1.is_empty());
    let error = from(zeroed(&bytes, sector(60)), sector(60)).unwrap_err();
    assert_eq!(error.to_string(), "cannot read: the copy far: a bad sector");
}

#[test]
fn another_archive_gives_nothing_even_where_its_chunks_would_fit() {
    let twin = |seed| vec![("a".to_string(), noise(seed, 9000)), ("b".to_string(), lines(1, 400))];
    let [ours, theirs] = [1, 2]
        .map(|seed| twin(seed).chunks(1).fold(pack(&[]), |bytes, it| finish(appender(&bytes), it)));
    for other in [theirs.clone(), repacked(&ours), archive()] {
        let (mended, repaired) = mend(&zeroed(&ours, 500..600), &[&other]);
        assert!(saved(&mended) == twin(1)[1..] && repaired.copies[0].differs);
    }
    // With no root to tell the two apart, only the member's tag does.
    let [ours, theirs] = [1, 2].map(|seed| finish(appender(FIRST_FORMAT), &twin(seed)[..1]));
    let (mended, repaired) = mend(&zeroed(&ours, 500..600), &[&theirs]);
    assert!(saved(&mended).is_empty() && repaired.losses == [Loss::Member(b"a".into())]);
}

#[test]
fn a_copy_with_other_appends_gives_the_commits_that_both_have() {
    let old = archive();
    let [ours, theirs] =
        [1, 2].map(|seed| finish(appender(&old), &[("new".into(), noise(seed, 900))]));
    assert_restores(&zeroed(&ours, sector(3)), &[&theirs], &ours);
    let (mended, repaired) = mend(&zeroed(&ours, old.len() + 99..old.len() + 199), &[&theirs]);
    assert!(saved(&mended) == saved(&old) && repaired.copies[0].differs);
}
