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
