//! What is fuzzed, and what must hold for any input. Each target panics on a fault.

#[path = "archive.rs"]
mod archive;
#[path = "bundle.rs"]
mod bundle;
#[path = "mixing.rs"]
mod mixing;
#[path = "original.rs"]
mod original;
#[path = "repair.rs"]
mod repair;

use std::io::Read;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

use mixing::{COUNTED, MIXING};
use squeeze::training::{Options, Trainer};
use squeeze::{Compressor, Decompressor, Error, IndexWidth, Language, Level, Model, Reader};

const SAMPLE: &[u8] = include_bytes!("../tests/fixtures/sample.cpp");
const FULL_SHEET: &[u8] = include_bytes!("../tests/golden/good-full.freq");
const PARTS_SHEET: &[u8] = include_bytes!("../tests/golden/good-parts.freq");
const PLAIN_SHEET: &[u8] = include_bytes!("../tests/golden/good-plain.freq");
const COUNTED_SHEET: &str = include_str!("../tests/golden/good-counted.freq");
const MAX_BLOCK_BYTES: usize = 8 << 20;

static MODELS: LazyLock<[Model; 3]> = LazyLock::new(|| {
    let [full, plain] = [FULL_SHEET, PLAIN_SHEET].map(|sheet| Model::from_sheet(sheet).unwrap());
    [Model::builtin("cpp").unwrap(), full, plain]
});

pub struct Target {
    pub name: &'static str,
    pub check: fn(&[u8]),
    /// Valid inputs to start from.
    #[cfg_attr(fuzzing, allow(dead_code))]
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 16] = [
    Target { name: "archive", check: archive::check, seeds: archive::seeds },
    Target { name: "repair", check: repair::check, seeds: repair::seeds },
    Target { name: "bundle", check: bundle::check, seeds: bundle::seeds },
    Target { name: "original", check: original::check, seeds: original::seeds },
    Target {
        name: "sheet",
        check: sheet,
        seeds: || {
            [FULL_SHEET, PLAIN_SHEET, PARTS_SHEET, COUNTED_SHEET.as_bytes()].map(Vec::from).into()
        },
    },
    Target { name: "frame", check: frames, seeds: frame_seeds },
    Target { name: "tokens", check: |input| block(TOKENS, input), seeds: || block_seeds(TOKENS) },
    Target {
        name: "adaptive",
        check: |input| block(ADAPTIVE, input),
        seeds: || block_seeds(ADAPTIVE),
    },
    Target { name: "mixing", check: |input| MIXING.check(input), seeds: || MIXING.seeds() },
    Target { name: "counted", check: |input| COUNTED.check(input), seeds: || COUNTED.seeds() },
    Target { name: "counts", check: counts, seeds: counts_seeds },
    Target { name: "plain", check: |input| block(PLAIN, input), seeds: || block_seeds(PLAIN) },
    Target { name: "words", check: |input| block(WORDS, input), seeds: || block_seeds(WORDS) },
    Target { name: "lz78", check: |input| block(LZ78, input), seeds: || block_seeds(LZ78) },
    Target { name: "encoders", check: encoders, seeds: || after_each_byte(0..CODECS, &texts()) },
    Target { name: "lexer", check: lexer, seeds: lexer_seeds },
];

/// Ranges of the numbers that [`compressor`] takes.
type Codecs = std::ops::Range<u8>;
const TOKENS: Codecs = 8..10;
const PLAIN: Codecs = 10..11;
const WORDS: Codecs = 11..12;
const LZ78: Codecs = 12..15;
/// The compressors of `TOKENS` again, whose payloads get the adaptive method's header.
const ADAPTIVE: Codecs = 15..17;
const CODECS: u8 = 17;

fn compressor(codec: u8) -> Compressor {
    match codec {
        0..9 => Compressor::new(&MODELS[0], Level::new(codec + 1).unwrap()),
        9..11 => Compressor::new(&MODELS[usize::from(codec) - 8], Level::DEFAULT),
        11 => Compressor::words(),
        12 => Compressor::lz78(IndexWidth::GROWING),
        13..15 => Compressor::lz78(IndexWidth::bytes(codec - 12).unwrap()),
        _ => compressor(codec - ADAPTIVE.start + TOKENS.start),
    }
}

