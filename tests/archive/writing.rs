//! What goes into an archive comes out, and takes no more room than it must.

use std::io::{self, Cursor, Read};
use std::ops::ControlFlow;

use squeeze::archive::{ArchiveWriter, Attributes, Kind, Sheet, Time, Watcher, WriteOptions};
use squeeze::{Compressor, Error, Level, Model};

use crate::common::*;

/// More than the writer holds of one file at a time.
const LONG_BYTES: usize = 33 << 20;

pub fn mixed() -> Files {
    let mut files = tree(200);
    files.extend([
        ("t/empty".into(), vec![]),
        ("t/long.cpp".into(), source(1, 700_000)),
        ("t/noise.png".into(), noise(1, 300_000)),
        ("t/one".into(), vec![0]),
        ("t/one-line.json".into(), b"[1,2,3],".repeat(50_000)),
        ("t/windows.c".into(), b"int x;\r\n".repeat(100)),
    ]);
    files
}

#[test]
fn every_level_gives_the_same_bytes_on_any_threads_and_in_any_order() {
    let (files, mut backwards) = (mixed(), mixed());
    backwards.reverse();
    for level in [1, 3, 6, 9] {
        let writer =
            |threads| ArchiveWriter::new(Cursor::default(), options(level, threads)).unwrap();
        let bytes = finish(writer(1), &files);
        assert_holds(&bytes, &files);
        assert!(bytes == finish(writer(5), &backwards), "level {level}");
    }
}

#[test]
fn versions_of_a_large_file_do_not_overfill_the_largest_blocks() {
    let files: Files = (0..2).map(|it| (format!("{it}/data"), noise(it, 5 << 20))).collect();
    assert_holds(
        &finish(ArchiveWriter::new(Cursor::default(), options(9, 2)).unwrap(), &files),
        &files,
    );
}

#[test]
fn an_archive_may_be_empty() {
    let bytes = pack(&[]);
    assert_holds(&bytes, &[]);
    assert_eq!(open(&bytes).find("a").unwrap(), None);
    assert_holds(&finish(appender(&bytes), &tree(2)), &tree(2));
}

#[test]
fn kinds_names_and_attributes_are_kept() {
    let (early, late) = (Time::new(-1_000_000_000, 5), Time::new(i64::MAX, 999_999_999));
    let long = vec![b'x'; 65_535];
    let mut writer = writer();
    writer.add(b"\xFF\n", Attributes::new(0o104_755, early), b"text").unwrap();
    writer.add_folder("a/", Attributes::new(0o1777, late)).unwrap();
    writer.add_link(&long, Attributes::FOLDER, &long).unwrap();
    assert_eq!(writer.add_copy("A", Attributes::FILE, b"./\xFF\n").unwrap(), Some(4));
    assert_eq!(writer.add_copy("B", Attributes::FILE, "a").unwrap(), None);
    for name in [&b""[..], b"a\0b", &[b'x'; 65_536]] {
        assert!(matches!(writer.add(name, Attributes::FILE, b""), Err(Error::InvalidName(_))));
    }
    let archive = open(&finish(writer, &[]));
    let members: Vec<_> = archive.members().map(Result::unwrap).collect();
    let described = members.iter().map(|it| (it.name(), it.kind(), it.attributes(), it.target()));
    assert!(described.eq([
        (&b"A"[..], Kind::File, Attributes::FILE, None),
        (b"a", Kind::Folder, Attributes::new(0o1777, late), None),
        (&long, Kind::Link, Attributes::FOLDER, Some(&long[..])),
        (b"\xFF\n", Kind::File, Attributes::new(0o4755, early), None),
    ]));
    assert_eq!(archive.read(&members[0]).unwrap(), b"text");
    assert_eq!(Time::from(early.to_system_time().unwrap()), early);
}

#[test]
fn the_later_of_two_names_wins() {
    let file = |name: &str, text: &str| (name.to_owned(), text.as_bytes().to_vec());
    let bytes = pack(&[file("b", "1"), file("a", "2"), file("./b", "3"), file("a", "4")]);
    assert_holds(&bytes, &[file("a", "4"), file("./b", "3")]);
}

#[test]
fn in_a_tree_the_newer_of_a_file_and_what_lies_below_it_wins() {
    let files = |names: &str| -> Files { names.split(' ').map(|it| (it.into(), vec![])).collect() };
    for (old, new, left) in [
        ("d/x d/y/z d.c", "d", "d d.c"),
        ("d e", "d/y/x", "d/y/x e"),
        ("e", "d/x d d/y", "d/y e"),
        ("d/old", "d d/new", "d/new"),
    ] {
        let mut writer = appender(&pack(&files(old)));
        writer.keep_tree();
        assert_holds(&finish(writer, &files(new)), &files(left));
    }
    assert_holds(&pack(&files("d/x d")), &files("d d/x"));
}

#[test]
fn removals_and_renames_act_in_the_order_of_the_calls() {
    let files =
        |names: &str| -> Files { names.split(' ').map(|it| (it.into(), vec![1])).collect() };
    let mut writer = appender(&pack(&files("a/1 a/2 ab b/1")));
    files("a/2 a/3 new/top/1 new/top/2")
        .iter()
        .for_each(|it| writer.add(&it.0, Attributes::FILE, &it.1).unwrap());
    assert_eq!(["a/", "./a", "c"].map(|name| writer.remove(name).unwrap()), [3, 0, 0]);
    assert_eq!(["new/top", "b"].map(|name| writer.rename(name, "a").unwrap()), [2, 0]);
    assert_holds(&finish(writer, &[]), &files("a/1 a/2 ab b/1"));
    let mut writer = appender(&pack(&files("a b")));
    assert_eq!(writer.remove(".").unwrap(), 2);
    assert_holds(&finish(writer, &[]), &[]);
}

