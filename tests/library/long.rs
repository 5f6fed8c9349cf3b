//! Texts that are long, unlike their model, or saved as Windows saves them.

use std::fmt::Write;

use squeeze::{BuiltinModel, Compressor, Decompressor, Level, Method, Model};

use crate::common::*;
use crate::reference;

/// The size of the frame, which both decoders must read.
fn size(level: u8, text: &[u8]) -> usize {
    let frame = compress(&mut cpp(level), text);
    assert!(decompress(&mut Decompressor::default(), &frame).unwrap() == text);
    let sheet = reference::Sheet::parse(BuiltinModel::named("cpp").unwrap().sheet()).unwrap();
    assert!(reference::decode(&frame, &[sheet]).unwrap() == text);
    frame.len()
}

fn method(text: &[u8]) -> Method {
    squeeze::list_frames(&compress(&mut cpp(3), text)[..]).next().unwrap().unwrap().method
}

fn byte_array(bytes: &[u8]) -> Vec<u8> {
    let mut text = "static const unsigned char data[] = {".to_owned();
    for (index, byte) in bytes.iter().enumerate() {
        write!(text, "{}0x{byte:02x},", if index % 12 == 0 { "\n  " } else { " " }).unwrap();
    }
    (text + "\n};\n").into()
}

/// CRLF on all lines but every `period`-th.
fn mostly_crlf(text: &[u8], period: usize) -> Vec<u8> {
    let lines = text.split_inclusive(|&byte| byte == b'\n').zip(1..);
    lines
        .flat_map(|(line, number)| if number % period == 0 { line.into() } else { with_crlf(line) })
        .collect()
}

fn big_endian(text: &[u8]) -> Vec<u8> {
    in_utf16(text).chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect()
}

#[test]
fn a_small_file_that_fits_its_model_keeps_the_token_method() {
    for text in [b"".into(), SAMPLE.into(), with_crlf(SAMPLE), noise(300)] {
        assert_eq!(method(&text), Method::Tokens);
    }
    for text in [SAMPLE.repeat(120), in_utf16(SAMPLE), mostly_crlf(SAMPLE, 20), noise(5 << 20)] {
        assert_eq!(method(&text), Method::Adaptive);
    }
}

#[test]
fn a_file_as_windows_saves_it_is_within_three_percent_of_its_twin() {
    let long =
        [&byte_array(&noise(20_000)), SAMPLE, "// \u{e9}\u{4e0a}\u{1f600}\n".as_bytes()].concat();
    for (twin, period) in [(SAMPLE, 20), (&long[..], 100)] {
        let mixed = mostly_crlf(twin, period);
        let unmarked = in_utf16(twin)[2..].to_vec();
        let utf16 =
            [in_utf16(twin), in_utf16(&with_crlf(twin)), in_utf16(&mixed), big_endian(twin)];
        let most = size(3, twin) * 103 / 100;
        for saved in utf16.into_iter().chain([mixed, unmarked]) {
            assert!(size(3, &saved) <= most);
        }
    }
}

#[test]
fn what_only_looks_like_utf16_or_crlf_comes_back() {
    let utf16 = in_utf16(SAMPLE);
    let lone_surrogate = [&utf16[..], &[0x00, 0xD8, b'a', 0]].concat();
    let odd = [&utf16[..], b"\n"].concat();
    let turns = b"a\r\nb\n\r\r\n\r".repeat(500);
    for text in
        [lone_surrogate, odd, turns, vec![0xFF, 0xFE], [&utf16[..], SAMPLE, SAMPLE].concat()]
    {
        assert!(size(3, &text) < text.len() + 24);
    }
}

#[test]
fn every_tiny_text_of_line_ends_and_nuls_comes_back() {
    let (mut compressor, mut decompressor) = (cpp(3), Decompressor::default());
    for len in 0..=7 {
        for number in 0..1usize << (2 * len) {
            let text: Vec<u8> = (0..len).map(|at| b"a\r\n\0"[number >> (2 * at) & 3]).collect();
            assert_eq!(
                decompress(&mut decompressor, &compress(&mut compressor, &text)).unwrap(),
                text
            );
        }
    }
}

