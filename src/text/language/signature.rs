//! The first bytes that tell a file's kind beyond doubt.

use memchr::memmem;

use super::Language;

/// The kind that `start` shows, if that overrules the kind which the file's name gave.
pub fn kind(start: &[u8], by_name: Option<&str>) -> Option<&'static Language> {
    if let Some(line) = start.strip_prefix(b"#!") {
        // Code in any language may start as a shell script that runs the rest.
        return interpreted(line).filter(|_| matches!(by_name, None | Some("shell")));
    }
    let start = after_markup_comments(start);
    let has = |signature: &str| {
        start.get(..signature.len()).is_some_and(|it| it.eq_ignore_ascii_case(signature.as_bytes()))
    };
    Language::named(match by_name {
        // PHP is written inside any markup.
        Some("php") => return None,
        _ if has("<?php") => "php",
        Some("html" | "xml") => return None,
        _ if has("<!doctype html") => "html",
        _ if has("<?xml") || has("<!doctype ") || has("<TS version=") => "xml",
        None if has("<html") => "html",
        None if has("<svg ") => "xml",
        _ => return None,
    })
}

fn after_markup_comments(mut text: &[u8]) -> &[u8] {
    loop {
        text = text.trim_ascii_start();
        match text.starts_with(b"<!--").then(|| memmem::find(text, b"-->")).flatten() {
            Some(end) => text = &text[end + 3..],
            None => return text,
        }
    }
}

/// The language of the program that a `#!` line runs, be it through `env`.
fn interpreted(line: &[u8]) -> Option<&'static Language> {
    let line = String::from_utf8_lossy(line.split(|byte| b"\r\n".contains(byte)).next()?);
    let words = line.split_ascii_whitespace();
    let mut programs = words
        .filter(|word| !word.starts_with('-') && !word.contains('='))
        .filter_map(|word| word.rsplit(['/', '\\']).next());
    let program = programs.find(|program| !["env", "busybox", "npx"].contains(program))?;
    let program = program.split(|char: char| char.is_ascii_digit() || char == '.').next()?;
    let runs = |it: &&Language| it.interpreters.split_ascii_whitespace().any(|own| own == program);
    Language::known().iter().find(runs)
}
