//! The built-in models: what ships, and how one is chosen.

use std::collections::BTreeSet;
use std::path::Path;

use squeeze::{BuiltinModel, Compressor, Language, Level};

use crate::common::*;

struct Sample {
    kind: &'static str,
    /// What opens a comment to the end of the line.
    comment: Option<&'static str>,
    text: &'static str,
}

/// A few lines of each kind, none with a signature.
fn samples() -> impl Iterator<Item = Sample> {
    include_str!("../fixtures/kinds.txt").split("@@@ ").skip(1).map(|part| {
        let (heading, text) = part.split_once('\n').unwrap();
        let mut words = heading.split(' ');
        Sample { kind: words.next().unwrap(), comment: words.next(), text }
    })
}

fn text_of(kind: &str) -> &'static [u8] {
    samples().find(|sample| sample.kind == kind).unwrap().text.as_bytes()
}

fn by_content(text: &[u8]) -> &'static str {
    BuiltinModel::choose(None, text).name()
}

fn rows(table: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    table.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('\t').collect())
}

#[test]
fn every_kind_has_a_model_that_suits_it_best() {
    let kinds = Language::every().iter().filter(|kind| !kind.is_text()).map(Language::name);
    assert_eq!(kinds.collect::<BTreeSet<_>>(), samples().map(|sample| sample.kind).collect());
    for Sample { kind, text, .. } in samples() {
        let size = |builtin: &&BuiltinModel| {
            compress(&mut Compressor::new(&builtin.model(), Level::DEFAULT), text.as_bytes()).len()
        };
        assert_eq!(BuiltinModel::all().iter().min_by_key(size).unwrap().name(), kind);
    }
}

#[test]
fn a_constant_is_the_newest_model_of_its_name() {
    let constants = [(BuiltinModel::C, "c"), (BuiltinModel::CSHARP, "csharp")];
    for (constant, name) in constants {
        let named = BuiltinModel::named(name).unwrap();
        assert_eq!((constant.name(), constant.model().id()), (name, named.id()));
        assert_eq!(constant.sheet(), named.sheet());
    }
}

#[test]
fn a_name_decides_unless_a_signature_is_clear() {
    let (python, xml) = (text_of("python"), &b"<?xml version=\"1.0\"?>\n<TS/>\n"[..]);
    for (path, text, kind) in [
        ("a.rs", python, "rust"),
        ("a.ts", python, "js"),
        ("a.svg", python, "xml"),
        ("a.toml", python, "yaml"),
        ("a.ipynb", python, "json"),
        ("a.txt", python, "markdown"),
        ("src/CMakeLists.txt", python, "build"),
        ("Makefile", python, "build"),
        ("a.unknown", python, "python"),
        ("de.ts", xml, "xml"),
        ("run", b"#!/usr/bin/env ruby\nimport os\n", "ruby"),
        ("a.h", text_of("c"), "c"),
        ("a.h", text_of("cpp"), "cpp"),
    ] {
        assert_eq!(BuiltinModel::choose(Some(Path::new(path)), text).name(), kind, "{path}");
    }
    assert!(["c", "cpp"].contains(&BuiltinModel::choose(Some(Path::new("a.h")), python).name()));
}

#[test]
fn content_tells_each_kind_however_it_was_saved() {
    for Sample { kind, text, .. } in samples() {
        let crlf = with_crlf(text.as_bytes());
        let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for saved in [text.into(), in_utf16(&crlf), big_endian, crlf] {
            assert_eq!(by_content(&saved), kind);
        }
    }
}

#[test]
fn a_licence_header_does_not_hide_the_kind() {
    let licence = include_str!("../../LICENSE-APACHE");
    let notice = &licence[licence.rfind("Licensed under the Apache").unwrap()..];
    for Sample { kind, comment, text } in samples() {
        let Some(comment) = comment else { continue };
        let header = notice.lines().map(|line| format!("{comment} {}\n", line.trim()));
        assert_eq!(by_content((header.collect::<String>() + text).as_bytes()), kind);
    }
}

#[test]
fn the_headers_and_padding_of_a_tar_do_not_hide_the_kind() {
    for Sample { kind, text, .. } in samples() {
        let mut tar = vec![0; 10_240];
        let fields = b"0000644\x000001750\x000001750\x0000000000620\x0014700000000\x00011347\x00 0";
        let parts = [(0, &b"docs/index.html"[..]), (100, fields), (257, b"ustar  ")];
        for (start, part) in parts.into_iter().chain([(512, text.as_bytes())]) {
            tar[start..][..part.len()].copy_from_slice(part);
        }
        assert_eq!(by_content(&tar), kind);
    }
}

#[test]
fn json_is_known_by_its_start_whatever_its_strings_hold() {
    let sql = str::from_utf8(text_of("sql")).unwrap().replace('\n', " ");
    for start in ["{", "[\n  {\n    "] {
        let json = format!("{start}\"query\": \"{sql}\"");
        assert_eq!(by_content(json.as_bytes()), "json");
        assert_eq!(by_content(&in_utf16(json.as_bytes())), "json");
    }
    assert_eq!(by_content(format!("{{% if a %}}{sql}").as_bytes()), "sql");
}

#[test]
fn text_that_tells_nothing_gets_cpp() {
    for text in [&b""[..], b"a", b"\n\n\n\n", &[0; 100_000]] {
        assert_eq!(by_content(text), "cpp");
    }
}

#[test]
fn a_sheet_has_only_short_tokens() {
    for model in BuiltinModel::all() {
        let lines = str::from_utf8(model.sheet()).unwrap().lines();
        let tokens = lines.filter_map(|line| Some(line.strip_prefix('"')?.rsplit_once('"')?.0));
        let length = |token: &str| {
            let unescaped = token.replace("\\\\", "/");
            unescaped.len() - unescaped.matches('\\').count() - 2 * unescaped.matches("\\x").count()
        };
        let lengths: Vec<usize> = tokens.map(length).collect();
        assert_eq!(lengths.len(), model.tokens());
        assert!(lengths.into_iter().max() <= Some(32), "{model:?}");
    }
}

#[test]
fn a_model_has_twelve_projects_and_is_measured_on_three_that_none_has_seen() {
    let packages_of = |is_wanted: &dyn Fn(&str) -> bool| -> BTreeSet<&str> {
        let all = rows(include_str!("../../models/packages.tsv"));
        all.filter(|row| row[0].split(' ').any(is_wanted)).map(|row| row[2]).collect()
    };
    for name in BuiltinModel::all().iter().map(BuiltinModel::name) {
        assert!(packages_of(&|set| set == format!("{name}-train")).len() >= 12, "{name}");
        assert!(packages_of(&|set| set == format!("{name}-eval")).len() >= 3, "{name}");
    }
    let seen = packages_of(&|set| set.ends_with("-train") || set.ends_with("-wide"));
    let unseen = packages_of(&|set| set.ends_with("-eval") || set == "cpp-dev");
    assert_eq!(seen.intersection(&unseen).next(), None);
}
