//! The files of other kinds that `train` passes over, and what it says of them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use squeeze::Language;

use crate::arguments::Arguments;
use crate::common::terminal::Escaped;
use crate::walk::Source;

const MOST_NAMED: usize = 5;
/// Suffixes of no known kind that are still not source code.
const DATA_SUFFIXES: &str = "asc bib crt csv dat data diff eps expected golden ipynb key lock log \
    map obj org out patch pdf pem po pod pot ps rtf snap sum tex texi tsv";

#[derive(Default)]
pub struct PassedOver {
    /// How many files have each suffix.
    files: BTreeMap<String, u64>,
    /// The bytes of text that may be source code, by suffixes that no lexer knows.
    unknown_bytes: BTreeMap<String, u64>,
}

/// The first few, by falling count.
fn commonest(counts: &BTreeMap<String, u64>) -> Vec<(&str, u64)> {
    let mut ranked: Vec<_> = counts.iter().map(|(suffix, &count)| (&**suffix, count)).collect();
    ranked.sort_by_key(|&(_, count)| Reverse(count));
    ranked.truncate(MOST_NAMED);
    ranked
}

/// As one word for a shell.
fn quoted(path: &Path) -> String {
    let path = Escaped::path(path).to_string();
    let is_plain = path.chars().all(|char| char.is_alphanumeric() || "/._-+".contains(char));
    if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")) }
}

impl PassedOver {
    pub fn add(&mut self, source: &Source) {
        let Some(suffix) = source.path.extension() else { return };
        let suffix = Escaped(suffix.as_encoded_bytes()).to_string();
        // A manual page's suffix is a number.
        let may_be_code = suffix.starts_with(|char: char| char.is_ascii_alphabetic())
            && suffix.chars().all(|char| char.is_ascii_alphanumeric())
            && !DATA_SUFFIXES.split_ascii_whitespace().any(|it| it.eq_ignore_ascii_case(&suffix));
        if may_be_code && source.kinds.is_empty() && !source.is_binary {
            *self.unknown_bytes.entry(suffix.clone()).or_default() += source.bytes;
        }
        *self.files.entry(suffix).or_default() += 1;
    }

    /// Such as `12 .md, 3 .json`.
    pub fn describe(&self) -> Option<String> {
        let counts = commonest(&self.files).into_iter().map(|(it, files)| format!("{files} .{it}"));
        (!self.files.is_empty()).then(|| counts.collect::<Vec<_>>().join(", "))
    }

    /// What to do, if the source that no lexer knows has more bytes than the `known` code.
    pub fn advice(&self, arguments: &Arguments, known: u64) -> Option<String> {
        let unknown: u64 = self.unknown_bytes.values().sum();
        if unknown <= known || arguments.lang.is_some() {
            return None;
        }
        let ranked = commonest(&self.unknown_bytes);
        let large = ranked.iter().filter(|(_, bytes)| *bytes >= ranked[0].1 / 20);
        let suffixes: Vec<&str> = large.map(|&(suffix, _)| suffix).collect();
        let paths: Vec<String> = arguments.paths.iter().map(|path| quoted(path)).collect();
        let paths = if paths.len() > MOST_NAMED { "PATH...".into() } else { paths.join(" ") };
        Some(format!(
            "most of the source is in files that no lexer knows (.{}); \
             `train --lang text --include '\\.({})$' {paths}` takes them, \
             and puts their comments and strings into the sheet",
            suffixes.join(" ."),
            suffixes.join("|"),
        ))
    }
}

/// The bytes of the files that have a lexer.
pub fn known_bytes(sources: &[Source]) -> u64 {
    let is_code = |source: &&Source| source.kinds.iter().copied().any(Language::is_code);
    sources.iter().filter(is_code).map(|source| source.bytes).sum()
}
