//! The fuzz target for archives. An input's first byte says which part it tries.
//!
//! Checksums would turn nearly every input away, so they are made right before it is read.

#[path = "../tests/archive/forge.rs"]
mod forge;

use std::io::{Cursor, Seek, SeekFrom};
use std::ops::ControlFlow;

use forge::Forge;
use squeeze::archive::{
    Archive, ArchiveWriter, Attributes, Member, Query, QueryOptions, Time, WriteOptions,
};
use squeeze::files::{Existing, Notice, PackOptions, Packer, read_original};
use twox_hash::XxHash3_64;

const SAMPLE: &[u8] = include_bytes!("../tests/fixtures/sample.cpp");
/// An archive may truly hold far more than can be decoded in time.
const MOST_BYTES: u64 = 1 << 20;

pub fn check(input: &[u8]) {
    let Some((part, input)) = input.split_first() else { return };
    match part % 6 {
        0 => read(resealed(input.to_vec())),
        1 => read(around_index(input)),
        2 => write(input),
        3 => search(input),
        4 => read(around_deltas(input)),
        _ => versions(input),
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let repeated = |start: usize| SAMPLE[start..400].repeat(400);
    let with_history =
        pack(None, &[(b"a.c", &repeated(0)), (b"b.c", &repeated(1)), (b"c.c", &repeated(2))]);
    let small = pack(None, &[(b"a/b.cpp", SAMPLE), (b"c", b"\0text")]);
    let appended = pack(Some(&small), &[(b"d.py", b"import os\n"), (b"c", SAMPLE)]);
    let filters = [1, 5, 1, 0, 0, 2, 0xFF, 0xFF];
    let index = [&[0, filters.len() as u8][..], &filters, &forge::page(40)].concat();
    let lines = b"\0task_id_set = 1\nSUBTA\xC5\xBF\xE2\x84\xAAS\n";
    let patterns = ["task_?(id|set)", "(?i)subtasks", r"\b[st]ask_id\w+ = \d"];
    let searches = patterns.map(|pattern| (3, [pattern.as_bytes(), lines].concat()));
    let members = [b"a/b.c\x01text\x02./a\x01\x02c\x01text\x02a/b.c\x01", SAMPLE].concat();
    let first_format = include_bytes!("../tests/archive/golden/good-kinds.sqar").to_vec();
    let changed = [&SAMPLE[..300], b"int changed;\n", &SAMPLE[300..]].concat();
    let made = pack(Some(&small), &[(b"a/b.cpp", &changed)]);
    let (table, book) = ([2, 14, 0, 1, 0, 0, 0], [9, 10, 300, 0, 0, 0, 0, 40, 20, 0, 0]);
    let book = forge::varints(&book);
    let page = [&b"\0\x01\0a\0"[..], &forge::varints(&[0o644 << 4, 20, 33, 2]), b"\0\0"].concat();
    let lens = [1, 2, table.len() as u8, book.len() as u8, page.len() as u8];
    let deltas = [&lens[..], &table, &book, &page, b"\x01\x01b\0\0"].concat();
    let edits = b"\x01\x09\x03\0\x02\x40\x05int\x03\x80\x20\0\x00\x11\x07\n".to_vec();
    let seeds = [(0, with_history), (0, small), (0, appended), (0, made), (0, first_format)];
    let seeds = seeds.into_iter().chain([(0, with_original())]);
    let seeds = seeds.chain([(1, index), (2, members), (4, deltas), (5, edits)]);
    seeds.chain(searches).map(|(part, seed)| [vec![part], seed].concat()).collect()
}

fn with_original() -> Vec<u8> {
    let (folder, mut tar) = (tempfile::tempdir().unwrap(), tar::Builder::new(Vec::new()));
    let mut header = tar::Header::new_gnu();
    header.set_size(4);
    tar.append_data(&mut header, "a", &b"text"[..]).unwrap();
    std::fs::write(folder.path().join("p.tar"), tar.into_inner().unwrap()).unwrap();
    let mut options = PackOptions::default();
    options.exact = true;
    let mut writer = ArchiveWriter::new(Cursor::default(), WriteOptions::default()).unwrap();
    Packer::new(&mut writer, &options, Notice::strict)
        .import(&[&folder], Existing::Refuse)
        .unwrap();
    writer.finish().unwrap().into_inner()
}

fn pack(old: Option<&[u8]>, files: &[(&[u8], &[u8])]) -> Vec<u8> {
    let (storage, options) =
        (Cursor::new(old.unwrap_or_default().to_vec()), WriteOptions::default());
    let mut writer = match old {
        Some(old) => ArchiveWriter::append(Archive::new(old.to_vec()).unwrap(), storage, options),
        None => ArchiveWriter::new(storage, options),
    }
    .unwrap();
    for (name, text) in files {
        let attributes = Attributes::new(text.len() as u32, Time::new(-(name.len() as i64), 1));
        writer.add(name, attributes, text).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let copies = if bytes.get(4) == Some(&1) { 1 } else { 2 };
    for header in bytes.chunks_exact_mut(32).take(copies) {
        let (fields, checksum) = header.split_at_mut(24);
        checksum.copy_from_slice(&XxHash3_64::oneshot(fields).to_le_bytes());
    }
    let mut offset = Some(32 * copies);
    while let Some(start) = offset {
        offset = reseal(&mut bytes, start);
    }
    bytes
}

/// Returns where the chunk ends.
fn reseal(bytes: &mut [u8], offset: usize) -> Option<usize> {
    let after =
        |start: usize| Some(start + bytes.get(start..)?.iter().position(|&it| it < 0x80)? + 1);
    let (text_len, payload) = (after(offset + 1)?, after(after(offset + 1)?)?);
    let digits = bytes[offset + 1..text_len].iter().take(3).rev();
    let end = payload + digits.fold(0, |len, digit| len << 7 | usize::from(digit & 0x7F));
    bytes.get(..end + 8)?;
    if bytes[offset] == 0 {
        let checksum = XxHash3_64::oneshot(&bytes[payload..end]) as u32;
        bytes[end..end + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    let seal = XxHash3_64::oneshot_with_seed(offset as u64, &bytes[offset..end + 4]) as u32;
    bytes[end + 4..end + 8].copy_from_slice(&seal.to_le_bytes());
    Some(end + 8)
}

/// The input is a count of members, the length of the filters' text, that text, and a page's.
fn around_index(input: &[u8]) -> Vec<u8> {
    let [members, len, texts @ ..] = input else { return Vec::new() };
    let ((filters, page), mut forge) =
        (texts.split_at(texts.len().min((*len).into())), Forge::new());
    let blocks =
        [&SAMPLE[..30], &SAMPLE[30..300]].map(|text| (forge.stored(text), text.len() as u64));
    let (filters, page) = (forge.stored(filters), forge.stored(page));
    forge.commit(&forge::root(0, Some(filters), &blocks, (page, u64::from(*members) + 1)))
}

/// For format 2. The input is a count of members, one of recipes, and the lengths of a table's head,
/// a book and a page. Their texts follow, and then that of a page with the first as its base.
fn around_deltas(input: &[u8]) -> Vec<u8> {
    let [members, recipes, table, book, page, rest @ ..] = input else { return Vec::new() };
    let (mut forge, mut rest) = (Forge::second(), rest);
    let blocks =
        [&SAMPLE[..30], &SAMPLE[30..300]].map(|text| (forge.stored(text), text.len() as u64));
    let mut next = |len: u8| rest.split_off(..rest.len().min(len.into())).unwrap();
    let table = forge.stored(next(*table));
    forge.stored(&[0xEF; 32]);
    let (book, page) = (forge.stored(next(*book)), forge.stored(next(*page)));
    let later = forge.stored(&[&forge::varints(&page), rest].concat());
    let pages = [(page, (*members).into(), 0), (later, (*members).into(), later[1] - page[1])];
    forge.commit(&forge::second_root(&blocks, Some(table), (book, (*recipes).into()), &pages))
}

/// The input is edits of four bytes, each of which may start a release. All releases must come
/// back, one at a time and repacked, and a search must find what they hold.
fn versions(input: &[u8]) {
    let (mut text, mut texts) = (SAMPLE.to_vec(), Vec::new());
    for &[kind, at, len, byte] in input.as_chunks().0.iter().take(40) {
        let at = usize::from(at) * text.len() / 255;
        let stretch = at..text.len().min(at + 4 * usize::from(len));
        match kind % 4 {
            0 => drop(text.splice(stretch, [byte])),
            1 => drop(text.splice(at..at, vec![byte; len.into()])),
            2 => text.extend_from_within(stretch),
            _ => text[stretch].iter_mut().filter(|it| **it == b'\n').for_each(|it| *it = byte),
        }
        texts.extend((kind < 64 && texts.len() < 8).then(|| text.clone()));
    }
    let name = |number: usize| format!("{number}/a.cpp").into_bytes();
    let add =
        |old: Vec<u8>, (text, number): (&Vec<u8>, _)| pack(Some(&old), &[(&name(number), text)]);
    let each = Archive::new(texts.iter().zip(0..).fold(pack(None, &[]), add)).unwrap();
    let repacked = each.repack(Cursor::new(Vec::new()), WriteOptions::default()).unwrap();
    let count = |archive: &Archive, pattern: &str| {
        let query = Query::new(&[pattern], QueryOptions::default()).unwrap();
        count_lines(archive, &query).unwrap()
    };
    for archive in [each, Archive::new(repacked.into_inner()).unwrap()] {
        archive.verify(|_, _| ()).unwrap();
        for (text, number) in texts.iter().zip(0..) {
            assert_eq!(archive.read(&archive.find(name(number)).unwrap().unwrap()).unwrap(), *text);
        }
        // A branch that no line matches, and with which every member is searched whole.
        let pattern = "^#include|const.*;$";
        assert_eq!(count(&archive, pattern), count(&archive, &format!(r"{pattern}|x\Ay")));
    }
}

fn count_lines(archive: &Archive, query: &Query) -> squeeze::Result<usize> {
    let mut lines = 0;
    let count = |_: &Member, _| {
        lines += 1;
        ControlFlow::Continue(())
    };
    archive.grep(query, |_| true, count).map(|()| lines)
}

/// Whatever verifies can be listed, found, read, searched and appended to.
fn read(bytes: Vec<u8>) {
    let Ok(archive) = Archive::new(bytes.clone()) else { return };
    let members: Vec<_> = archive.members().collect();
    let sizes = members.iter().flatten().map(Member::size);
    if archive.content_bytes() > MOST_BYTES || sizes.fold(0, u64::saturating_add) > MOST_BYTES {
        return;
    }
    let is_sound = archive.verify(|_, _| ()).is_ok();
    assert!(!is_sound || members.iter().flatten().count() as u64 == archive.len());
    for member in members.iter().flatten() {
        assert_eq!(archive.find(member.name()).unwrap().as_ref(), Some(member));
        assert!(archive.members_within(member.name()).count() <= members.len());
        match archive.read(member) {
            Ok(content) => assert_eq!(content.len() as u64, member.size()),
            Err(_) => assert!(!is_sound),
        }
    }
    let query = Query::new(&["include"], QueryOptions::default()).unwrap();
    assert!(count_lines(&archive, &query).is_ok() || !is_sound);
    let originals: Vec<_> = archive.originals().collect();
    for original in originals.iter().flatten() {
        assert_eq!(archive.find_original(original.name()).unwrap().as_ref(), Some(original));
        let made = (original.size() <= MOST_BYTES).then(|| read_original(&archive, original));
        let size = made.and_then(Result::ok).map(|mut it| it.seek(SeekFrom::End(0)).unwrap());
        assert!(size.is_none_or(|size| size == original.size()));
    }
    if is_sound && originals.iter().all(Result::is_ok) {
        let appended = Archive::new(pack(Some(&bytes), &[(b"b", b"new")])).unwrap();
        appended.verify(|_, _| ()).unwrap();
        assert_eq!(appended.read(&appended.find("b").unwrap().unwrap()).unwrap(), b"new");
    }
}

/// The input is names and contents. Half are appended, and the last of each name must come back.
fn write(input: &[u8]) {
    let files = input.split(|&byte| byte == 2).filter_map(|file| {
        let (name, text) = file.split_at(file.iter().position(|&byte| byte == 1)?);
        (!name.is_empty() && !name.contains(&0)).then_some((name, &text[1..]))
    });
    let files: Vec<_> = files.collect();
    let (first, second) = files.split_at(files.len() / 2);
    let archive = Archive::new(pack(Some(&pack(None, first)), second)).unwrap();
    archive.verify(|_, _| ()).unwrap();
    for (name, _) in &files {
        let member = archive.find(name).unwrap().unwrap();
        let (_, text) = files.iter().rfind(|file| file.0 == member.name()).unwrap();
        assert_eq!(archive.read(&member).unwrap(), *text);
    }
}

/// The input is a pattern, a NUL and a text. The filter must not change what is found.
fn search(input: &[u8]) {
    let mut parts = input.split(|&byte| byte == 0);
    let (Some(Ok(pattern)), Some(text)) = (parts.next().map(str::from_utf8), parts.next()) else {
        return;
    };
    // Counted repetitions of large classes take seconds to compile.
    if pattern.len() > 48 || pattern.contains('{') {
        return;
    }
    // The padding earns the block a filter that is large enough to rule something out.
    let archive =
        Archive::new(pack(None, &[(b"a", &[&b"\n"[..], text, &[b' '; 2000]].concat())])).unwrap();
    let count =
        |pattern: &str| count_lines(&archive, &Query::new(&[pattern], QueryOptions::default())?);
    // A branch that no line matches, and that no filter can rule out.
    let unfiltered = format!("(?:{pattern})|(?-u:\\x00)");
    if let (Ok(filtered), Ok(all)) = (count(pattern), count(&unfiltered)) {
        assert_eq!(filtered, all);
    }
}
