//! The archives in tests/archive/golden, which `make.py` there makes, with both readers.

use std::fs;

use crate::common::*;
use crate::second::{self, Entry};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/archive/golden");

fn summary(entries: &[Entry]) -> String {
    let mut dump = Vec::new();
    for Entry { name, kind, mode, time: (seconds, nanoseconds), data } in entries {
        let fields = format!("\0{kind} {mode:o} {seconds} {nanoseconds}\0");
        dump.extend([name, fields.as_bytes(), data].concat());
    }
    format!("{} members, CRC-32 {:08x}", entries.len(), zlib_rs::crc32::crc32(0, &dump))
}

#[test]
fn archives_give_what_they_always_gave() {
    let rows = include_str!("golden/expected.tsv").lines().map(|row| row.split_once('\t').unwrap());
    for (name, expected) in rows.clone() {
        let bytes = fs::read(format!("{FOLDER}/{name}")).unwrap();
        let found = entries(&bytes);
        assert!(second::read(&bytes).as_ref() == found.as_ref().ok(), "{name}");
        assert_eq!(found.is_ok(), name.starts_with("good-"), "{name}");
        let found = found.map_or_else(|error| error.to_string(), |entries| summary(&entries));
        assert!(found.contains(expected), "{name}: {found}");
    }
    // Besides the archives, there are the script and the list.
    assert_eq!(fs::read_dir(FOLDER).unwrap().count(), rows.count() + 2);
}

#[test]
fn old_filters_and_tags_still_serve() {
    let bytes = fs::read(format!("{FOLDER}/good-history.sqar")).unwrap();
    let (archive, options) = (open(&bytes), Default::default());
    let files = unpack(&archive).unwrap();
    let found = crate::searching::grep(&archive, "include", options);
    assert!(
        !found.is_empty() && found == crate::searching::line_by_line(&files, "include", options)
    );
    assert!(finish(appender(&bytes), &files) == bytes);
}

#[test]
fn the_second_reader_takes_what_is_written_today() {
    let files = crate::writing::mixed();
    let bytes = finish(appender(&pack(&files[50..])), &files[..60]);
    assert!(second::read(&bytes).unwrap() == entries(&bytes).unwrap());
}
