//! Trains on a tree of any languages in one pass, for files that cannot be read twice.

use std::fmt;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::sample::Sample;
use super::{Census, Intake, Options, SAMPLE_BYTES, Trained, Trainer, exchange};
use crate::error::{Error, Result};
use crate::sync::lock;
use crate::text::language::Language;

/// Takes files of all languages, and makes the parts that `train` would make of them in a folder.
/// It keeps a sample of each language, where a [`Census`] and then a [`Trainer`] for each part keep
/// one at a time.
///
/// ```
/// use squeeze::training::{MixedTrainer, Options, join};
///
/// let trainer = MixedTrainer::new(Options::new);
/// trainer.add_found(0, "a.py".as_ref(), b"import os, sys\n");
/// trainer.add_found(0, "b.go".as_ref(), b"package main\n");
/// let sheet = join(&trainer.finish_unless(|_| (), || false)?)?;
/// assert_eq!(squeeze::Model::from_sheet(sheet.as_bytes())?.parts().len(), 2);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub struct MixedTrainer {
    /// For each language of code, its options and its sample.
    languages: Vec<(Options, Mutex<Sample>)>,
    census: Mutex<Census>,
}

impl MixedTrainer {
    /// `options` gives those for a tree whose largest language is the one that it is called with.
    /// [`Options::for_parts`] makes the others' from them.
    pub fn new(options: impl Fn(&'static Language) -> Options) -> Self {
        let code = Language::known().iter().filter(|language| language.is_code());
        let start = |language| {
            (Options { language, ..options(language) }, Mutex::new(Sample::new(SAMPLE_BYTES)))
        };
        Self { languages: code.map(start).collect(), census: Mutex::default() }
    }

    /// Whether a file is code. `start` need be no longer than [`Language::START_BYTES`].
    pub fn takes(&self, path: &Path, start: &[u8]) -> bool {
        Language::candidates(Some(path), start).any(Language::is_code)
    }

    /// Adds a file of the project with that number, to each language that it may be in.
    pub fn add_found(&self, project: u32, path: &Path, file: &[u8]) -> Intake {
        lock(&self.census).add(path, file);
        let kinds: Vec<_> = Language::candidates(Some(path), file).collect();
        let mut intake = Intake::OtherKind;
        for (options, sample) in self.languages.iter().filter(|it| kinds.contains(&it.0.language)) {
            let Some(lexed) = options.lex(options.language, Some(path), file) else {
                return Intake::Binary;
            };
            if intake == Intake::OtherKind {
                lock(&self.census).add_bytes(path, file, lexed.0.len());
            }
            intake = lexed.1;
            Sample::add_to(sample, project, lexed.0, file);
        }
        intake
    }

    /// As [`Trainer::sample`], for each language.
    pub fn sample(&self) -> Vec<u8> {
        let write =
            |(options, sample): &(Options, Mutex<Sample>)| exchange::write(&lock(sample), options);
        let census = lock(&self.census).clone();
        exchange::write_mixed(&census, self.languages.iter().map(write))
    }

    /// As [`Trainer::merge`], for the sample of another of these.
    pub fn merge(&self, sample: &[u8]) -> Result<()> {
        let (census, samples) = exchange::read_mixed(sample, self.languages.len())?;
        for ((options, own), sample) in self.languages.iter().zip(samples) {
            exchange::merge(&mut lock(own), options, sample)?;
        }
        lock(&self.census).merge(&census);
        Ok(())
    }

    /// As [`Trainer::finish_unless`], with a part for each of [`Census::languages`], for
    /// [`join`](super::join). A plain sheet has one, for [`Census::language`].
    pub fn finish_unless(
        mut self,
        progress: impl Fn(f64) + Sync,
        is_cancelled: impl Fn() -> bool + Sync,
    ) -> Result<Vec<Trained>> {
        let census = self.census.into_inner().unwrap_or_else(PoisonError::into_inner);
        let is_plain = self.languages.iter().any(|(options, _)| options.plain);
        let chosen = if is_plain { Vec::from_iter(census.language()) } else { census.languages() };
        let rank = |options: &Options| chosen.iter().position(|&it| it == options.language);
        self.languages.retain(|(options, _)| rank(options).is_some());
        self.languages.sort_by_key(|(options, _)| rank(options));
        let (largest, _) = self.languages.first().ok_or(Error::NothingToTrainOn)?;
        let parts = largest.for_parts(&chosen)?.into_iter().zip(self.languages).enumerate();
        let train = |(done, (options, (_, sample))): (usize, _)| {
            let progress = |share| progress((done as f64 + share) / chosen.len() as f64);
            Trainer { sample, ..Trainer::new(options)? }.finish_unless(progress, &is_cancelled)
        };
        parts.map(train).collect()
    }
}

impl fmt::Debug for MixedTrainer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MixedTrainer").field(&lock(&self.census).languages()).finish()
    }
}
