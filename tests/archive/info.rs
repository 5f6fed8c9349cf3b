//! What an archive tells of itself, beside what is known to be in it.

use std::io::Cursor;

use squeeze::archive::{Attributes, Info, Share};

use crate::common::*;

fn info(bytes: &[u8]) -> Info {
    let info = open(bytes).info().unwrap();
    let parts = info.text_bytes + info.index_bytes + info.filter_bytes + info.superseded_bytes;
    assert_eq!(parts + info.original_bytes, bytes.len() as u64);
    info
}

#[track_caller]
fn assert_near(found: u64, expected: usize) {
    assert!(found.abs_diff(expected as u64) <= expected as u64 / 20, "{found} for {expected}");
}

fn share<'a>(shares: &'a [Share], name: &str) -> &'a Share {
    shares.iter().find(|share| share.name == name.as_bytes()).unwrap()
}

/// Each release changes one line of each file.
fn release(version: u64) -> Files {
    let file = |number| {
        let text = [lines(number, 200), lines(1000 * version + number, 1)].concat();
        (format!("app-1.{version}/{number}.c"), text)
    };
    (0..40).map(file).collect()
}

#[test]
fn every_byte_of_a_new_archive_has_a_use() {
    for files in [Vec::new(), tree(300), [release(1), release(2)].concat()] {
        let info = info(&pack(&files));
        assert_eq!((info.superseded_bytes, info.reclaimable_bytes), (0, 0));
        assert_eq!(info.files, files.len() as u64);
        assert_eq!(info.size, files.iter().map(|file| file.1.len() as u64).sum());
    }
    let mut options = options(1, 1);
    options.filters = false;
    let bare = finish(Writer::new(Cursor::default(), options).unwrap(), &tree(300));
    let usual = pack(&tree(300));
    assert_eq!(info(&bare).filter_bytes, 0);
    assert_near(info(&usual).filter_bytes, usual.len() - bare.len());
}

#[test]
fn text_is_divided_among_the_files_that_have_it() {
    let mut writer = writer();
    writer.add_folder("a", Attributes::FOLDER).unwrap();
    writer.add_link("a/link.bin", Attributes::FILE, "own.bin").unwrap();
    let (own, both) = (noise(1, 300_000), noise(2, 200_000));
    let files = [("a/own.bin", own), ("a/both.dat", both.clone()), ("b/.both", both)];
    let info = info(&finish(writer, &files.map(|(name, text)| (name.into(), text))));
    assert_eq!((info.files, info.folders, info.links, info.releases), (3, 1, 1, 0));
    let a = &info.top_folders[0];
    assert_eq!((&a.name[..], a.files, a.size), (&b"a"[..], 2, 500_000));
    assert_near(a.bytes, 400_000);
    assert_near(share(&info.top_folders, "b").bytes, 100_000);
    for (suffix, bytes) in [("bin", 300_000), ("dat", 100_000), ("", 100_000)] {
        assert_near(share(&info.suffixes, suffix).bytes, bytes);
    }
}

#[test]
fn only_what_no_member_needs_is_reclaimable() {
    let other = [("other/noise".into(), noise(1, 100_000))];
    let appends = [release(2), release(3), other.to_vec()];
    let bytes = appends.iter().fold(pack(&release(1)), |bytes, it| finish(appender(&bytes), it));
    let whole = info(&bytes);
    assert_eq!(whole.releases, 3);
    assert_near(whole.top_folders.iter().map(|it| it.bytes).sum(), bytes.len());
    let [first, last] = ["app-1.1", "app-1.3"].map(|it| share(&whole.top_folders, it).bytes);
    assert_near(last, first as usize);

    let without = |names: &[&str]| {
        let mut writer = appender(&bytes);
        names.iter().for_each(|name| _ = writer.remove(name).unwrap());
        finish(writer, &[])
    };
    // The later releases still copy nearly all of the first.
    assert!(info(&without(&["app-1.1"])).reclaimable_bytes < bytes.len() as u64 / 50);
    assert_near(info(&without(&["other"])).reclaimable_bytes, 100_000);
    let left = without(&["app-1.1", "app-1.2", "app-1.3"]);
    let repacked = open(&left).repack(Cursor::new(Vec::new()), options(1, 1)).unwrap();
    assert_near(info(&left).reclaimable_bytes, left.len() - repacked.into_inner().len());
}

#[test]
fn the_golden_archives_of_both_formats_add_up() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/archive/golden");
    let mut formats = std::collections::BTreeSet::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if name.starts_with("good-") && name.ends_with(".sqar") {
            let bytes = std::fs::read(entry.path()).unwrap();
            let archive = open(&bytes);
            let info = info(&bytes[..archive.committed_bytes() as usize]);
            assert_eq!(info.files + info.folders + info.links, archive.len(), "{name}");
            formats.insert(archive.format_version());
        }
    }
    assert!(formats.len() > 1);
}
