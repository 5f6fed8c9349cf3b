//! What the writer does once a batch is full, or a file is long.

use std::io::{self, Cursor, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::*;
use crate::archive::{ArchiveWriter, Attributes, ReadAt, Storage};
use crate::methods::Level;

/// Storage that counts the reads of what was written.
#[derive(Clone, Default)]
struct Watched {
    bytes: Arc<Mutex<Cursor<Vec<u8>>>>,
    reads: Arc<AtomicUsize>,
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Watched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.lock().unwrap().seek(to)
    }
}

impl Storage for Watched {
    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.bytes.lock().unwrap().truncate(len)
    }

    fn reader(&self) -> Option<Box<dyn ReadAt>> {
        Some(Box::new(self.clone()))
    }
}

impl ReadAt for Watched {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        self.reads.fetch_add(1, Relaxed);
        self.bytes.lock().unwrap().get_ref().read_exact_at(buffer, position)
    }

    fn size(&self) -> io::Result<u64> {
        self.bytes.lock().unwrap().get_ref().size()
    }
}

/// How often a writer reads back, when a file of this name follows a full batch in `one/a`.
fn reads_back(level: Level, name: &str) -> usize {
    let (storage, mut options) = (Watched::default(), options(1, 1));
    options.level = level;
    let mut writer = ArchiveWriter::new(storage.clone(), options).unwrap();
    for number in 0..12 {
        writer.add(format!("one/a/{number}.c"), Attributes::FILE, &lines(number, 60)).unwrap();
    }
    writer.add(name, Attributes::FILE, &lines(0, 61)).unwrap();
    storage.reads.load(Relaxed)
}

#[test]
fn ultra_blocks_are_read_back_for_a_path_and_not_for_a_guess() {
    Shrunk::All.during(|| {
        // One has a stored file's name, and the other may be any file renamed.
        for guess in ["one/b/0.c", "two/a/renamed.c"] {
            assert!(reads_back(Level::new(1).unwrap(), guess) > 0, "{guess}");
            assert_eq!(reads_back(Level::ULTRA, guess), 0, "{guess}");
        }
        assert!(reads_back(Level::ULTRA, "two/a/0.c") > 0);
    });
}

#[test]
fn long_and_short_versions_share_their_text_in_any_order() {
    let text = lines(1, 250);
    let (short, long) = (7000, 9000);
    for lens in [[short, long, short + 500], [long, short, short - 500], [short, short + 500, long]]
    {
        let version = |(folder, len)| (format!("v{folder}/log"), text[..len].to_vec());
        let files: Files = lens.into_iter().enumerate().map(version).collect();
        let each = || files.chunks(1).fold(pack(&[]), |bytes, file| finish(appender(&bytes), file));
        for bytes in Shrunk::All.during(|| [pack(&files), each()]) {
            assert_holds(&bytes, &files);
            let stored = open(&bytes).content_bytes();
            assert!(stored < long as u64 + 500, "{lens:?}: {stored}");
        }
    }
}

/// Adds a release as `import` does. Its files are those of its package, which has this seed.
fn import(bytes: &[u8], folder: &str, seed: u64, all: &mut Files) -> Vec<u8> {
    let file = |number| (format!("{folder}/{seed}-{number}.c"), lines(100 * seed + number, 8));
    let (files, mut writer): (Files, _) = ((0..12).map(file).collect(), appender(bytes));
    writer.focus_on(vec![folder.into()], 0);
    all.extend(files.clone());
    finish(writer, &files)
}

#[test]
fn of_the_older_pages_an_import_reads_only_its_own_packages_last_releases() {
    let (mut bytes, mut files) = (pack(&[]), Files::new());
    let folders = ["a-1.0", "a-2.0", "a-3.0", "b-1.0", "c-1.0", "d-1.0", "e-1.0"];
    for (folder, seed) in folders.into_iter().zip(0..) {
        bytes = Shrunk::All.during(|| import(&bytes, folder, seed, &mut files));
    }
    let finds_duplicates = |shrunk: Shrunk, folder, seed| {
        let mut files = files.clone();
        let after = shrunk.during(|| import(&bytes, folder, seed, &mut files));
        files.sort();
        assert_holds(&after, &files);
        open(&after).content_bytes() == open(&bytes).content_bytes()
    };
    for (folder, seed, is_read) in
        [("a-4.0", 2, true), ("a-4.0", 1, true), ("a-4.0", 0, false), ("z-1.0", 4, false)]
    {
        assert_eq!(finds_duplicates(Shrunk::All, folder, seed), is_read, "{folder} {seed}");
        assert!(finds_duplicates(Shrunk::None, folder, seed), "{folder} {seed}");
    }
}
