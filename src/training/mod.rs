//! Makes sheets from source code.
//!
//! ```
//! use squeeze::training::{Options, Trainer};
//! use squeeze::{Language, Model};
//!
//! let trainer = Trainer::new(Options::new(Language::named("cpp").unwrap()))?;
//! trainer.add(0, b"int main() { return 0; } // not counted\n");
//! let trained = trainer.finish(|_| ())?;
//! assert_eq!(Model::from_sheet(trained.sheet.as_bytes())?.id(), trained.id);
//! # Ok::<(), squeeze::Error>(())
//! ```
//!
//! The same files give the same sheet in any order, and on any number of threads. The work runs on
//! rayon's current pool.

mod cluster;
mod counts;
mod draft;
mod lexer;
mod phrases;
mod plain;
mod sample;
mod schedule;
mod texts;

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use twox_hash::XxHash3_64;

use crate::error::{Error, Result};
use crate::frame::Compressor;
use crate::id::ModelId;
use crate::methods::Level;
use crate::model::{BuiltinModel, Model};
use crate::sheet::{FullSheet, Sheet};
use crate::text::language::Language;
use crate::text::{crlf, encoding};
use lexer::{GAP, Keep};
use sample::Sample;
use schedule::Schedule;

/// The most tokens that [`Options::max_tokens`] may ask for.
pub const MAX_TOKENS: usize = FullSheet::MAX_TOKENS;
/// No more than this of a file is looked at.
pub const MAX_FILE_BYTES: usize = 8 << 20;
/// A source file that is longer, once lexed, is probably generated: the rest is left out.
const MAX_SOURCE_BYTES: usize = 1 << 20;
/// How much lexed text is kept. More would gain little, and pass 1 GiB of memory.
const SAMPLE_BYTES: usize = 72 << 20;

/// What to count, and what may become a token.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How to find comments and strings.
    pub language: &'static Language,
    /// The full sheet to start from.
    pub base: Option<Cow<'static, [u8]>>,
    /// Count words and characters into a plain sheet. The base and `min_projects` play no part.
    pub plain: bool,
    /// Count what is inside comments, which may put that text into the sheet.
    pub comments: bool,
    /// Count what is inside strings, likewise.
    pub strings: bool,
    /// From 256 to [`MAX_TOKENS`], single bytes included. By default 49,152.
    pub max_tokens: usize,
    /// The length of the longest new token, at most and by default 255.
    pub max_token_bytes: usize,
    /// How often a new token must occur. By default 3.
    pub min_count: u64,
    /// In how many files. By default 2, or 1 for a plain sheet or if there is only one file.
    pub min_files: Option<u32>,
    /// In how many projects. By default 1.
    pub min_projects: u32,
}

impl Options {
    /// The defaults, with the language's built-in model as the base.
    pub fn new(language: &'static Language) -> Self {
        Self {
            language,
            base: BuiltinModel::named(language.name()).map(|model| model.sheet().into()),
            plain: false,
            comments: false,
            strings: false,
            max_tokens: 49_152,
            max_token_bytes: FullSheet::MAX_TOKEN_BYTES,
            min_count: 3,
            min_files: None,
            min_projects: 1,
        }
    }
}

/// What became of a file that was added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intake {
    /// It counts.
    Whole,
    /// It is very long, and only its start counts.
    Capped,
    /// It has NUL bytes, and was skipped.
    Binary,
}

/// A new sheet, and what is known of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The sheet's text.
    pub sheet: String,
    /// Its model's ID.
    pub id: ModelId,
    /// How many tokens its model has.
    pub tokens: usize,
    /// How many distinct files it was trained on.
    pub files: usize,
    /// Whether those are an even sample of more than fit.
    pub is_sampled: bool,
    /// How it does on files that it has not seen, if it is full and there were enough of them.
    pub estimate: Option<Estimate>,
}

/// Sizes at the default level of files that were held out of a sheet trained for the purpose. The
/// final sheet counts them too.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// How many files were held out.
    pub files: usize,
    /// Their size.
    pub original_bytes: u64,
    /// Their size with the sheet, each compressed by itself.
    pub sheet_bytes: u64,
    /// Their size with the base.
    pub base_bytes: Option<u64>,
}

