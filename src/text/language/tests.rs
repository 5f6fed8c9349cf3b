use super::*;

fn kinds(path: Option<&str>, start: &[u8]) -> String {
    let names: Vec<_> =
        Language::candidates(path.map(Path::new), start).map(|it| it.name).collect();
    names.join(" ")
}

#[test]
fn the_first_calls_yield_only_programming_languages_and_text() {
    for language in Language::known() {
        let is_listed = Language::all().contains(language);
        assert_eq!(is_listed, language.role == Role::Programming || language.is_text());
        for suffix in language.suffixes {
            let path = format!("a.{suffix}");
            assert_eq!(Language::of_path(path.as_ref()).any(|it| it == language), is_listed);
            assert!(kinds(Some(&path), b"").split(' ').any(|name| name == language.name));
        }
    }
}

#[test]
fn a_name_tells_the_kind() {
    for (path, expected) in [
        ("a.h", "cpp c"),
        ("a.C", "cpp c"),
        ("a.c", "c"),
        ("A.PY", "python"),
        ("src/CMakeLists.txt", "build"),
        ("notes.txt", "markdown"),
        ("Makefile.in", "build"),
        ("Makefile.win32", "build"),
        ("Makefile.py", "python"),
        ("Makefile.PL", ""),
        ("README.ru", "markdown"),
        ("config.h.cmake", "cpp c"),
        ("Config.cmake.in", "build"),
        ("Cargo.lock", "yaml"),
        ("composer.lock", "json"),
        ("LICENSE-MIT", "markdown"),
        ("README.html", "html"),
        ("vector", ""),
        ("", ""),
    ] {
        assert_eq!(kinds(Some(path), b""), expected, "{path}");
    }
}

#[test]
fn only_a_clear_signature_overrules_a_name() {
    for (path, start, expected) in [
        (None, "#!/bin/sh\n", "shell"),
        (None, "#! /usr/bin/env -S A=b python3.12 -u\r\n", "python"),
        (None, "#!/usr/bin/perl\n", ""),
        (None, "#![no_std]\n", ""),
        (Some("rules"), "#!/usr/bin/make -f\n", "build"),
        (Some("a.sh"), "#!/usr/bin/ruby\n", "ruby"),
        (Some("a.py"), "#!/bin/sh\n", "python"),
        (Some("de.ts"), "<?xml version=\"1.0\"?>", "xml"),
        (Some("de.ts"), "<!-- a -->\n<!DOCTYPE TS><TS>", "xml"),
        (Some("a.ts"), "<T>(a: T) => a", "js"),
        (Some("a.php"), "<!DOCTYPE html>", "php"),
        (Some("a.inc"), "<?php\n", "php"),
        (Some("a.html"), "<?xml version=\"1.0\"?>", "html"),
    ] {
        assert_eq!(kinds(path, start.as_bytes()), expected, "{start}");
        let utf16: Vec<u8> = start.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(kinds(path, &utf16), expected, "{start}");
    }
}
