//! The fuzz target for archives. An input's first byte says which part it tries.
//!
//! Checksums would turn nearly every input away, so they are made right before it is read.

#[path = "../tests/archive/forge.rs"]
mod forge;

use std::io::Cursor;
use std::ops::ControlFlow;

use forge::Forge;
use squeeze::archive::{
    Archive, ArchiveWriter, Attributes, Member, Query, QueryOptions, Time, WriteOptions,
};
use twox_hash::XxHash3_64;

const SAMPLE: &[u8] = include_bytes!("../tests/fixtures/sample.cpp");
/// An archive may truly hold far more than can be decoded in time.
const MOST_BYTES: u64 = 1 << 20;

pub fn check(input: &[u8]) {
    let Some((part, input)) = input.split_first() else { return };
    match part % 4 {
        0 => read(resealed(input.to_vec())),
        1 => read(around_index(input)),
        2 => write(input),
        _ => search(input),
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
    let seeds = [(0, with_history), (0, small), (0, appended), (1, index), (2, members)];
    seeds.into_iter().chain(searches).map(|(part, seed)| [vec![part], seed].concat()).collect()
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

fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    if let Some((fields, checksum)) = bytes.get_mut(..32).map(|header| header.split_at_mut(24)) {
        checksum.copy_from_slice(&XxHash3_64::oneshot(fields).to_le_bytes());
    }
    let mut offset = Some(32);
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
    if archive.content_bytes() > MOST_BYTES || sizes.sum::<u64>() > MOST_BYTES {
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
    if is_sound {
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
