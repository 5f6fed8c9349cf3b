//! Sheets: the counts that a model is built from, and the ID that names them.

mod counts;
mod full;
mod lines;
pub mod parts;
mod plain;
mod quoting;
pub mod symbol;
mod token_line;
mod usual;

use std::hash::Hasher;

pub use counts::{Counts, Table};
#[cfg(feature = "training")]
pub use full::SymbolCount;
pub use full::{FirstLine, FullSheet};
pub use plain::PlainSheet;
use twox_hash::XxHash3_64;

use crate::coding::vocabulary::Vocabulary;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::text::encoding;
use lines::Lines;

/// The most bytes that a sheet may have.
pub const MAX_SHEET_BYTES: usize = 64 << 20;

impl ModelId {
    /// The ID that a full sheet states on its first line, given the sheet's first 128 bytes or
    /// more. It serves to search many sheets quickly; only a parsed model's ID is certain. A sheet
    /// of several languages states none there.
    pub fn stated_in(sheet_start: &[u8]) -> Option<Self> {
        FirstLine::of(sheet_start).map(|line| line.id)
    }
}

/// Hashes what was parsed from a sheet, in batches that stay in the cache.
#[derive(Default)]
struct IdInput {
    batch: Vec<u8>,
    hasher: XxHash3_64,
}

impl IdInput {
    /// Where the next bytes go.
    #[inline(always)]
    fn batch(&mut self) -> &mut Vec<u8> {
        if self.batch.len() >= 8192 {
            self.hasher.write(&self.batch);
            self.batch.clear();
        }
        &mut self.batch
    }

    #[inline(always)]
    fn numbers(&mut self, numbers: &[u64]) {
        self.batch().extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }

    #[inline(always)]
    fn token(&mut self, tokens: &Vocabulary, index: usize) {
        self.batch().extend((tokens.span(index).len() as u16).to_le_bytes());
        tokens.append_to(index, &mut self.batch);
    }

    fn finish(mut self) -> ModelId {
        self.hasher.write(&self.batch);
        ModelId(self.hasher.finish() as u32)
    }
}

pub enum Sheet {
    Full(FullSheet),
    Plain(PlainSheet),
    /// Each with its language, the largest first.
    Parts(Vec<(String, FullSheet)>),
}

impl Sheet {
    /// Reads a sheet of any form, and all its parts.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > MAX_SHEET_BYTES {
            return Err(Error::SheetTooLarge { limit: MAX_SHEET_BYTES });
        }
        let text = encoding::to_utf8(bytes);
        let parts = parts::split(&text)?;
        if parts.is_empty() {
            return Self::parse_ordinary(&text);
        }
        let parse = |part: parts::Part<'_>| part.parse().map(|sheet| (part.language, sheet));
        parts.into_iter().map(parse).collect::<Result<_>>().map(Self::Parts)
    }

    fn parse_ordinary(text: &[u8]) -> Result<Self> {
        let mut lines = Lines::new(text);
        match lines.clone().next() {
            Some([b'"', ..]) => PlainSheet::parse(lines).map(Self::Plain),
            Some(_) => FullSheet::parse(lines).map(Self::Full),
            None => {
                lines.next();
                Err(lines.fault("it is empty"))
            }
        }
    }
}
