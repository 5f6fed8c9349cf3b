//! Round trips and damage, through the library.

use crate::common::*;
use squeeze::{
    BuiltinModel, Compressor, Decompressor, Error, IndexWidth, Level, Model, ModelId,
    compress_bound,
};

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
            assert!(frame.len() <= compress_bound(text.len()), "{compressor:?}");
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

#[test]
fn a_limit_can_change_between_calls() {
    let (frame, len) = (compress(&mut cpp(3), SAMPLE), SAMPLE.len() as u64);
    let mut decompressor = Decompressor::default().with_limit(0);
    for (limit, fits) in [(Some(len), true), (Some(len - 1), false), (None, true)] {
        decompressor.set_limit(limit);
        assert_eq!(decompress(&mut decompressor, &frame).is_ok(), fits);
    }
}

#[test]
fn one_call_chooses_the_model_by_the_text() {
    let frame = squeeze::compress(SAMPLE, Level::SMALLEST);
    assert_eq!(frame, compress(&mut cpp(9), SAMPLE));
    assert_eq!(squeeze::decompress(&frame).unwrap(), SAMPLE);
    assert_eq!(squeeze::decompress(&squeeze::compress(b"", Level::DEFAULT)).unwrap(), b"");
}

#[test]
fn the_bound_is_the_documented_one_and_never_overflows() {
    assert_eq!([0, 1_000_000, usize::MAX].map(compress_bound), [24, 1_000_124, usize::MAX]);
}

#[test]
fn a_slice_of_the_exact_size_is_enough_and_a_shorter_one_is_not() {
    let (mut compressor, mut decompressor) = (cpp(1), Decompressor::default());
    let is_short =
        |result, len| matches!(result, Err(Error::BufferTooSmall { capacity }) if capacity == len);
    for text in [SAMPLE, &SAMPLE.repeat(2000)] {
        let frame = compress(&mut compressor, text);
        let mut buffer = vec![0; frame.len()];
        assert!(is_short(compressor.compress_to_slice(text, &mut buffer[1..]), frame.len() - 1));
        assert_eq!(compressor.compress_to_slice(text, &mut buffer).unwrap(), frame.len());
        assert!(buffer == frame);

        let mut buffer = vec![0; text.len()];
        assert!(is_short(
            decompressor.decompress_to_slice(&frame, &mut buffer[1..]),
            text.len() - 1
        ));
        assert_eq!(decompressor.decompress_to_slice(&frame, &mut buffer).unwrap(), text.len());
        assert!(buffer == text);
    }
    let empty = compress(&mut compressor, b"");
    assert_eq!(decompressor.decompress_to_slice(&empty, &mut []).unwrap(), 0);
}

#[test]
fn one_frame_is_decoded_whatever_follows_it() {
    let mut decompressor = Decompressor::default();
    for original in [&[], SAMPLE, &SAMPLE.repeat(2000)] {
        let frame = compress(&mut cpp(1), original);
        for after in [&[], &frame[..], b"other"] {
            let mut text = b"kept".to_vec();
            let len = decompressor.decompress_frame(&[&frame, after].concat(), &mut text).unwrap();
            assert!(len == frame.len() && text == [b"kept", original].concat());
        }
        let mut text = b"kept".to_vec();
        let result = decompressor.decompress_frame(&frame[..frame.len() - 1], &mut text);
        assert!(matches!(result, Err(Error::Truncated)) && text == b"kept");
    }
}

#[test]
fn a_decompressor_without_builtins_knows_only_what_it_is_given() {
    let (model, frame) = (Model::builtin("cpp").unwrap(), compress(&mut cpp(3), SAMPLE));
    let mut bare = Decompressor::without_builtins();
    let error = decompress(&mut bare, &frame).unwrap_err();
    assert!(matches!(error, Error::MissingModel { needed, .. } if needed == model.id()));
    assert_eq!(decompress(&mut bare.with_model(&model), &frame).unwrap(), SAMPLE);
}

#[test]
fn an_id_is_parsed_from_eight_hex_digits_and_nothing_else() {
    for id in [0, 0xAB, u32::MAX].map(ModelId) {
        assert_eq!(id.to_string().parse(), Ok(id));
        assert_eq!(id.to_string().to_uppercase().parse(), Ok(id));
    }
    for text in ["", "ab", "+1234567", "0x123456", "012345678", "1234567g", " 1234567", "123456é"]
    {
        let error = text.parse::<ModelId>().unwrap_err();
        assert_eq!(error.to_string(), "a model ID is eight hex digits");
    }
}

#[test]
fn the_example_in_the_design_has_the_bits_that_it_shows() {
    let page = include_str!("../../docs/design.md");
    let text = page.split("```c\n").nth(1).unwrap().split("```").next().unwrap();
    let is_code = |it: &&str| it.len() > 4 && it.bytes().all(|digit| b"01".contains(&digit));
    let (distance, symbols): (Vec<_>, Vec<_>) =
        page.split('`').filter(is_code).enumerate().partition(|(index, _)| *index == 6);
    let shown: String = symbols.into_iter().chain(distance).map(|(_, code)| code).collect();
    let frame = compress(&mut cpp(3), text.as_bytes());
    let bits: String = frame[15..].iter().map(|byte| format!("{byte:08b}")).collect();
    assert_eq!((frame.len(), &bits[11..98]), (28, &*shown));
}
