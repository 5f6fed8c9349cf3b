//! Round trips and damage, through the library.

mod common;

use std::io::{Read, Write};

use common::*;
use squeeze::{Compressor, Decompressor, Error, IndexWidth, Level, Model, Reader, Writer};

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
fn source_is_small_with_either_line_end() {
    let size = compress(&mut cpp(3), SAMPLE).len();
    assert!(size * 100 < SAMPLE.len() * 32, "{size}");
    assert!(compress(&mut cpp(9), SAMPLE).len() < size);
    assert_eq!(compress(&mut cpp(3), &with_crlf(SAMPLE)).len(), size);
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
fn streams_of_several_blocks_have_the_same_bytes_every_way() {
    let text = SAMPLE.repeat(3800);
    let (compressors, mut decompressor) = methods();
    for mut compressor in compressors {
        let frame = compress(&mut compressor, &text);
        for threads in [1, 3].map(|threads| threads.try_into().unwrap()) {
            let (mut streamed, mut restored) = (Vec::new(), Vec::new());
            compressor.compress_stream(&text[..], &mut streamed, threads).unwrap();
            decompressor.decompress_stream(&frame[..], &mut restored, threads).unwrap();
            assert!(streamed == frame && restored == text);
        }
        let mut writer = Writer::new(compressor, Vec::new());
        text.chunks(70_001).for_each(|chunk| writer.write_all(chunk).unwrap());
        assert!(writer.finish().unwrap() == frame);
        let mut restored = Vec::new();
        Reader::new(methods().1, &frame[..]).read_to_end(&mut restored).unwrap();
        assert!(restored == text);
    }
}