#[test]
fn blocks_have_the_size_that_is_asked_for_and_filters_may_be_left_out() {
    let packed = |block_bytes, filters| {
        let mut options = options(1, 2);
        (options.block_bytes, options.filters) = (block_bytes, filters);
        ArchiveWriter::new(Cursor::default(), options).map(|writer| finish(writer, &tree(200)))
    };
    let (usual, bare) = (packed(None, true).unwrap(), packed(None, false).unwrap());
    assert!((1000..800_000 * 12 / 1000).contains(&(usual.len() - bare.len())));
    let (archive, source) =
        crate::reading::Counted::open_near(packed(Some(16 << 10), false).unwrap());
    assert!(unpack(&archive).unwrap() == tree(200));
    assert!((50..60).contains(&source.take().0));
    assert!(packed(Some(100), true).unwrap_err().to_string().contains("not 100 bytes"));
}

#[test]
fn copies_and_versions_of_a_tree_cost_little() {
    let version = |folder: &str, change: &[u8]| -> Files {
        let moved = |(name, text): (String, Vec<u8>)| {
            (format!("{folder}/{name}"), [&text, change].concat())
        };
        tree(200).into_iter().map(moved).collect()
    };
    let one = pack(&version("1", b"")).len();
    let copies = pack(&[version("1", b""), version("2", b"")].concat()).len();
    let versions = pack(&[version("1", b""), version("2", b"// new\n")].concat()).len();
    assert!(copies * 100 <= one * 105, "{copies} beside {one}");
    assert!(versions * 100 <= one * 125, "{versions} beside {one}");
}

#[test]
fn a_history_serves_files_that_lie_in_different_blocks() {
    let licence: Vec<u8> =
        noise(1, 20_000).iter().map(|byte| b"etaoin s\n"[usize::from(byte % 9)]).collect();
    let with_licence = |(name, text): (String, Vec<u8>)| (name, [&licence[..], &text].concat());
    let (plain, licensed) = (tree(100), tree(100).into_iter().map(with_licence).collect::<Files>());
    let mut alone = Vec::new();
    Compressor::new(&Model::builtin("cpp").unwrap(), Level::FASTEST)
        .compress_into(&licence, &mut alone);
    // Each of 19 blocks would pay for it.
    let cost = pack(&licensed).len() - pack(&plain).len();
    assert!(cost < 5 * alone.len(), "{cost} beside {}", alone.len());
}

#[test]
fn packed_data_grows_by_less_than_a_hundredth() {
    let files: Files = (0..40).map(|it| (format!("{it:02}.jpg"), noise(it, 50_000))).collect();
    assert!(pack(&files).len() < 2_020_000);
}

#[test]
fn a_sheet_is_stored_once_and_serves_where_it_is_better() {
    let text = include_bytes!("../golden/good-full.freq");
    let (without, mut options) = (options(3, 1), options(3, 1));
    options.sheet = Some(Sheet::new(text).unwrap());
    let packed = |options: &WriteOptions, files: &[_]| {
        finish(ArchiveWriter::new(Cursor::default(), options.clone()).unwrap(), files)
    };
    let cost = |options, files| packed(options, files).len() - packed(options, &[]).len();
    let files = vec![("not-python.py".to_owned(), SAMPLE.to_vec())];
    let rust = vec![("a.rs".to_owned(), include_bytes!("common.rs").to_vec())];
    assert!(cost(&options, &files) < cost(&without, &files) * 9 / 10);
    assert!(cost(&options, &rust) < cost(&without, &rust) + 10);
    let bytes = packed(&options, &files);
    assert_holds(&bytes, &files);

    let again = ArchiveWriter::append(open(&bytes), Cursor::new(bytes.clone()), options).unwrap();
    assert!(finish(again, &files) == bytes);
    assert!(matches!(Sheet::new(b"\"a\" 1\n"), Err(Error::NeedsFullSheet)));
}

struct Failing;

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("worn out"))
    }
}

#[test]
fn a_long_file_is_streamed_and_taken_back_if_it_fails_or_is_known() {
    let long = source(1, 50_000).repeat(LONG_BYTES / 50_000);
    let files = [("a".to_owned(), b"short".to_vec()), ("b".into(), long.clone())];
    let once = pack(&files);

    let mut writer = writer();
    for start in [&b"little"[..], &long] {
        let failed = writer.add_from("c", Attributes::FILE, start.chain(Failing));
        assert!(matches!(failed, Err(Error::Read(_))));
    }
    writer.add("b", Attributes::FILE, &long).unwrap();
    assert!(finish(writer, &files) == once);
    assert!(finish(appender(&once), &files) == once);
    assert_holds(&once, &files);
}

#[test]
fn a_watcher_stops_the_writer_for_good() {
    let mut options = options(1, 2);
    options.watcher = Watcher::new(|_| ControlFlow::Break(()));
    let mut storage = Cursor::default();
    let mut writer = ArchiveWriter::new(&mut storage, options).unwrap();
    writer.add("a", Attributes::FILE, b"text").unwrap();
    assert!(matches!(writer.add("b", Attributes::FILE, b"text"), Err(Error::Cancelled)));
    assert!(matches!(writer.finish(), Err(Error::Write(_))));
    let error = squeeze::archive::Archive::new(storage.into_inner()).unwrap_err();
    assert!(matches!(error, Error::Damaged("the archive was never finished")));
}