fn decompressor() -> Decompressor {
    Decompressor::new(&MODELS[1]).with_model(&MODELS[2]).with_limit(2 * MAX_BLOCK_BYTES as u64)
}

fn compress(mut compressor: Compressor, text: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    compressor.compress_into(text, &mut frame);
    frame
}

fn decompress(decompressor: &mut Decompressor, frames: &[u8]) -> squeeze::Result<Vec<u8>> {
    let mut text = Vec::new();
    decompressor.decompress_into(frames, &mut text).map(|()| text)
}

/// One for each number of lanes, a run, ones as Windows saves them, and ones unlike any model.
fn texts() -> Vec<Vec<u8>> {
    let numbers: String = (0..400).map(|n| format!("\t{},\n", n * n * 7919 % 10007)).collect();
    let crlf = str::from_utf8(SAMPLE).unwrap().replace('\n', "\r\n");
    let long = [SAMPLE, numbers.as_bytes()].concat();
    let mixed = crlf.replacen("\r\n", "\n", 3);
    let utf16 = mixed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let unlike = |len: u32| {
        (0..len)
            .map(|n| (n.wrapping_mul(n).wrapping_mul(0x9E37_79B1) >> 29) as u8 + 0xC0)
            .collect::<Vec<_>>()
    };
    let unlike_with_run = [unlike(300), vec![0x11; 2000], unlike(600)].concat();
    vec![
        SAMPLE[..100].into(),
        SAMPLE.into(),
        long,
        b"ab".repeat(900),
        crlf.into(),
        mixed.into(),
        utf16,
        unlike(15_000),
        unlike_with_run,
    ]
}

fn after_each_byte(bytes: Codecs, texts: &[Vec<u8>]) -> Vec<Vec<u8>> {
    bytes.flat_map(|byte| texts.iter().map(move |text| [&[byte], &text[..]].concat())).collect()
}

/// Any sheet that is accepted codes any text.
fn sheet(input: &[u8]) {
    let Ok(model) = Model::from_sheet(input) else { return };
    for level in [Level::DEFAULT, Level::SMALLEST] {
        let frame = compress(Compressor::new(&model, level), &SAMPLE[..400]);
        assert_eq!(decompress(&mut Decompressor::new(&model), &frame).unwrap(), SAMPLE[..400]);
    }
}

/// The golden sheet's tokens, without its first line, and its counted contexts.
fn counted_sheet() -> (&'static str, &'static str) {
    let after_first_line = COUNTED_SHEET.split_once('\n').unwrap().1;
    after_first_line.split_at(after_first_line.find("\nend\n").unwrap() + 5)
}

fn counts_seeds() -> Vec<Vec<u8>> {
    let one_table = format!("table 1\n{}\nend\n", "/0".repeat(42) + "/w");
    vec![counted_sheet().1.into(), one_table.into()]
}

/// Any counted contexts that are accepted code any text. They get the ID that they turn out to have,
/// or few would be.
fn counts(input: &[u8]) {
    let read = |id: &str| {
        let start = format!("squeeze-sheet 3 id 00000000 counts {id} 0\n{}", counted_sheet().0);
        Model::from_sheet(&[start.as_bytes(), input].concat())
    };
    let Err(refusal) = read("00000000") else { return };
    let refusal = refusal.to_string();
    let Some(Ok(model)) = refusal.split_once("have the ID ").map(|(_, rest)| read(&rest[..8]))
    else {
        return;
    };
    let frame = compress(Compressor::new(&model, Level::ULTRA), &SAMPLE[..400]);
    assert_eq!(decompress(&mut Decompressor::new(&model), &frame).unwrap(), SAMPLE[..400]);
}

fn frame_seeds() -> Vec<Vec<u8>> {
    let of_text = |text: Vec<u8>| (8..CODECS).map(move |codec| compress(compressor(codec), &text));
    let mut seeds: Vec<_> = texts().into_iter().chain([vec![]]).flat_map(of_text).collect();
    seeds.push(seeds[..7].concat());
    seeds
}

