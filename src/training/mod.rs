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
//! A [`Trainer`] learns one language. For a tree of several, a [`Census`] chooses them,
//! [`Options::for_parts`] gives each its options, and [`join`] makes one sheet of their parts;
//! a [`MixedTrainer`] does the first two in one pass.
//!
//! The same files give the same sheet in any order, and on any number of threads. The work runs on
//! rayon's current pool.

mod census;
mod cluster;
mod contexts;
mod counts;
mod draft;
mod estimate;
mod exchange;
mod files;
#[cfg(feature = "walk")]
mod ignored;
mod lexer;
mod mixed;
mod options;
mod parts;
mod phrases;
mod plain;
mod sample;
mod schedule;
mod texts;
mod ultra;
#[cfg(feature = "walk")]
mod walk;

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::sheet::{FullSheet, MAX_SHEET_BYTES, Sheet};
use crate::text::language::Language;
pub use census::Census;
pub use estimate::Estimate;
pub use mixed::MixedTrainer;
pub use options::Options;
pub use parts::join;
use sample::Sample;
use schedule::{Schedule, Sheets};
#[cfg(feature = "walk")]
pub use {
    ignored::{IgnoreFileError, IgnoreRules},
    walk::{Entry, Walk},
};

/// The most tokens that [`Options::max_tokens`] may ask for.
pub const MAX_TOKENS: usize = FullSheet::MAX_TOKENS;
/// No more than this of a file is looked at.
pub const MAX_FILE_BYTES: usize = 8 << 20;
/// How much lexed text is kept. More would gain little, and pass 1 GiB of memory.
const SAMPLE_BYTES: usize = 72 << 20;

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
    /// It is of another kind, and was skipped.
    OtherKind,
}

