//! What the tests share.

use proptest::test_runner::{Config as ProptestConfig, RngSeed};
use squeeze::{Compressor, Decompressor, IndexWidth, Level, Model};

pub const SAMPLE: &[u8] = include_bytes!("../fixtures/sample.cpp");
const PLAIN_SHEET: &[u8] = b"\"std\" 30\n\" \" 200\n\"e\" 50\n\"t\" 50\n\"n\" 40\n\"count\" 9\n";

pub fn cpp(level: u8) -> Compressor {
    Compressor::new(&Model::builtin("cpp").unwrap(), Level::new(level).unwrap())
}

/// One compressor of each method, and a decompressor for all.
pub fn methods() -> (Vec<Compressor>, Decompressor) {
    let plain = Model::from_sheet(PLAIN_SHEET).unwrap();
    let mut all = vec![cpp(3), Compressor::new(&plain, Level::DEFAULT), Compressor::words()];
    all.extend([IndexWidth::GROWING, IndexWidth::bytes(1).unwrap()].map(Compressor::lz78));
    (all, Decompressor::new(&plain))
}

pub fn compress(compressor: &mut Compressor, text: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    compressor.compress_into(text, &mut frame);
    frame
}

pub fn decompress(decompressor: &mut Decompressor, frame: &[u8]) -> squeeze::Result<Vec<u8>> {
    let mut text = Vec::new();
    decompressor.decompress_into(frame, &mut text).map(|()| text)
}

pub fn noise(len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| random.u8(..)).collect()
}

pub fn with_crlf(text: &[u8]) -> Vec<u8> {
    str::from_utf8(text).unwrap().replace('\n', "\r\n").into()
}

pub fn in_utf16(text: &[u8]) -> Vec<u8> {
    let units = str::from_utf8(text).unwrap().encode_utf16();
    [0xFEFF].into_iter().chain(units).flat_map(u16::to_le_bytes).collect()
}

/// `bytes`, which is not empty, with a flipped bit, another byte, or a part cut out or repeated.
pub fn damage(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let start = random.usize(..bytes.len());
    let end = random.usize(start..bytes.len().min(start + 20)) + 1;
    let (before, part, after) = (&bytes[..start], &bytes[start..end], &bytes[end..]);
    match random.u8(..6) {
        0 => [before, after].concat(),
        1 => [before, part, part, after].concat(),
        2 => [before, &[random.u8(..)], &part[1..], after].concat(),
        _ => [before, &[part[0] ^ 1 << random.u8(..8)], &part[1..], after].concat(),
    }
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A line of a sheet, without the columns that only a full one has.
pub fn token_line(token: &[u8], count: u64) -> String {
    let escaped: String = token.iter().map(|byte| format!("\\x{byte:02x}")).collect();
    format!("\"{escaped}\" {count}")
}

/// A full sheet of the single bytes and `tokens`, with classes and contexts dealt at random.
pub fn full_sheet(
    tokens: &[Vec<u8>],
    [classes, contexts]: [usize; 2],
    mut count: impl FnMut() -> u64,
) -> String {
    let mut random = fastrand::Rng::with_seed(tokens.len() as u64);
    let mut lines = vec!["squeeze-sheet 1 id 00000000".to_owned(), "tokens".into()];
    for byte in 0..=u8::MAX {
        let (class, context) = (usize::from(byte) % classes, random.usize(..contexts));
        lines.push(format!("{} {class} {context}", token_line(&[byte], count())));
    }
    let mut place = || format!("{} {}", random.usize(..classes), random.usize(..contexts));
    lines.extend(tokens.iter().map(|token| format!("{} {}", token_line(token, count()), place())));
    lines.push("copies".into());
    lines.extend((3..=255).map(|length| format!("{length} {} {}", count(), place())));
    for (section, rows, columns) in [("contexts", contexts, classes), ("distances", 28, 46)] {
        lines.push(section.into());
        let mut row = || (0..columns).map(|_| format!("{} ", count())).collect();
        lines.extend((0..rows).map(|_| row()));
    }
    lines.join("\n") + "\nend\n"
}
