//! Which of a tree's files count, and what is kept of each.

use std::path::Path;

use super::lexer::{self, GAP, Keep, Source};
use super::{Intake, MAX_FILE_BYTES, Options};
use crate::text::language::Language;
use crate::text::{crlf, encoding};

/// A source file that is longer, once lexed, is probably generated: the rest is left out.
const MAX_SOURCE_BYTES: usize = 1 << 20;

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
