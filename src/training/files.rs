//! Which language a tree is in, which of its files count, and what is kept of each.

use std::path::Path;

use super::lexer::{self, GAP, Keep, Source};
use super::{Intake, MAX_FILE_BYTES, Options};
use crate::text::language::Language;
use crate::text::{crlf, encoding};

/// A source file that is longer, once lexed, is probably generated: the rest is left out.
const MAX_SOURCE_BYTES: usize = 1 << 20;

/// Counts a tree's files, to choose its language. Sizes would depend on comments, which must change
/// nothing.
///
/// ```
/// let mut census = squeeze::training::Census::default();
/// for name in ["CMakeLists.txt", "test/CMakeLists.txt", "README.md", "main.cpp"] {
///     census.add(name.as_ref(), b"");
/// }
/// assert_eq!(census.language(), squeeze::Language::named("cpp"));
/// ```
#[derive(Clone, Debug)]
pub struct Census(Vec<Files>);

/// How many a language has.
#[derive(Clone, Copy, Debug, Default)]
struct Files {
    text: u64,
    binary: u64,
}

impl Default for Census {
    fn default() -> Self {
        Self(vec![Files::default(); Language::every().len()])
    }
}

impl Census {
    /// Counts a file. `start` need be no longer than [`Language::START_BYTES`].
    pub fn add(&mut self, path: &Path, start: &[u8]) {
        let start = &start[..start.len().min(Language::START_BYTES)];
        let is_binary = encoding::to_utf8(start).contains(&GAP);
        for candidate in Language::candidates(Some(path), start) {
            let mut counts = Language::every().iter().zip(&mut self.0);
            if let Some((_, files)) = counts.find(|(own, _)| own.name() == candidate.name()) {
                *(if is_binary { &mut files.binary } else { &mut files.text }) += 1;
            }
        }
    }

    /// The programming language with the most files; failing that, `shell`, `sql` or `build`. It is
    /// never data or prose.
    pub fn language(&self) -> Option<&'static Language> {
        let counts = Language::every().iter().zip(&self.0);
        let found = counts.filter(|(it, files)| it.is_code() && files.text + files.binary > 0);
        let first_best = found.rev().max_by_key(|(language, files)| {
            (files.text > 0, Language::all().contains(language), files.text)
        });
        first_best.map(|(language, _)| language)
    }
}

pub fn has_sheet_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == "freq")
}

impl Options {
    /// Whether a file that was found in a folder is of the language. `text` takes all but sheets.
    /// `start` need be no longer than [`Language::START_BYTES`].
    pub fn takes(&self, path: &Path, start: &[u8]) -> bool {
        if self.language.is_text() {
            return !has_sheet_suffix(path);
        }
        Language::candidates(Some(path), start).any(|own| own == self.language)
    }

    /// What a file that was asked for by name is lexed as, unless that would show its text.
    pub(super) fn language_of(&self, path: &Path, start: &[u8]) -> Option<&'static Language> {
        let mut candidates = Language::candidates(Some(path), start).peekable();
        let Some(&own) = candidates.peek() else { return Some(self.language) };
        if self.language.is_text() || candidates.any(|it| it == self.language) {
            return Some(self.language);
        }
        (own.is_code() || self.keeps_all()).then_some(own)
    }

    pub(super) fn keeps_all(&self) -> bool {
        !self.language.is_code() || self.comments && self.strings
    }

    /// What counts of a file, unless it is binary.
    pub(super) fn lex(
        &self,
        language: &Language,
        path: Option<&Path>,
        file: &[u8],
    ) -> Option<(Vec<u8>, Intake)> {
        let mut text = Vec::new();
        crlf::to_lf(&encoding::to_utf8(&file[..file.len().min(MAX_FILE_BYTES)]), &mut text);
        // With CR alone for line ends, the first line comment would hide the rest of the file.
        if !text.contains(&b'\n') {
            text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        if text.contains(&GAP) {
            return None;
        }
        let source = Source { text: &text, is_cut: file.len() > MAX_FILE_BYTES };
        let keep = Keep { comments: self.comments, strings: self.strings };
        let mut kept = lexer::strip(lexer::readers(language.name(), path), keep, source);
        let most =
            if self.plain || self.language.is_text() { usize::MAX } else { MAX_SOURCE_BYTES };
        let is_capped = kept.len() > most || source.is_cut;
        kept.truncate(most);
        Some((kept, if is_capped { Intake::Capped } else { Intake::Whole }))
    }
}
