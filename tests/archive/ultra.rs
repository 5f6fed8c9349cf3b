//! Archives at the level ultra.

use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use squeeze::archive::{ArchiveWriter, Attributes, Watcher, WriteOptions};
use squeeze::{Error, Level};

use crate::common::*;
use crate::versions::{FIRST_FORMAT, releases};

fn ultra(threads: usize) -> WriteOptions {
    let mut options = options(9, threads);
    options.level = Level::ULTRA;
    options
}

fn packed(options: WriteOptions, files: &[(String, Vec<u8>)]) -> Vec<u8> {
    finish(ArchiveWriter::new(Cursor::default(), options).unwrap(), files)
}

#[test]
fn no_tree_is_larger_than_at_level_nine() {
    let rust = include_bytes!("common.rs").to_vec();
    let python = include_bytes!("golden/make.py").to_vec();
    let kinds: Files =
        vec![("a.cpp".into(), SAMPLE.into()), ("b.py".into(), python), ("c.rs".into(), rust)];
    let starts = kinds.iter().map(|(name, text)| (name.clone(), text[..200].to_vec())).collect();
    for files in [vec![], starts, kinds, vec![("a.png".into(), noise(1, 400_000))], tree(80)] {
        let bytes = packed(ultra(2), &files);
        assert_holds(&bytes, &files);
        assert!(bytes.len() <= packed(options(9, 2), &files).len(), "{} files", files.len());
    }
}

#[test]
fn blocks_are_cut_within_their_limit_and_are_the_same_on_any_threads() {
    let mut files = tree(20);
    files.insert(0, ("long.cpp".into(), source(1, 50_000)));
    let with_blocks = |threads| {
        let mut options = ultra(threads);
        options.block_bytes = Some(16 << 10);
        packed(options, &files)
    };
    let bytes = with_blocks(1);
    assert!(bytes == with_blocks(3));
    let (archive, source) = crate::reading::Counted::open_near(bytes);
    source.take();
    assert!(unpack(&archive).unwrap() == files);
    assert_eq!(source.take().0, 1 + 130_000u64.div_ceil(16 << 10));
}

#[test]
fn releases_are_appended_and_repacked_but_not_in_the_first_format() {
    let releases = releases(3);
    let append = |old: &[u8]| ArchiveWriter::append(open(old), Cursor::new(old.to_vec()), ultra(2));
    let each =
        releases.iter().fold(pack(&[]), |bytes, files| finish(append(&bytes).unwrap(), files));
    assert_holds(&each, &releases.concat());
    let repacked = open(&each).repack(Cursor::default(), ultra(2)).unwrap().into_inner();
    assert_holds(&repacked, &releases.concat());
    assert!(append(FIRST_FORMAT).unwrap_err().to_string().contains("repack the archive first"));
}

#[test]
fn a_block_is_followed_and_stopped_from_within_and_keeps_to_a_memory_limit() {
    let (text, told) = (source(1, 400_000), Arc::new(AtomicU64::new(0)));
    let stopper = {
        let told = told.clone();
        Watcher::new(move |bytes| match told.fetch_add(bytes, Relaxed) + bytes {
            ..100_000 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        })
    };
    let mut options = ultra(1);
    options.watcher = stopper.clone();
    let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), options).unwrap();
    writer.add("a.cpp", Attributes::FILE, &text).unwrap();
    assert!(matches!(writer.finish(), Err(Error::Cancelled)));
    assert!(told.swap(0, Relaxed) < 200_000);

    let archive = open(&packed(ultra(1), &[("a.cpp".into(), text)]));
    let member = archive.find("a.cpp").unwrap().unwrap();
    assert!(matches!(archive.clone().with_watcher(stopper).read(&member), Err(Error::Cancelled)));
    assert!(told.load(Relaxed) < 200_000);
    let refused = archive.with_memory_limit(1 << 20).read(&member);
    assert!(matches!(refused, Err(Error::NeedsMemory { limit: 0x10_0000, .. })));
}
