//! Counted contexts: the built-in ones, those of a sheet, and the frames that need them.

use squeeze::{BuiltinModel, Compressor, Decompressor, Error, Level, Method, Model};

use crate::common::*;

const SHEET: &str = include_str!("../golden/good-counted.freq");

fn ultra(model: &Model, text: &[u8]) -> Vec<u8> {
    compress(&mut Compressor::new(model, Level::ULTRA), text)
}

fn method(frame: &[u8]) -> Method {
    squeeze::list_frames(frame).next().unwrap().unwrap().method
}

/// The golden sheet as `train` writes it without `--ultra`.
fn without_counts() -> Model {
    let tokens = &SHEET[SHEET.find('\n').unwrap()..SHEET.find("\ntable ").unwrap()];
    Model::from_sheet(format!("squeeze-sheet 1 id 00000000{tokens}").as_bytes()).unwrap()
}

#[test]
fn a_small_file_is_clearly_smaller_than_at_level_9_and_its_frame_names_the_counts() {
    let model = BuiltinModel::CPP.model();
    let frame = ultra(&model, SAMPLE);
    assert!(100 * frame.len() < 87 * compress(&mut cpp(9), SAMPLE).len(), "{}", frame.len());
    let info = squeeze::list_frames(&frame[..]).next().unwrap().unwrap();
    assert_eq!((info.method, info.model), (Method::Counted, Some(model.id())));
    assert_eq!(info.counts, Some(model.counts_id().unwrap()));
    let mut only_cpp = Decompressor::without_builtins().with_model(&model);
    assert_eq!(decompress(&mut only_cpp, &frame).unwrap(), SAMPLE);
}

#[test]
fn the_ten_programming_languages_have_counts() {
    for name in ["c", "cpp", "csharp", "go", "java", "js", "php", "python", "ruby", "rust"] {
        assert!(Model::builtin(name).unwrap().counts_id().is_some(), "{name}");
    }
}

#[test]
fn a_text_that_the_counts_do_not_suit_takes_another_method() {
    let model = BuiltinModel::CPP.model();
    assert_eq!(method(&ultra(&model, b"return 0;\n")), Method::Tokens);
    let table: String = (0..3000).map(|n| format!("  {{{n}, {}}},\n", 3 * n)).collect();
    assert_eq!(method(&ultra(&model, table.as_bytes())), Method::Mixing);
}

#[test]
fn counts_change_neither_the_model_nor_the_other_levels() {
    let (with, without) = (Model::from_sheet(SHEET.as_bytes()).unwrap(), without_counts());
    assert_eq!((with.id(), without.counts_id()), (without.id(), None));
    for level in (1..=9).map(|level| Level::new(level).unwrap()) {
        let frame = |model| compress(&mut Compressor::new(model, level), SAMPLE);
        assert_eq!(frame(&with), frame(&without));
    }
}

#[test]
fn a_frame_finds_the_model_that_has_its_counts_or_says_what_is_missing() {
    let (with, without) = (Model::from_sheet(SHEET.as_bytes()).unwrap(), without_counts());
    let (frame, ids) = (ultra(&with, SAMPLE), (with.id(), with.counts_id().unwrap()));
    let refusal = decompress(&mut Decompressor::new(&without), &frame).unwrap_err();
    assert!(matches!(refusal, Error::MissingCounts { model, needed } if (model, needed) == ids));
    let refusal = squeeze::decompress(&frame).unwrap_err();
    assert!(matches!(refusal, Error::MissingModel { needed, .. } if needed == ids.0));

    let mut both = Decompressor::new(&without).with_model(&with);
    assert_eq!(decompress(&mut both, &frame).unwrap(), SAMPLE);
    for asked in [ids.0, ids.1] {
        let with = with.clone();
        let mut finding =
            Decompressor::new(&without).with_finder(move |id| (id == asked).then(|| with.clone()));
        assert_eq!(decompress(&mut finding, &frame).unwrap(), SAMPLE);
    }
}

#[test]
fn a_built_in_model_read_from_its_sheet_does_not_hide_the_built_in_counts() {
    let from_sheet = Model::from_sheet(BuiltinModel::CPP.sheet()).unwrap();
    let frame = ultra(&BuiltinModel::CPP.model(), SAMPLE);
    assert_eq!(decompress(&mut Decompressor::new(&from_sheet), &frame).unwrap(), SAMPLE);
}

#[test]
fn a_sheet_has_the_same_ids_however_it_is_saved() {
    let ids = |sheet: &[u8]| Model::from_sheet(sheet).map(|it| (it.id(), it.counts_id())).unwrap();
    for saved in [with_crlf(SHEET.as_bytes()), in_utf16(SHEET.as_bytes())] {
        assert_eq!(ids(&saved), ids(SHEET.as_bytes()));
    }
}

#[test]
fn a_sheet_that_is_cut_in_its_counts_or_joined_to_another_is_refused() {
    for len in SHEET.find("\ntable ").unwrap()..SHEET.len() - 1 {
        let refusal = Model::from_sheet(&SHEET.as_bytes()[..len]).unwrap_err().to_string();
        assert!(refusal.contains("cut short"), "{len}: {refusal}");
    }
    let refusal = Model::from_sheet(SHEET.repeat(2).as_bytes()).unwrap_err().to_string();
    assert!(refusal.contains("more follows the end line"), "{refusal}");
}

#[test]
fn a_text_on_which_the_default_level_takes_deflate_is_no_larger() {
    let (model, source) =
        (Model::from_sheet(SHEET.as_bytes()).unwrap(), include_bytes!("../fixtures/kinds.txt"));
    // UTF-16 that is cut short, and so is coded as it is.
    let mut text: Vec<u8> =
        source[100..500].iter().chain(&source[100..160]).flat_map(|&byte| [byte, 0]).collect();
    text.pop();
    let default = compress(&mut Compressor::new(&model, Level::DEFAULT), &text);
    assert!(ultra(&model, &text).len() <= default.len());
}
