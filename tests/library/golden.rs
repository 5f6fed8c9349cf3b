//! The files in tests/golden, which `make.py` there makes, with both decoders.

use std::collections::BTreeSet;
use std::fs;

use squeeze::{BuiltinModel, Decompressor, Model};

use crate::common::*;
use crate::reference;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden");

/// Each file with this suffix: its name, its bytes, and what it must give.
fn golden(suffix: &str) -> impl Iterator<Item = (&'static str, Vec<u8>, &'static str)> {
    let rows =
        include_str!("../golden/expected.tsv").lines().map(|row| row.split_once('\t').unwrap());
    rows.filter(move |(name, _)| name.ends_with(suffix))
        .map(|(name, expected)| (name, fs::read(format!("{FOLDER}/{name}")).unwrap(), expected))
}

fn decoders() -> (Decompressor, Vec<reference::Sheet>) {
    let own = golden(".freq").filter(|(name, ..)| name.starts_with("good-"));
    let own: Vec<Vec<u8>> = own.map(|(_, sheet, _)| sheet).collect();
    let add =
        |real: Decompressor, sheet: &Vec<u8>| real.with_model(&Model::from_sheet(sheet).unwrap());
    let mut sheets = Vec::from_iter(BuiltinModel::all().iter().map(reference::Sheet::built_in));
    sheets.extend(own.iter().flat_map(|sheet| reference::Sheet::parse_all(sheet).unwrap()));
    (own.iter().fold(Decompressor::default(), add), sheets)
}

fn check(name: &str, result: squeeze::Result<String>, expected: &str) {
    match result {
        Ok(found) => assert!(name.starts_with("good-") && found == expected, "{name}: {found}"),
        Err(error) => {
            assert!(
                !name.starts_with("good-") && error.to_string().contains(expected),
                "{name}: {error}"
            )
        }
    }
}

#[test]
fn frames_give_what_they_always_gave() {
    let (mut real, sheets) = decoders();
    for (name, frame, expected) in golden(".sqz") {
        let text = decompress(&mut real, &frame);
        assert!(reference::decode(&frame, &sheets).as_ref() == text.as_ref().ok(), "{name}");
        let describe = |text: Vec<u8>| {
            format!("{} bytes, CRC-32 {:08x}", text.len(), zlib_rs::crc32::crc32(0, &text))
        };
        check(name, text.map(describe), expected);
    }
}

#[test]
fn sheets_give_what_they_always_gave() {
    for (name, sheet, expected) in golden(".freq") {
        let ids = |model: Model| Vec::from_iter(model.parts().iter().map(|it| it.id().to_string()));
        let ids = Model::from_sheet(&sheet).map(ids);
        let reference_ids = reference::Sheet::parse_all(&sheet)
            .map(|parts| Vec::from_iter(parts.iter().map(|part| format!("{:08x}", part.id()))));
        assert_eq!(reference_ids.as_ref(), ids.as_ref().ok(), "{name}");
        check(name, ids.map(|ids| format!("model {}", ids.join(" "))), expected);
    }
}

#[test]
fn every_file_is_listed_and_every_built_in_model_has_one() {
    let listed: BTreeSet<_> = golden("").map(|(name, ..)| name).collect();
    for entry in fs::read_dir(FOLDER).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(listed.contains(&*name) || !name.contains('-'), "{name}");
    }
    for model in BuiltinModel::all() {
        assert!(listed.contains(&*format!("good-model-{}-{}.sqz", model.name(), model.id())));
        if let Some(counts) = model.model().counts_id() {
            assert!(listed.contains(&*format!("good-counted-{}-{counts}.sqz", model.name())));
        }
    }
}

#[test]
fn both_decoders_judge_damaged_frames_alike() {
    let (mut real, sheets) = decoders();
    let mut random = fastrand::Rng::with_seed(1);
    let is_quick = |name: &str| {
        name.starts_with("good-") && !name.contains("two-blocks") && !name.contains("long")
    };
    for (name, frame, _) in golden(".sqz").filter(|(name, ..)| is_quick(name)) {
        for _ in 0..if name.contains("counted") {
            6
        } else if name.contains("mixing") {
            30
        } else {
            200
        } {
            let mut damaged = damage(&frame, &mut random);
            // With the checksum mended, only the rules of the format are left to refuse it.
            if let Err(squeeze::Error::Checksum { expected, found }) =
                decompress(&mut real, &damaged)
            {
                let start = memchr::memmem::find(&damaged, &expected.to_le_bytes()).unwrap();
                damaged[start..start + 4].copy_from_slice(&found.to_le_bytes());
            }
            let text = decompress(&mut real, &damaged).ok();
            assert!(reference::decode(&damaged, &sheets) == text, "{name}: {damaged:02x?}");
        }
    }
}
