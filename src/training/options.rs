//! The settings of a training.

use std::borrow::Cow;

use crate::model::BuiltinModel;
use crate::sheet::FullSheet;
use crate::text::language::Language;

/// What to count, and what may become a token.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How to find comments and strings.
    pub language: &'static Language,
    /// The full sheet to start from. Of one with parts, that is the language's part, or else the first.
    pub base: Option<Cow<'static, [u8]>>,
    /// Count words and characters into a plain sheet. The base and `min_projects` play no part.
    pub plain: bool,
    /// Count what is inside comments, which may put that text into the sheet.
    pub comments: bool,
    /// Count what is inside strings, likewise.
    pub strings: bool,
    /// From 256 to [`MAX_TOKENS`](super::MAX_TOKENS), single bytes included. By default 49,152.
    pub max_tokens: usize,
    /// The length of the longest new token, at most and by default 255.
    pub max_token_bytes: usize,
    /// How often a new token must occur. By default 3.
    pub min_count: u64,
    /// In how many files. By default 2, or 1 for a plain sheet or if there is only one file.
    pub min_files: Option<u32>,
    /// In how many projects. By default 1.
    pub min_projects: u32,
    /// Also count the contexts that [`Level::ULTRA`](crate::Level::ULTRA) codes with. Each pair of a
    /// context and a next byte must be in `min_files` files, or in `min_projects` projects if that
    /// is more than 1. A plain sheet has none.
    pub ultra: bool,
    /// With `ultra`, the most bytes of the sheet: by default 8,000,000, and at least
    /// [`Self::LEAST_SHEET_BYTES`]. The contexts get what the tokens leave. If those take over nine
    /// tenths, the sheet has fewer of them.
    pub max_sheet_bytes: usize,
}

impl Options {
    /// A smaller sheet might not hold the single bytes and their codes.
    pub const LEAST_SHEET_BYTES: usize = 200_000;

    /// The defaults, which start from the language's [base](Language::base).
    pub fn new(language: &'static Language) -> Self {
        Self {
            language,
            base: language.base().and_then(BuiltinModel::named).map(|model| model.sheet().into()),
            plain: false,
            comments: false,
            strings: false,
            max_tokens: 49_152,
            max_token_bytes: FullSheet::MAX_TOKEN_BYTES,
            min_count: 3,
            min_files: None,
            min_projects: 1,
            ultra: false,
            max_sheet_bytes: 8_000_000,
        }
    }

    /// In how many files a new token must occur, of a sample with this many.
    pub(super) fn min_files_of(&self, files: usize) -> u32 {
        self.min_files.unwrap_or(files.min(2) as u32)
    }

    /// In how many projects, or else files, a counted pair must occur.
    pub(super) fn min_sources(&self, files: usize) -> u32 {
        match self.min_projects {
            ..=1 => self.min_files_of(files),
            projects => projects,
        }
    }
}