/// Takes files, from any number of threads, and makes a sheet of them in bounded memory.
pub struct Trainer {
    options: Options,
    base: Option<FullSheet>,
    sample: Mutex<Sample>,
}

impl Trainer {
    /// Fails if the base is not a valid full sheet. Options are brought within their ranges.
    pub fn new(mut options: Options) -> Result<Self> {
        options.max_tokens = options.max_tokens.clamp(256, MAX_TOKENS);
        options.max_token_bytes = options.max_token_bytes.min(FullSheet::MAX_TOKEN_BYTES);
        let base = options.base.as_deref().filter(|_| !options.plain).map(Sheet::parse);
        let base = match base.transpose()? {
            Some(Sheet::Full(base)) => Some(base),
            Some(Sheet::Plain(_)) => return Err(Error::NeedsFullSheet),
            None => None,
        };
        Ok(Self { options, base, sample: Mutex::new(Sample::new(SAMPLE_BYTES)) })
    }

    /// Adds a file of the project with that number. It may be in UTF-16, or have other line ends.
    pub fn add(&self, project: u32, file: &[u8]) -> Intake {
        let Options { language, comments, strings, plain, .. } = self.options;
        let original = &file[..file.len().min(MAX_FILE_BYTES)];
        let mut source = Vec::new();
        crlf::to_lf(&encoding::to_utf8(original), &mut source);
        // With CR alone for line ends, the first line comment would hide the rest of the file.
        if !source.contains(&b'\n') {
            source.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
        if source.contains(&GAP) {
            return Intake::Binary;
        }
        let mut text = lexer::strip(language, Keep { comments, strings }, &source);
        let most = if plain || language.is_text() { usize::MAX } else { MAX_SOURCE_BYTES };
        let is_capped = text.len() > most || original.len() < file.len();
        text.truncate(most);
        let hash = XxHash3_64::oneshot(&text);
        self.sample
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .add(hash, project, text, original);
        if is_capped { Intake::Capped } else { Intake::Whole }
    }

    /// Trains, and reports its progress from 0 to 1. Fails if no file was taken.
    pub fn finish(self, progress: impl Fn(f64) + Sync) -> Result<Trained> {
        let sample = self.sample.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (files, is_sampled) = (sample.files.len(), sample.cutoff.is_some());
        if files == 0 {
            return Err(Error::NothingToTrainOn);
        }
        if self.options.plain {
            let sheet = plain::count(&sample, &self.options);
            let (id, tokens) = (sheet.id(), sheet.tokens.len());
            return Ok(Trained {
                sheet: sheet.to_string(),
                id,
                tokens,
                files,
                is_sampled,
                estimate: None,
            });
        }

        let rounds = AtomicUsize::new(1);
        let on_round =
            || progress(rounds.fetch_add(1, Ordering::Relaxed) as f64 / schedule::ROUNDS as f64);
        let texts = texts::fold(sample.files, &sample.held_out);
        let sheets = Schedule::new(&self.options, files, &on_round).run(self.base.as_ref(), &texts);
        let held_out: Vec<Vec<u8>> = sample.held_out.into_values().collect();
        let estimate = sheets.for_estimate.map(|sheet| Estimate {
            files: held_out.len(),
            original_bytes: held_out.iter().map(|file| file.len() as u64).sum(),
            sheet_bytes: compressed_bytes(sheet, &held_out),
            base_bytes: self.base.map(|base| compressed_bytes(base, &held_out)),
        });
        let (id, tokens) = (sheets.whole.id(), sheets.whole.tokens.len());
        Ok(Trained { sheet: sheets.whole.to_string(), id, tokens, files, is_sampled, estimate })
    }
}

fn compressed_bytes(sheet: FullSheet, files: &[Vec<u8>]) -> u64 {
    let mut compressor = Compressor::new(&Model::from_full(sheet), Level::DEFAULT);
    let mut frames = Vec::new();
    files.iter().for_each(|file| compressor.compress_into(file, &mut frames));
    frames.len() as u64
}
