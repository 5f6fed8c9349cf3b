//! The ways to an archive's members, and what they cost.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use squeeze::Error;
use squeeze::archive::{
    Archive, ArchiveWriter, Member, MemberReader, Members, ReadAt, Seeking, Sheet, Watcher,
};

use crate::common::*;

/// Counts reads and their bytes, as an object store's bill does.
#[derive(Default)]
pub struct Counted {
    bytes: Vec<u8>,
    reads: AtomicU64,
    bytes_read: AtomicU64,
    is_near: bool,
}

impl Counted {
    pub fn open(bytes: Vec<u8>) -> (Archive, Arc<Self>) {
        Self { bytes, ..Self::default() }.into_archive()
    }

    /// Each chunk is a read of its own.
    pub fn open_near(bytes: Vec<u8>) -> (Archive, Arc<Self>) {
        Self { bytes, is_near: true, ..Self::default() }.into_archive()
    }

    fn into_archive(self) -> (Archive, Arc<Self>) {
        let source = Arc::new(self);
        (Archive::new(source.clone()).unwrap(), source)
    }

    /// The reads and bytes since the last call.
    pub fn take(&self) -> (u64, u64) {
        (self.reads.swap(0, Relaxed), self.bytes_read.swap(0, Relaxed))
    }
}

impl ReadAt for Counted {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        self.reads.fetch_add(1, Relaxed);
        self.bytes_read.fetch_add(buffer.len() as u64, Relaxed);
        self.bytes.read_exact_at(buffer, position)
    }

    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn is_near(&self) -> bool {
        self.is_near
    }
}

fn read(archive: &Archive, name: &str) -> Vec<u8> {
    archive.read(&archive.find(name).unwrap().unwrap()).unwrap()
}

fn names(members: Members) -> Vec<String> {
    members.map(|member| String::from_utf8(member.unwrap().name().into()).unwrap()).collect()
}

#[test]
fn a_small_member_costs_three_reads_also_with_a_sheet_and_after_an_append() {
    let (files, mut options) = (tree(1200), options(1, 2));
    options.sheet = Some(Sheet::new(include_bytes!("../golden/good-full.freq")).unwrap());
    let bytes = finish(ArchiveWriter::new(Cursor::default(), options).unwrap(), &files[..900]);
    let bytes = finish(appender(&bytes), &files[900..]);
    for (name, text) in files[..900].iter().step_by(37) {
        let (archive, source) = Counted::open_near(bytes.clone());
        // The header, two roots and the sheet.
        assert_eq!(source.take().0, 4);
        assert_eq!(&read(&archive, name), text);
        assert_eq!(source.take().0, 3);
        assert_eq!(&read(&archive, name), text);
        assert_eq!(source.take().0, 0);
    }
}

#[test]
fn the_cache_keeps_to_its_limit() {
    let files = tree(400);
    let (archive, source) = Counted::open_near(pack(&files));
    let reads_of_a_pass = || {
        source.take();
        assert!(unpack(&archive).unwrap() == files);
        source.take().0
    };
    assert!(reads_of_a_pass() > 12);
    assert_eq!(reads_of_a_pass(), 0);
    archive.set_cache_bytes(1 << 20);
    assert!(reads_of_a_pass() >= 8);
}

#[test]
fn the_index_is_walked_whole_in_parts_and_by_folder() {
    let odd = ["src", "src/001", "src/001/f00020.cpp/x", "src/001.txt", "src/0011"];
    let mut files: Files = tree(1500).into_iter().map(|(name, _)| (name, vec![])).collect();
    files.extend(odd.map(|name| (name.into(), vec![])));
    let archive = open(&pack(&files));
    let all = names(archive.members());
    assert_eq!((all.len(), archive.len()), (1505, 1505));
    assert!(all.is_sorted_by_key(std::path::Path::new));
    for cut in [0, 1, 501, 502, 503, 1004, 1505, 9999] {
        assert_eq!(
            [names(archive.members_in(..cut)), names(archive.members_in(cut..))].concat(),
            all
        );
    }
    assert_eq!(names(archive.members_in(500..=502)), all[500..=502]);
    assert_eq!(names(archive.members_within("./src/001/")), all[21..43]);
    assert_eq!(names(archive.members_within(".")), all);
    for folder in (2..75).map(|number| format!("src/{number:03}")) {
        assert_eq!(archive.members_within(folder).count(), 20);
    }
    for absent in ["a", "src/00", "zzz"] {
        assert_eq!(
            (archive.members_within(absent).count(), archive.find(absent).unwrap()),
            (0, None)
        );
    }
}

#[test]
fn a_reader_seeks_across_blocks() {
    let text = source(1, 600_000);
    let bytes = pack(&[("a.cpp".into(), text.clone()), ("b.cpp".into(), SAMPLE.into())]);
    let archive = Archive::new(Seeking::new(Cursor::new(bytes))).unwrap();
    let mut reader = archive.reader(&archive.find("a.cpp").unwrap().unwrap());
    let mut part = vec![0; 300_000];
    assert_eq!(reader.seek(SeekFrom::End(-500_000)).unwrap(), 100_000);
    assert_eq!(reader.read(&mut part).unwrap(), 300_000);
    assert!(part == text[100_000..400_000]);
    assert_eq!(reader.read(&mut part).unwrap(), 200_000);
    assert!(reader.seek(SeekFrom::Current(-600_001)).is_err());
    reader.seek(SeekFrom::Start(u64::MAX)).unwrap();
    assert_eq!(reader.read(&mut part).unwrap(), 0);
}

