//! Round trips and damage, through the library.

use crate::common::*;
use squeeze::{BuiltinModel, Compressor, Decompressor, Error, IndexWidth, Level, Model};

#[test]
fn any_bytes_come_back_and_barely_grow() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut texts = vec![vec![], vec![b'a'], vec![0; 70_000], b"a\r\nb\nc\r\r\n\xE9".to_vec()];
    texts.extend([with_crlf(SAMPLE), in_utf16(SAMPLE), SAMPLE.repeat(30), b"word ".repeat(300)]);
    texts.push((0..150_000).map(|_| random.u8(..)).collect());
    for _ in 0..40 {
        let cut = |_| &SAMPLE[random.usize(..900)..][..random.usize(..300)];
        texts.push((0..texts.len()).flat_map(cut).copied().collect());
    }
    let (mut compressors, mut decompressor) = methods();
    compressors.extend((1..=9).map(cpp));
    compressors.extend((2..=4).map(|bytes| Compressor::lz78(IndexWidth::bytes(bytes).unwrap())));
    for compressor in &mut compressors {
        for text in &texts {
            let frame = compress(compressor, text);
            assert!(frame.len() <= text.len() + 24 + text.len() / 10_000, "{compressor:?}");
            assert!(decompress(&mut decompressor, &frame).unwrap() == *text, "{compressor:?}");
        }
    }
}

#[test]
fn source_is_small() {
    let size = compress(&mut cpp(3), SAMPLE).len();
    assert!(size * 100 < SAMPLE.len() * 32, "{size}");
    assert!(compress(&mut cpp(9), SAMPLE).len() < size);
}

#[test]
fn a_cut_or_a_flipped_bit_never_gives_other_bytes() {
    let (compressors, mut decompressor) = methods();
    for mut compressor in compressors {
        let frame = compress(&mut compressor, SAMPLE);
        for len in 1..frame.len() {
            assert!(matches!(decompress(&mut decompressor, &frame[..len]), Err(Error::Truncated)));
        }
        for bit in 0..8 * frame.len() {
            let (mut damaged, mut text) = (frame.clone(), Vec::new());
            damaged[bit / 8] ^= 1 << (bit % 8);
            let result = decompressor.decompress_into(&damaged, &mut text);
            assert_eq!(text, if result.is_ok() { SAMPLE } else { b"" });
        }
    }
}

#[test]
fn frames_concatenate_and_nothing_else_may_follow() {
    let (mut compressors, mut decompressor) = methods();
    let mut frames: Vec<u8> = compressors.iter_mut().flat_map(|it| compress(it, SAMPLE)).collect();
    assert_eq!(decompress(&mut decompressor, &frames).unwrap(), SAMPLE.repeat(compressors.len()));
    frames.push(0);
    assert!(matches!(decompress(&mut decompressor, &frames), Err(Error::TrailingData)));
}

#[test]
fn other_data_is_named() {
    let cases: [(&[u8], &str); 5] = [
        (b"", "the input is empty, and so not squeeze data"),
        (b"\x1F\x8B\x08\0", "not squeeze data: this is gzip data"),
        (b"\xF9SQ\x21", "format version 2 is unknown: it needs a newer squeeze"),
        (b"\xF9SQ\x19", "method 9 is unknown: it needs a newer squeeze"),
        (
            b"\xF9SQ\x13\x01\xFF\xFF\xFF\x7F",
            "the data is damaged: a block claims an impossible size",
        ),
    ];
    for (bytes, message) in cases {
        assert_eq!(
            decompress(&mut Decompressor::default(), bytes).unwrap_err().to_string(),
            message
        );
    }
}

#[test]
fn a_wrong_sheet_is_refused_with_both_ids() {
    let [used, other] = [b"\"a\" 1", b"\"a\" 2"].map(|sheet| Model::from_sheet(sheet).unwrap());
    let frame = compress(&mut Compressor::new(&used, Level::DEFAULT), SAMPLE);
    let error = decompress(&mut Decompressor::new(&other), &frame).unwrap_err();
    assert!(
        matches!(error, Error::MissingModel { needed, given } if needed == used.id() && given == [other.id()])
    );
}

#[test]
fn one_line_of_ten_megabytes_comes_back() {
    let line: String = (0..1_000_000u64).map(|n| format!("{:9},", n * n % 999_983)).collect();
    let (compressors, mut decompressor) = methods();
    for mut compressor in compressors {
        let frame = compress(&mut compressor, line.as_bytes());
        assert!(frame.len() < line.len());
        assert!(decompress(&mut decompressor, &frame).unwrap() == line.as_bytes());
    }
}

#[test]
fn crlf_costs_nothing_with_any_full_sheet() {
    let own = Model::from_sheet(include_bytes!("../golden/good-full.freq")).unwrap();
    for model in BuiltinModel::all().iter().map(BuiltinModel::model).chain([own]) {
        let size = |text: &[u8]| compress(&mut Compressor::new(&model, Level::DEFAULT), text).len();
        assert_eq!(size(&with_crlf(SAMPLE)), size(SAMPLE));
    }
}

#[test]
fn a_limit_stops_a_small_input_that_expands_without_end() {
    let (compressors, decompressor) = methods();
    let mut decompressor = decompressor.with_limit(3 << 20);
    for mut compressor in compressors {
        let frames = compress(&mut compressor, &vec![b' '; 1 << 20]).repeat(50);
        let mut text = Vec::new();
        let result = decompressor.decompress_into(&frames, &mut text);
        assert!(matches!(result, Err(Error::TooLarge { .. })) && text.capacity() < 8 << 20);
    }
}
