//! Lost headers, roots and pages.

use super::*;
use crate::versions::{add_each, releases, repacked, without};

fn large() -> (Vec<u8>, Files) {
    let mut files = vec![("noise".to_string(), noise(1, 1_000_000))];
    files.extend(tree(30));
    (pack(&files), files)
}

#[test]
fn with_no_header_only_the_members_of_the_first_sector_are_lost() {
    let releases = [tree(30), vec![("z".into(), lines(1, 500))]];
    let bytes = add_each(&releases);
    assert_restores(&zeroed(&bytes, 0..64), &[], &bytes);
    let (mended, repaired) = mend(&zeroed(&bytes, sector(0)), &[]);
    assert!(saved(&mended) == releases[1]);
    assert_eq!(repaired.lost_members(), 30);
}

#[test]
fn a_root_that_lacks_its_last_byte_is_restored() {
    let bytes = add_each(&releases(3));
    assert_restores(&bytes[..bytes.len() - 1], &[], &bytes);
    assert_restores(&zeroed(&bytes[..bytes.len() - 1], 0..64), &[], &bytes);
}

#[test]
fn a_large_archive_outlasts_any_sector_on_its_root_and_any_short_cut() {
    let one = large().0;
    let two = finish(appender(&one), &releases(1)[0]);
    for bytes in [&one, &two, &repacked(&two)] {
        let root = root_of(bytes);
        for start in [root.end - SECTOR, root.end - 3000, root.start - 30, root.start, root.end - 1]
        {
            assert_restores(&zeroed(bytes, start..start + SECTOR), &[], bytes);
            assert_restores(&garbled(bytes, start..start + SECTOR), &[], bytes);
            assert_restores(&bytes[..start], &[], bytes);
        }
        // The sector takes the end of the sums, and the start of the root.
        let start = root.start + 20 - SECTOR;
        assert_restores(&garbled(bytes, start..start + SECTOR), &[], bytes);
        assert_restores(&zeroed(&bytes[..root.start - 99], 0..64), &[], bytes);
    }
    assert_restores(&zeroed(&two, one.len() - SECTOR..one.len()), &[], &two);
}

#[test]
fn so_does_a_root_of_several_sectors_and_one_that_has_no_spare() {
    for (pages, is_long) in [(4, false), (22, true)] {
        // So many long names fill a page.
        let name = |number: u64| {
            noise(number, 3300)
                .iter()
                .flat_map(|it| [it >> 4, it & 15])
                .map(|it| char::from(b'a' + it))
                .collect()
        };
        let mut files: Files = (0..39 * pages).map(|it| (name(it), vec![])).collect();
        files.push(("noise".into(), noise(1, 600_000)));
        let bytes = pack(&files);
        let root = root_of(&bytes);
        assert!(root.len() > 2 * SECTOR && (root.len() >= 16 * SECTOR) == is_long, "{root:?}");
        for start in [root.start - 2000, root.start + 5555, root.end - SECTOR] {
            assert_restores(&garbled(&bytes, start..start + SECTOR), &[], &bytes);
        }
        assert_restores(&bytes[..root.end - SECTOR], &[], &bytes);
    }
}

#[test]
fn a_commit_is_put_together_from_its_chunks_when_its_root_is_lost() {
    let mut files = crate::writing::mixed();
    files.extend(releases(3).concat());
    files.extend(tree(200).into_iter().map(|(name, text)| (format!("tree/{name}"), text)));
    for level in [1, 9] {
        let writer = squeeze::archive::ArchiveWriter::new(Cursor::default(), options(level, 2));
        let bytes = finish(writer.unwrap(), &files);
        let root = root_of(&bytes);
        // All of its spare goes too, if it has one.
        let spare = memchr::memmem::rfind(&bytes, b"\xF9SPR").map(|mark| mark - 5);
        let cut = &bytes[..spare.unwrap_or(root.start - 5)];
        for damaged in [cut.to_vec(), zeroed(cut, 0..64)] {
            let (mended, repaired) = mend(&damaged, &[]);
            assert!(saved(&mended) == saved(&bytes));
            assert!(matches!(repaired.losses[..], [Loss::Commit(_)]), "{repaired:?}");
        }
    }
}

#[test]
fn so_is_one_of_the_level_ultra() {
    let bytes = include_bytes!("../golden/good-2-ultra-releases.sqar");
    let root = root_of(bytes);
    assert!(saved(&mend(&zeroed(bytes, root), &[]).0) == saved(bytes));
}

#[test]
fn a_removal_whose_root_is_lost_is_undone_aloud() {
    let releases = releases(3);
    let before = add_each(&releases);
    let after = without(&before, "v001");
    let (mended, repaired) = mend(&zeroed(&after, before.len()..after.len()), &[]);
    assert!(saved(&mended) == releases.concat());
    assert_eq!(repaired.losses, [Loss::Commit(before.len() as u64..after.len() as u64)]);
}

#[test]
fn a_lost_page_gives_way_to_the_one_that_it_replaced() {
    let (before, files) = large();
    let after = finish(appender(&before), &[("src/new".into(), vec![])]);
    let (mended, repaired) = mend(&zeroed(&after, before.len() + 5..before.len() + 9), &[]);
    assert!(saved(&mended) == files);
    let [Loss::Names(names), older @ ..] = &repaired.losses[..] else { panic!("{repaired:?}") };
    assert_eq!((&names.first[..], &names.next, names.members), (&b"noise"[..], &None, 32));
    assert!(
        older.iter().eq(&files.into_iter().map(|it| Loss::Older(it.0.into())).collect::<Vec<_>>())
    );
    assert_eq!(repaired.lost_members(), 1);
}

#[test]
fn the_root_of_an_archive_within_is_never_taken() {
    let inner = pack(&[("inner".into(), noise(1, 20_000))]);
    let files = vec![("a".to_string(), inner.clone())];
    let bytes = pack(&files);
    let end = memchr::memmem::find(&bytes, &inner).expect("it is stored as it is") + inner.len();
    assert!(saved(&mend(&zeroed(&bytes, root_of(&bytes)), &[]).0) == files);
    for damaged in [zeroed(&bytes[..end], 0..70), zeroed(&bytes, 0..70)] {
        assert!(try_mend(damaged, &[]).ok().is_none_or(|(mended, _)| saved(&mended).is_empty()));
    }
}