/// A new sheet, and what is known of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The kind of file that it was trained for.
    pub language: &'static Language,
    /// The sheet's text.
    pub sheet: String,
    /// Its model's ID.
    pub id: ModelId,
    /// The ID of its counted contexts, if it has any.
    pub counts: Option<ModelId>,
    /// How many tokens its model has.
    pub tokens: usize,
    /// How many distinct files it was trained on.
    pub files: usize,
    /// Whether those are an even sample of more than fit.
    pub is_sampled: bool,
    /// How it does on files that it has not seen, if it is full and there were enough of them.
    pub estimate: Option<Estimate>,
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
        options.max_sheet_bytes =
            options.max_sheet_bytes.clamp(Options::LEAST_SHEET_BYTES, MAX_SHEET_BYTES);
        let base = options.base.as_deref().filter(|_| !options.plain).map(Sheet::parse);
        let base = match base.transpose()? {
            Some(Sheet::Full(base)) => Some(base),
            Some(Sheet::Parts(mut parts)) => {
                let own = parts.iter().position(|(name, _)| name == options.language.name());
                Some(parts.swap_remove(own.unwrap_or(0)).1)
            }
            Some(Sheet::Plain(_)) => return Err(Error::NeedsFullSheet),
            None => None,
        };
        Ok(Self { options, base, sample: Mutex::new(Sample::new(SAMPLE_BYTES)) })
    }

    /// Adds a file of the project with that number. It may be in UTF-16, or have other line ends.
    /// With no name to go by, only what is code in every dialect of the language counts.
    pub fn add(&self, project: u32, file: &[u8]) -> Intake {
        // As when one of Qt's `.ts` files is taken for TypeScript.
        let own = Language::candidates(None, file).next().filter(|own| !own.is_code());
        let is_markup = own.is_some() && self.options.language.name() != "php";
        if is_markup && !self.options.keeps_all() {
            return Intake::OtherKind;
        }
        self.add_as(self.options.language, project, None, file)
    }

    /// Adds a file that was found in a folder, if [`Options::takes`] it. Its name tells its dialect.
    pub fn add_found(&self, project: u32, path: &Path, file: &[u8]) -> Intake {
        if !self.options.takes(path, file) {
            return Intake::OtherKind;
        }
        self.add_as(self.options.language, project, Some(path), file)
    }

    /// Adds a file that was asked for by name. It is lexed as its own language, or as the trainer's
    /// if nothing tells. Data and prose are skipped, unless all text is to count.
    pub fn add_named(&self, project: u32, path: &Path, file: &[u8]) -> Intake {
        let language = self.options.language_of(path, file);
        language.map_or(Intake::OtherKind, |own| self.add_as(own, project, Some(path), file))
    }

    fn add_as(
        &self,
        language: &Language,
        project: u32,
        path: Option<&Path>,
        file: &[u8],
    ) -> Intake {
        let Some((text, intake)) = self.options.lex(language, path, file) else {
            return Intake::Binary;
        };
        Sample::add_to(&self.sample, project, text, file);
        intake
    }

    fn lock(&self) -> MutexGuard<'_, Sample> {
        crate::sync::lock(&self.sample)
    }

    /// What it has kept of its files, for [`Self::merge`]: at most 72 MiB of lexed text, and the
    /// first 256 KiB of up to 400 files as they were, comments and strings included.
    pub fn sample(&self) -> Vec<u8> {
        exchange::write(&self.lock(), &self.options)
    }

    /// Takes another trainer's [`Self::sample`], with the same effect as adding all its files. Fails,
    /// and takes nothing, unless that had the same release, language, `plain`, `comments` and
    /// `strings`.
    pub fn merge(&self, sample: &[u8]) -> Result<()> {
        exchange::merge(&mut self.lock(), &self.options, sample)
    }

    /// Trains, and reports its progress from 0 to 1. Fails if no file was taken.
    pub fn finish(self, progress: impl Fn(f64) + Sync) -> Result<Trained> {
        self.finish_unless(progress, || false)
    }

    /// The same, but fails with [`Error::Cancelled`] once `is_cancelled` is true. That is asked
    /// often, and from any thread.
    pub fn finish_unless(
        self,
        progress: impl Fn(f64) + Sync,
        is_cancelled: impl Fn() -> bool + Sync,
    ) -> Result<Trained> {
        if is_cancelled() {
            return Err(Error::Cancelled);
        }
        let sample = self.sample.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (files, is_sampled) = (sample.files.len(), sample.cutoff.is_some());
        let language = self.options.language;
        if files == 0 {
            return Err(Error::NothingToTrainOn);
        }
        if self.options.plain {
            let sheet = plain::count(&sample, &self.options);
            let (id, tokens) = (sheet.id(), sheet.tokens.len());
            return Ok(Trained {
                language,
                sheet: sheet.to_string(),
                id,
                counts: None,
                tokens,
                files,
                is_sampled,
                estimate: None,
            });
        }

        let steps = schedule::ROUNDS + if self.options.ultra { ultra::STEPS } else { 0 };
        let done = AtomicUsize::new(1);
        let on_step =
            || progress(done.fetch_add(1, Ordering::Relaxed).min(steps) as f64 / steps as f64);
        let goes_on = || {
            on_step();
            !is_cancelled()
        };
        let count = || ultra::Counted::new(&sample, &self.options, self.base.as_ref(), &goes_on);
        let counted = self.options.ultra.then(count).transpose()?;

        let (mut options, texts) = (self.options, texts::fold(sample.files, &sample.held_out));
        let Sheets { mut whole, mut for_estimate } = loop {
            let schedule = Schedule::new(&options, files, &on_step, &is_cancelled);
            let sheets = schedule.run(self.base.as_ref(), &texts)?;
            match ultra::fewer_tokens(&sheets.whole, &options) {
                Some(tokens) => options.max_tokens = tokens,
                None => break sheets,
            }
        };
        if let Some(counted) = counted {
            let room = ultra::room(&whole, options.max_sheet_bytes);
            whole.counts = Some(counted.whole.counts(room));
            if let Some((sheet, addition)) = for_estimate.as_mut().zip(counted.for_estimate) {
                sheet.counts = Some(addition.counts(room));
            }
        }
        let held_out: Vec<Vec<u8>> = sample.held_out.into_values().collect();
        Ok(Trained {
            language,
            sheet: whole.to_string(),
            id: whole.id(),
            counts: whole.counts.as_ref().map(|counts| counts.id),
            tokens: whole.tokens.len(),
            files,
            is_sampled,
            estimate: for_estimate.map(|sheet| Estimate::new(sheet, self.base, &held_out)),
        })
    }
}