/// With checksums in force, every way of reading a stream comes to the same verdict.
fn frames(input: &[u8]) {
    let whole = decompress(&mut decompressor(), input).ok();
    let (mut streamed, mut read) = (Vec::new(), Vec::new());
    let stream = decompressor().decompress_stream(input, &mut streamed, NonZeroUsize::MIN);
    let reader = Reader::new(decompressor(), input).read_to_end(&mut read);
    assert!(streamed == read);
    assert!(whole == stream.ok().map(|_| streamed) && whole == reader.ok().map(|_| read));
    let listed = squeeze::list_frames(input).map(|frame| frame.map(|frame| frame.original_bytes));
    let listed = listed.sum::<squeeze::Result<u64>>().ok();
    assert!(whole.is_none_or(|text| listed == Some(text.len() as u64)));
}

/// The frame header that a codec writes: its empty frame, less the 6 bytes of an empty block.
fn frame_header(codec: u8) -> &'static [u8] {
    static EMPTY: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
        let mut frames: Vec<_> =
            (0..CODECS).map(|codec| compress(compressor(codec), b"")).collect();
        ADAPTIVE.for_each(|codec| frames[usize::from(codec)][3] = 0x15);
        frames
    });
    EMPTY[usize::from(codec)].split_last_chunk::<6>().unwrap().0
}

fn block_seeds(codecs: Codecs) -> Vec<Vec<u8>> {
    let seed = |codec: u8, text: &[u8]| {
        let frame = compress(compressor(codec), text);
        let block = frame.strip_prefix(frame_header(codec))?;
        let varint_ends = block.iter().enumerate().filter(|(_, byte)| **byte < 0x80);
        let checksum_start = varint_ends.map(|(index, _)| index + 1).nth(1).unwrap();
        let [low, high] = (text.len() as u16).to_le_bytes();
        Some(
            [&[codec - codecs.start, block[0] & 15, low, high], &block[checksum_start + 4..]]
                .concat(),
        )
    };
    let of_codec = |codec| texts().into_iter().filter_map(move |text| seed(codec, &text));
    codecs.clone().flat_map(of_codec).collect()
}

/// Wraps any payload in a sound frame, with checksums out of the way: whatever it decodes to is
/// given the right one. It must then decode the same again, in the memory that it left dirty.
fn block(codecs: Codecs, input: &[u8]) {
    let &[choice, flags, low, high, ref payload @ ..] = input else { return };
    let len = match flags {
        0xE5 => MAX_BLOCK_BYTES,
        0xF5 => MAX_BLOCK_BYTES / 2,
        _ => u16::from_le_bytes([low, high]).into(),
    };
    let mut start = frame_header(codecs.start + choice % codecs.len() as u8).to_vec();
    for mut number in [payload.len() << 4 | usize::from(flags & 15 | 1), len] {
        while number >= 0x80 {
            start.push(number as u8 | 0x80);
            number >>= 7;
        }
        start.push(number as u8);
    }
    let frame = |checksum: u32| [&start, &checksum.to_le_bytes()[..], payload].concat();
    let mut decompressor = decompressor();
    if let Err(Error::Checksum { found, .. }) = decompress(&mut decompressor, &frame(0)) {
        assert_eq!(decompress(&mut decompressor, &frame(found)).unwrap().len(), len);
    }
}

/// Any text comes back from any method and level, and barely grows.
fn encoders(input: &[u8]) {
    let [codec, text @ ..] = input else { return };
    // Only a long text is sure to be cut into segments.
    let text = &text.repeat(if *codec >= 240 { 70_000 / text.len().max(1) + 1 } else { 1 })[..];
    let frame = compress(compressor(codec % CODECS), text);
    assert!(frame.len() <= text.len() + 24);
    assert!(decompress(&mut decompressor(), &frame).unwrap() == text);
}

/// Awkward code in every language, each a seed for all lexers.
fn lexer_seeds() -> Vec<Vec<u8>> {
    let cases = include_str!("../src/training/lexer/cases.txt").split("\n== ");
    let cases: Vec<Vec<u8>> = cases.map(Vec::from).collect();
    after_each_byte(0..Language::known().len() as u8, &cases)
}

/// Any text is lexed to its end, in any language. With no name, it is read in every dialect.
fn lexer(input: &[u8]) {
    let [choice, text @ ..] = input else { return };
    let language = &Language::known()[usize::from(choice & 31) % Language::known().len()];
    let mut options = Options::new(language);
    (options.base, options.comments, options.strings) = (None, choice & 32 > 0, choice & 64 > 0);
    let trainer = Trainer::new(options).unwrap();
    trainer.add(0, text);
    trainer.merge(&trainer.sample()).unwrap();
}
