//! An append stores only what is new, and leaves a whole archive wherever it is stopped.

use std::io::{self, Cursor, Seek, SeekFrom, Write};

use squeeze::Error;
use squeeze::archive::{Archive, ArchiveWriter, Attributes, Storage};

use crate::common::*;

#[test]
fn an_append_stores_new_content_and_the_pages_that_change() {
    let mut files = tree(1200);
    let old = pack(&files);
    assert!(finish(appender(&old), &files) == old);

    files[700].1 = b"changed".into();
    files.push(("z/copy".into(), files[3].1.clone()));
    files.insert(0, ("a/first".into(), b"new".into()));
    let new = finish(appender(&old), &files);
    assert_holds(&new, &files);
    assert_eq!(open(&new).content_bytes(), open(&old).content_bytes() + 10);
    assert!(new[64..].starts_with(&old[64..]));

    assert!(new.len() - old.len() < 400);
}

#[test]
fn a_file_that_replaces_a_folder_takes_the_place_of_all_in_it() {
    let empty = |name: String| (name, Vec::new());
    let mut writer = writer();
    ["a", "a/0700"]
        .into_iter()
        .for_each(|name| writer.add_folder(name, Attributes::FOLDER).unwrap());
    let held = (0..1500).map(|number| format!("a/{number:04}/file"));
    let old = finish(writer, &held.chain(["a.c".into()]).map(empty).collect::<Files>());
    let new = finish(appender(&old), &[empty("a".into())]);
    assert_holds(&new, &["a".into(), "a.c".into()].map(empty));
}

#[test]
fn contents_that_share_size_and_tag_stay_apart() {
    // Among these, hundreds of pairs agree in their 16-bit tags.
    let numbered = |numbers: std::ops::Range<u32>| -> Files {
        numbers.map(|number| (format!("{number:05}"), number.to_le_bytes().into())).collect()
    };
    let bytes = finish(appender(&pack(&numbered(0..4000))), &numbered(4000..8000));
    assert_holds(&bytes, &numbered(0..8000));
}

/// Takes so many bytes, and then fails as a full disk does. When killed, it cannot tidy up either.
struct Limited {
    bytes: Cursor<Vec<u8>>,
    room: usize,
    is_killed: bool,
    is_synced: bool,
}

impl Write for Limited {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_header = self.bytes.position() == 0;
        assert!(!is_header || self.is_synced && bytes.len() == 64);
        // The system writes the header whole or not at all.
        let len = if is_header && self.room < 64 { 0 } else { bytes.len().min(self.room) };
        (self.room, self.is_synced) = (self.room - len, false);
        self.bytes.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Limited {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

impl Storage for Limited {
    fn truncate(&mut self, len: u64) -> io::Result<()> {
        if self.is_killed { Ok(()) } else { self.bytes.truncate(len) }
    }

    fn sync(&mut self) -> io::Result<()> {
        self.is_synced = true;
        Ok(())
    }
}

#[test]
fn an_append_that_stops_after_any_byte_leaves_the_old_archive() {
    let files: Files = ["a", "b"].map(|name| (name.into(), name.repeat(30).into())).into();
    let old = pack(&files[..1]);
    let new = finish(appender(&old), &files[1..]);
    let added = new.len() - old.len();
    for (room, is_killed) in (0..added + 64).flat_map(|room| [(room, true), (room, false)]) {
        let bytes = Cursor::new(old.clone());
        let mut storage = Limited { bytes, room, is_killed, is_synced: false };
        let mut writer = ArchiveWriter::append(open(&old), &mut storage, options(1, 1)).unwrap();
        writer.add("b", Attributes::FILE, &files[1].1).unwrap();
        assert!(matches!(writer.finish(), Err(Error::Write(_))));

        let left = storage.bytes.into_inner();
        let tail = if is_killed || room >= added { room.min(added) } else { 0 };
        assert_eq!(open(&left).uncommitted_bytes(), tail as u64);
        assert_holds(&left, &files[..1]);
        assert!(finish(appender(&left), &files[1..]) == new);
    }
}

#[test]
fn a_second_writer_is_refused_and_a_reader_sees_one_state_or_the_next() {
    let (files, file) = (tree(60), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, pack(&files[..1])).unwrap();
    let append = || ArchiveWriter::append_to(&file, options(1, 1));
    let first = append().unwrap();
    assert!(matches!(append(), Err(Error::Locked)));
    drop(first);

    std::thread::scope(|scope| {
        let writing = scope.spawn(|| {
            for (name, text) in &files[1..] {
                // A child that another test forks holds the lock until it has started.
                let mut attempts = std::iter::repeat_with(append);
                let mut writer =
                    attempts.find(|it| !matches!(it, Err(Error::Locked))).unwrap().unwrap();
                writer.add(name, Attributes::FILE, text).unwrap();
                writer.finish().unwrap();
            }
        });
        while !writing.is_finished() {
            assert!(files.starts_with(&unpack(&Archive::open(&file).unwrap()).unwrap()));
        }
    });
    assert_holds(&std::fs::read(&file).unwrap(), &files);
}