#[test]
fn threads_share_an_archive_and_a_visit_reads_each_chunk_once() {
    let files = tree(400);
    let (archive, source) = Counted::open(pack(&files));
    let archive = archive.with_threads(NonZeroUsize::new(3).unwrap());
    let mut members: Vec<_> = archive.members().map(Result::unwrap).collect();
    members.reverse();
    let whole = |_: &Member, content: &mut MemberReader| io::read_to_string(content).unwrap();
    let texts = archive.visit(&members, || whole).unwrap();
    assert!(texts.iter().rev().map(String::as_bytes).eq(files.iter().map(|file| &file.1)));
    assert!(source.take().1 <= archive.committed_bytes() + 512);

    std::thread::scope(|scope| {
        for part in files.chunks(100) {
            scope.spawn(|| {
                part.iter().for_each(|(name, text)| assert_eq!(&read(&archive, name), text))
            });
        }
    });
    let stopped = archive.with_watcher(Watcher::new(|_| ControlFlow::Break(())));
    assert!(matches!(stopped.visit(&members, || whole), Err(Error::Cancelled)));
    assert!(matches!(stopped.verify(|_, _| ()), Err(Error::Cancelled)));
}

#[test]
fn a_watcher_is_told_on_the_calling_thread_and_stops_a_long_member_on_any() {
    let files = [0, 1].map(|it| (format!("{it}.cpp"), source(it, 600_000)));
    let (caller, told) = (std::thread::current().id(), AtomicU64::new(0));
    let watch = move |bytes| {
        assert_eq!(std::thread::current().id(), caller);
        let is_enough = told.fetch_add(bytes, Relaxed) > 5_000_000;
        if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let archive = open(&pack(&files)).with_threads(NonZeroUsize::new(2).unwrap());
    let archive = archive.with_watcher(Watcher::new(watch));
    let members: Vec<_> = archive.members().map(Result::unwrap).collect();
    // Only the watcher ends this.
    let endless = |_: &Member, content: &mut MemberReader| {
        while io::copy(content, &mut io::sink()).and_then(|_| content.rewind()).is_ok() {}
    };
    assert!(matches!(archive.visit(&members, || endless), Err(Error::Cancelled)));
    assert!(matches!(archive.read(&members[0]), Err(Error::Cancelled)));
}

#[test]
fn neighbouring_chunks_come_in_one_request_and_a_second_visit_needs_none() {
    let files = tree(1500);
    let (archive, source) = Counted::open(pack(&files));
    source.take();
    let members: Vec<_> = archive.members().map(Result::unwrap).collect();
    assert_eq!(source.take().0, 1);
    let len = |_: &Member, content: &mut MemberReader| io::copy(content, &mut io::sink()).unwrap();
    for requests in [1, 0] {
        assert_eq!(archive.visit(&members, || len).unwrap(), [4000; 1500]);
        assert_eq!(source.take().0, requests);
    }
    assert_eq!(archive.member(777).unwrap().as_ref(), Some(&members[777]));
    assert_eq!(archive.member(1500).unwrap(), None);
}

#[test]
fn members_in_any_order_are_read_with_each_block_fetched_about_once() {
    // Files of one name lie in the order of their last folders.
    let file = |it| (format!("{:02}/{:02}/mod.rs", it / 40, it % 40), source(it, 2000));
    let files: Files = (0..1600).map(file).collect();
    let (archive, source) = Counted::open_near(pack(&files));
    archive.set_cache_bytes(0);
    let (members, mut read) = (archive.members().map(Result::unwrap), Files::new());
    let mut each = |member: &Member, content: &mut MemberReader| {
        let text = io::read_to_string(content).unwrap().into_bytes();
        read.push((String::from_utf8(member.name().into()).unwrap(), text));
        ControlFlow::Continue(())
    };
    archive.read_in_order(members, &mut each).unwrap();
    assert!(read == files);
    assert!(source.take().1 < 2 * archive.committed_bytes());

    let (archive, source) = Counted::open_near(pack(&files));
    archive.set_cache_bytes(0);
    let unchanged =
        ArchiveWriter::append(archive.clone(), Cursor::new(pack(&files)), options(1, 1));
    assert!(finish(unchanged.unwrap(), &files) == pack(&files));
    assert!(source.take().1 < 2 * archive.committed_bytes());
}

#[test]
fn shuffled_parts_have_each_file_once_in_an_order_that_the_seed_decides() {
    let mut files = tree(600);
    files.push(("z/empty".into(), vec![]));
    let mut writer = writer();
    writer.add_folder("src", squeeze::archive::Attributes::FOLDER).unwrap();
    let archive = open(&finish(writer, &files));
    let part = |archive: &Archive, seed, part, parts| -> Files {
        let named =
            |(member, text): (Member, _)| (String::from_utf8(member.name().into()).unwrap(), text);
        archive.shuffled(seed, part, parts).map(|file| named(file.unwrap())).collect()
    };
    let parts: Vec<Files> = (0..7).map(|number| part(&archive, 5, number, 7)).collect();
    assert!(parts.iter().all(|part| (85..=86).contains(&part.len())));
    let mut all = parts.concat();
    all.sort();
    assert!(all == files);

    let whole = part(&archive, 5, 0, 1);
    let threaded = archive.reopened().with_threads(NonZeroUsize::new(3).unwrap());
    assert!(whole == part(&threaded, 5, 0, 1) && whole != part(&archive, 6, 0, 1));
    let folders: std::collections::HashSet<_> =
        whole[..30].iter().map(|file| &file.0[..7]).collect();
    assert!(folders.len() > 12);
    assert_eq!(archive.shuffled(0, 3, 3).map(|it| it.is_err()).collect::<Vec<_>>(), [true]);
}
