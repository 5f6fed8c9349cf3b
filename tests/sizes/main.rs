//! Each level's size on a frozen part of this project's sources: as files, as a tar and as an archive.
//!
//! A size may move by 0.5% either way. After a change that is meant to move it further, put in the
//! figures that the failure prints. This command makes the fixture again:
//!
//!     git archive -o tests/sizes/sources.tar 4d34117 \
//!         src/archive src/frame src/methods src/model benches/programs docs/format.md

#![cfg(feature = "cli")]

use std::io::{Cursor, Read};
use std::path::PathBuf;

use squeeze::archive::{Archive, ArchiveWriter, Attributes, WriteOptions};
use squeeze::{Compressor, Level};

const TAR: &[u8] = include_bytes!("sources.tar");

fn files() -> Vec<(PathBuf, Vec<u8>)> {
    let (mut tar, mut files) = (tar::Archive::new(TAR), Vec::new());
    for mut entry in tar.entries().unwrap().map(Result::unwrap) {
        if entry.header().entry_type().is_file() {
            let mut text = Vec::new();
            entry.read_to_end(&mut text).unwrap();
            files.push((entry.path().unwrap().into_owned(), text));
        }
    }
    files
}

/// `expected` starts at level 1.
#[track_caller]
fn assert_sizes(expected: [usize; 9], mut size: impl FnMut(Level) -> usize) {
    let found: Vec<usize> = (1..=9).map(|level| size(Level::new(level).unwrap())).collect();
    assert_near(&expected, &found);
}

#[track_caller]
fn assert_near(expected: &[usize], found: &[usize]) {
    let is_near = |(found, &expected): (&usize, &usize)| 200 * found.abs_diff(expected) <= expected;
    assert!(found.iter().zip(expected).all(is_near), "expected {expected:?}, found {found:?}");
}

#[test]
fn as_files() {
    let (files, mut compressor) = (files(), Compressor::default());
    assert_sizes(
        [123042, 116907, 113232, 113018, 109897, 108965, 108470, 108317, 108299],
        |level| {
            let mut frames = Vec::new();
            for (path, text) in &files {
                compressor.set_auto_model(Some(path), text, level);
                compressor.compress_into(text, &mut frames);
            }
            frames.len()
        },
    );
}

#[test]
fn at_ultra() {
    let (mut compressor, mut frames) = (Compressor::default(), Vec::new());
    for (path, text) in &files() {
        compressor.set_auto_model(Some(path), text, Level::ULTRA);
        compressor.compress_into(text, &mut frames);
    }
    assert_near(&[87171, 75319], &[frames.len(), squeeze::compress(TAR, Level::ULTRA).len()]);
}

#[test]
fn as_a_tar() {
    assert_sizes([119238, 116865, 111621, 111457, 102240, 100937, 99944, 99377, 99208], |level| {
        squeeze::compress(TAR, level).len()
    });
}

#[test]
fn as_an_archive() {
    let files = files();
    assert_sizes([121678, 120186, 114460, 106679, 105519, 104746, 100304, 99120, 98576], |level| {
        let mut options = WriteOptions::default();
        options.level = level;
        let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), options).unwrap();
        for (path, text) in &files {
            writer.add(path.to_str().unwrap(), Attributes::FILE, text).unwrap();
        }
        let bytes = writer.finish().unwrap().into_inner();
        let size = bytes.len();
        Archive::new(bytes).unwrap().verify(|member, error| panic!("{member:?}: {error}")).unwrap();
        size
    });
}
