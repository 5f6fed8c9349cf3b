//! Reading sheets.

use crate::common::*;
use squeeze::{BuiltinModel, Compressor, Decompressor, Error, Level, Model, ModelId};

fn id(sheet: &[u8]) -> ModelId {
    Model::from_sheet(sheet).unwrap().id()
}

fn faulty_line(sheet: &[u8]) -> usize {
    match Model::from_sheet(sheet) {
        Err(Error::Sheet { line, .. }) => line,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_built_in_model_is_its_sheet() {
    for builtin in BuiltinModel::all() {
        let parsed = Model::from_sheet(builtin.sheet()).unwrap();
        assert_eq!(ModelId::stated_in(builtin.sheet()), Some(parsed.id()));
        let [a, b] = [&parsed, &builtin.model()]
            .map(|model| compress(&mut Compressor::new(model, Level::DEFAULT), SAMPLE));
        assert_eq!(a, b);
        assert_eq!(decompress(&mut Decompressor::new(&parsed), &a).unwrap(), SAMPLE);
    }
}

#[test]
fn the_id_survives_any_way_of_saving() {
    for sheet in [BuiltinModel::named("cpp").unwrap().sheet(), b"\"a\" 3\n\" \" 2\n"] {
        let spaced = str::from_utf8(sheet).unwrap().replace('\n', "  \n\n").into_bytes();
        let marked = [b"\xEF\xBB\xBF", sheet].concat();
        for saved in
            [with_crlf(sheet), in_utf16(sheet), spaced, marked, sheet.trim_ascii().to_vec()]
        {
            assert_eq!(id(&saved), id(sheet));
        }
    }
}

#[test]
fn faults_have_their_line() {
    let sheet = BuiltinModel::named("cpp").unwrap().sheet();
    let lines: Vec<_> = sheet.split_inclusive(|&byte| byte == b'\n').collect();
    for kept in [1, 2, 500, lines.len() - 40, lines.len() - 1] {
        assert_eq!(faulty_line(&lines[..kept].concat()), kept);
    }
    assert_eq!(faulty_line(SAMPLE), 1);
    assert_eq!(faulty_line(b"\"a\" 1\n\n\"b\" 18446744073709551616"), 3);
    assert_eq!(faulty_line(b"\"a\" 1\n\"a\\x1\" 1"), 2);
    assert_eq!(faulty_line(format!("\"{}\" 1", "a".repeat(1025)).as_bytes()), 1);
}

#[test]
fn plain_sheets_of_older_tools_read_the_same() {
    let old = b"\"\\x127\" 4\n\"\"\" 12\n\"if\" 2\n\"\\\" 3\n\"\xE9\" 5\n\"\\x1\" 6\n\"if\" 7";
    let new = b"\"\\\"\" 12\n\"if\" 9\n\"\\x01\" 6\n\"\\xe9\" 5\n\"\\x7f\" 4\n\"\\\\\" 3";
    assert_eq!(id(old), id(new));
}

#[test]
fn extreme_counts_work() {
    let fibonacci =
        std::iter::successors(Some((1u64, 1u64)), |&(a, b)| Some((b, a.checked_add(b)?)));
    for counts in [vec![0; 90], vec![u64::MAX; 90], fibonacci.map(|pair| pair.0).collect()] {
        let tokens: Vec<Vec<u8>> = (0..90).map(|n| format!("t{n}").into()).collect();
        let lines =
            tokens.iter().zip(&counts).map(|(token, &count)| token_line(token, count) + "\n");
        let mut endless = counts.iter().cycle();
        let full = full_sheet(&tokens, [90, 7], || *endless.next().unwrap());
        for sheet in [lines.collect(), full] {
            let model = Model::from_sheet(sheet.as_bytes()).unwrap();
            let text = b"t89t88t89t1 t87".repeat(20);
            let frame = compress(&mut Compressor::new(&model, Level::DEFAULT), &text);
            assert_eq!(decompress(&mut Decompressor::new(&model), &frame).unwrap(), text);
        }
    }
}

#[test]
fn a_full_sheet_cut_anywhere_is_refused() {
    let sheet = include_bytes!("../golden/good-full.freq").trim_ascii();
    let ends_of_lines = (0..sheet.len()).filter(|&len| sheet[len] == b'\n');
    for len in (0..sheet.len()).step_by(37).chain(ends_of_lines) {
        assert!(Model::from_sheet(&sheet[..len]).is_err(), "{len}");
    }
}

#[test]
fn each_limit_is_named() {
    let full = |count, len| full_sheet(&vec![vec![b'a'; len]; count], [1, 1], || 1);
    let cases = [
        (full(65_025, 1), "line 65283: past the limit of 65280 tokens"),
        (full(1, 256), "line 259: past the limit of 255 bytes in a token"),
        (full(16_448, 255), "past the limit of 4194304 bytes in all tokens"),
        (full_sheet(&[], [1, 129], || 1), "128"),
        ("\"a\" 1\n".repeat(1_000_001), "line 1000001: past the limit of 1000000 tokens"),
        ("\n".repeat(squeeze::MAX_SHEET_BYTES + 1), "the limit is 64 MiB"),
    ];
    for (sheet, cause) in cases {
        let message = Model::from_sheet(sheet.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
