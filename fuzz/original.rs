//! The fuzz target for originals. An input's first byte says whether the rest is a file to take
//! apart, the end of a DEFLATE stream, or a record to carry out.

use std::io::{self, Read, Write};
use std::sync::LazyLock;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder};
use squeeze::archive::Kind;
use squeeze::files::records::{Item, Listing, Rebuild, Record, UNPROVEN};
use squeeze::files::records::{checksum_of, contents_needed, dissect};

const MOST_BYTES: u64 = 256 << 10;
const TEXT: &[u8] = b"int one(void) { return 1; }\nint none(void) { return one() - one(); }\n";
const FILE: u8 = 0;
const STREAM: u8 = 1;
const RECORD: u8 = 2;

static LISTING: LazyLock<Listing> = LazyLock::new(|| {
    let item = |name: &str, kind, size, target: &str| {
        let (name, target) = (name.as_bytes().into(), target.as_bytes().into());
        Item { name, kind, mode: 0o644, seconds: 1_700_000_000, nanoseconds: 0, size, target }
    };
    Listing::new(vec![
        item("", Kind::Folder, 0, ""),
        item("a", Kind::File, TEXT.len() as u64, ""),
        item("d/a", Kind::File, 4, ""),
        item("e", Kind::File, 0, ""),
        item("s", Kind::Link, 0, "d/a"),
    ])
});

fn content(number: usize) -> &'static [u8] {
    if number == 1 { TEXT } else { b"text" }
}

pub fn check(input: &[u8]) {
    match input.split_first().map(|(kind, rest)| (kind % 3, rest)) {
        Some((FILE, file)) => drop(take_apart(file.into())),
        Some((STREAM, stream)) => drop(gzip_of(stream).map(take_apart)),
        Some((_, record)) => carry_out(record),
        None => {}
    }
}

/// Whatever has a record must be made again by it, which `dissect` itself tries.
fn take_apart(file: Vec<u8>) -> Option<Record> {
    let has_hash = |number, hash: &[u8; 32]| blake3::hash(content(number)) == *hash;
    let record = checksum_of(&file).and_then(|sum| dissect(&file, sum, &LISTING, &has_hash));
    let record = record.expect("memory does not fail");
    record.inspect_err(|reason| assert_ne!(reason, UNPROVEN)).ok()
}

/// Its first block is a tar's end, so that any text may follow.
fn gzip_of(stream: &[u8]) -> Option<Vec<u8>> {
    let stream = [&[0, 0, 2, 0xFF, 0xFD][..], &[0; 512], stream].concat();
    let mut decoder = flate2::CrcReader::new(flate2::bufread::DeflateDecoder::new(&stream[..]));
    io::copy(&mut (&mut decoder).take(MOST_BYTES), &mut io::sink())
        .ok()
        .filter(|&it| it < MOST_BYTES)?;
    let (crc, used) = (decoder.crc(), decoder.get_ref().total_in() as usize);
    let trailer = [crc.sum(), crc.amount()].map(u32::to_le_bytes);
    Some([&b"\x1F\x8B\x08\0\0\0\0\0\0\x03"[..], &stream[..used], trailer.as_flattened()].concat())
}

/// The steps end at a NUL, and the corrections follow.
fn carry_out(record: &[u8]) {
    let mut parts = record.splitn(2, |&byte| byte == 0);
    let (steps, mut corrections) =
        (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let (mut rest, mut out, mut asked) = (record, Vec::new(), Vec::new());
    let mut rebuild =
        Rebuild::new(steps, &mut corrections, &mut rest, &LISTING, MOST_BYTES, &mut out);
    while let Ok(Some(number)) = rebuild.run() {
        asked.push(number);
        if rebuild.give(&mut content(number)).is_err() {
            break;
        }
    }
    drop(rebuild);
    assert!(out.len() as u64 <= MOST_BYTES);
    assert!(contents_needed(steps, &LISTING).ok().is_none_or(|all| all.starts_with(&asked)));
}

fn deflated(text: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(level));
    let (first, second) = text.split_at(text.len() / 2);
    encoder.write_all(first).and_then(|()| encoder.flush()).unwrap();
    encoder.write_all(second).and_then(|()| encoder.finish()).unwrap()
}

fn zip() -> Vec<u8> {
    let mut zip = rawzip::ZipArchiveWriter::new(Vec::new());
    let entry = zip.new_file("top/a").compression_method(rawzip::CompressionMethod::DEFLATE);
    let (mut entry, config) = entry.start().unwrap();
    let mut content = config.wrap(DeflateEncoder::new(&mut entry, Compression::best()));
    content.write_all(TEXT).unwrap();
    let (encoder, descriptor) = content.finish().unwrap();
    encoder.finish().unwrap();
    entry.finish(descriptor).unwrap();
    zip.finish().unwrap()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut files: Vec<_> =
        super::bundle::seeds().iter().step_by(2).map(|it| it[1..].to_vec()).collect();
    let prose = include_bytes!("../tests/fixtures/sample.cpp");
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(&[&files[0][..], prose].concat()).unwrap();
    files.extend([gzip.finish().unwrap(), zip()]);
    let records = files.iter().filter_map(|file| take_apart(file.clone())).map(|mut record| {
        let mut input = [&[RECORD], &record.steps[..], &[0]].concat();
        record.corrections.read_to_end(&mut input).map(|_| input).unwrap()
    });
    let streams = [0, 1, 2, 6, 9].map(|level| [&[STREAM], &deflated(prose, level)[..]].concat());
    files.iter().map(|file| [&[FILE], &file[..]].concat()).chain(records).chain(streams).collect()
}