#[test]
fn no_level_from_four_up_is_larger_on_a_byte_array() {
    let text = byte_array(&noise(36_000));
    let default = size(3, &text);
    assert!(default < 54_000, "{default}");
    for level in 4..=9 {
        assert!(size(level, &text) * 100 <= default * 101, "{level}");
    }
}

#[test]
fn noise_is_stored_and_its_repeats_are_still_found() {
    let once = noise(200_000);
    assert!(size(3, &once) <= once.len() + 24);
    for level in [1, 3, 5] {
        assert!(size(level, &[&once, SAMPLE, &once].concat()) < once.len() * 21 / 20, "{level}");
    }
}

#[test]
fn a_long_run_takes_a_few_bytes() {
    for level in [1, 3, 9] {
        assert!(size(level, &vec![0; 3 << 20]) < 1000, "{level}");
    }
}

#[test]
fn the_bytes_do_not_depend_on_what_a_compressor_did_before() {
    let texts = [byte_array(&noise(15_000)), SAMPLE.repeat(80), noise(70_000), in_utf16(SAMPLE)];
    for level in [1, 3, 6] {
        let mut reused = cpp(level);
        for text in texts.iter().chain(&texts) {
            assert!(compress(&mut reused, text) == compress(&mut cpp(level), text), "{level}");
        }
    }
}

#[test]
fn a_sheet_gives_its_first_file_the_bytes_that_it_gives_later() {
    let sheet = BuiltinModel::named("cpp").unwrap().sheet();
    for (level, text) in [(1, SAMPLE), (3, SAMPLE), (9, SAMPLE), (3, &byte_array(&noise(3000)))] {
        let mut compressor =
            Compressor::new(&Model::from_sheet(sheet).unwrap(), Level::new(level).unwrap());
        let expected = compress(&mut cpp(level), text);
        assert!((0..4).all(|_| compress(&mut compressor, text) == expected), "{level}");
    }
}

#[test]
fn a_long_text_of_no_known_kind_changes_model_and_a_short_one_keeps_it() {
    let auto = |text: &[u8]| {
        let mut compressor = cpp(3);
        let model = compressor.set_auto_model(None, text, Level::DEFAULT).model();
        let named = compress(&mut Compressor::new(&model, Level::DEFAULT), text);
        (compress(&mut compressor, text), named)
    };
    let (chosen, named) = auto(&[b"{\"data\": \"", &byte_array(&noise(3000))[..]].concat());
    assert!(chosen == named);

    let mut text = [&SAMPLE.repeat(230)[..256 << 10], b"\n"].concat();
    text.extend(include_bytes!("../../LICENSE-APACHE").repeat(24));
    let (chosen, named) = auto(&text);
    assert!(chosen.len() < named.len());
    assert!(squeeze::decompress(&chosen).unwrap() == text);
}

#[test]
fn explain_covers_the_text_and_accounts_for_its_size() {
    let (model, long) = (Model::builtin("cpp").unwrap(), byte_array(&noise(15_000)));
    let mixed = [&long[..], &noise(70_000), &SAMPLE.repeat(60)].concat();
    for text in [in_utf16(&mostly_crlf(&long, 9)), mixed, long] {
        let pieces = squeeze::explain(&model, Level::DEFAULT, &text);
        assert_eq!(pieces.iter().map(|piece| piece.bytes).sum::<usize>(), text.len());
        let bytes = pieces.iter().map(|piece| piece.bits() as usize).sum::<usize>() / 8;
        let frame = compress(&mut Compressor::new(&model, Level::DEFAULT), &text);
        assert!((frame.len() * 9 / 10..frame.len()).contains(&bytes), "{bytes} of {}", frame.len());
    }
}
