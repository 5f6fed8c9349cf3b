//! The fuzz target for tars and zips. An input's first byte chooses the options.

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use squeeze::Level;
use squeeze::archive::{Archive, ArchiveWriter, Kind, WriteOptions};
use squeeze::files::{Bundle, Notice, PackOptions, Packer, Selection, TarOptions, write_tar};
use tar::{EntryType, Header};

const MOST_BYTES: u64 = 64 << 10;
/// These may rightly take a window of all the memory that a target has.
const WIDE_FORMATS: [&[u8]; 2] = [b"\x28\xB5\x2F\xFD", b"\xFD7zXZ"];

static WITHOUT_A: LazyLock<Selection> =
    LazyLock::new(|| Selection::default().exclude("a$").unwrap());

pub fn check(input: &[u8]) {
    let Some((flags, input)) = input.split_first() else { return };
    if WIDE_FORMATS.iter().any(|magic| memchr::memmem::find(input, magic).is_some()) {
        return;
    }
    let mut options = PackOptions::default();
    options.max_bytes = Some(MOST_BYTES);
    options.allow_missing_end = flags & 1 != 0;
    options.strip_components = usize::from(flags >> 1 & 1);
    if flags & 4 != 0 {
        options.selection = WITHOUT_A.clone();
    }
    let input = resealed(input.to_vec());
    let bundle = if flags & 8 == 0 {
        Bundle::from_reader("pipe", &input[..])
    } else {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&input).and_then(|()| std::io::Seek::rewind(&mut file)).unwrap();
        Bundle::from_file("file", file)
    };
    let Some(archive) = convert(bundle, &options) else { return };
    assert!(archive.members().map(|member| member.unwrap().size()).sum::<u64>() <= MOST_BYTES);

    // What came in goes out as a tar that gives the same contents.
    let mut tar = Vec::new();
    if write_tar(&archive, archive.members(), &mut tar, &TarOptions::default(), Notice::strict)
        .is_ok()
    {
        let again = convert(Bundle::from_reader("again", &tar[..]), &PackOptions::default());
        let (first, again) = (contents(&archive), contents(&again.expect("our own tar is read")));
        assert!(again.iter().all(|content| first.contains(content)));
    }
}

fn convert(bundle: Bundle<'_>, options: &PackOptions) -> Option<Archive> {
    let mut quick = WriteOptions::default();
    (quick.level, quick.filters) = (Level::new(1).unwrap(), false);
    let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), quick).unwrap();
    if let Err(error) = Packer::new(&mut writer, options, |_| Ok(())).add_bundle(bundle) {
        assert!(error.path.is_some(), "the writer is blamed: {error}");
        return None;
    }
    Some(Archive::new(writer.finish().unwrap().into_inner()).unwrap())
}

fn contents(archive: &Archive) -> Vec<Vec<u8>> {
    let files = archive.members().map(Result::unwrap).filter(|it| it.kind() == Kind::File);
    files.map(|file| archive.read(&file).unwrap()).collect()
}

/// A checksum would turn nearly every changed header away, so a block with the magic gets its own.
fn resealed(mut input: Vec<u8>) -> Vec<u8> {
    for block in
        input.as_chunks_mut::<512>().0.iter_mut().filter(|it| it[257..].starts_with(b"ustar"))
    {
        let mut header = Header::from_byte_slice(block).clone();
        header.set_cksum();
        *block = *header.as_bytes();
    }
    input
}

fn member(name: &str, kind: EntryType, data: &[u8]) -> Vec<u8> {
    let mut header = Header::new_gnu();
    header.set_path(name).and_then(|()| header.set_link_name("d/a")).unwrap();
    header.set_entry_type(kind);
    header.set_size(data.len() as u64);
    if let (EntryType::GNUSparse, Some(gnu)) = (kind, header.as_gnu_mut()) {
        gnu.sparse[0].set_offset(600);
        gnu.sparse[0].set_length(data.len() as u64);
        gnu.set_real_size(2000);
    }
    header.set_cksum();
    [header.as_bytes(), data, &vec![0; data.len().wrapping_neg() % 512]].concat()
}

fn zip() -> Vec<u8> {
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    zip.new_dir("d/").create().unwrap();
    for (name, mode) in [("d/a", 0o100644), ("d/é", 0o120777)] {
        let (mut entry, config) = zip.new_file(name).unix_permissions(mode).start().unwrap();
        let mut content = config.wrap(&mut entry);
        content.write_all(b"text").unwrap();
        let (_, descriptor) = content.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    zip.finish().unwrap()
}

pub fn seeds() -> Vec<Vec<u8>> {
    use EntryType::*;

    let (file, end) = (member("d/a", Regular, b"text"), vec![0; 1024]);
    let pax = |records: &str| member("pax", XHeader, records.as_bytes());
    let map_in_data = [&b"1\n9\n4\n"[..], &[0; 506], b"text"].concat();
    let tars = [
        vec![
            member("d", Directory, b""),
            file.clone(),
            member("d/b", Link, b""),
            member("s", Symlink, b""),
        ],
        vec![
            member("L", GNULongName, b"d/long\0"),
            member("K", GNULongLink, b"to\0"),
            member("s", Symlink, b""),
        ],
        vec![
            member("g", XGlobalHeader, b"14 mtime=-1.5\n"),
            pax("12 path=a\nb\n10 size=4\n"),
            file.clone(),
        ],
        vec![member("a", GNUSparse, b"text"), end.clone(), file.clone()],
        vec![pax("22 GNU.sparse.size=20\n22 GNU.sparse.map=9,4\n"), file],
        vec![
            pax("22 GNU.sparse.major=1\n26 GNU.sparse.realsize=20\n"),
            member("a", Regular, &map_in_data),
        ],
    ];
    let mut inputs = Vec::from(tars.map(|members| [members.concat(), end.clone()].concat()));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&inputs[0]).unwrap();
    inputs.extend([gzip.finish().unwrap(), zip(), [&b"#!/bin/sh\n"[..], &zip()].concat()]);
    inputs.iter().flat_map(|input| [0, 13].map(|flags| [&[flags], &input[..]].concat())).collect()
}
