//! Chooses the language and the files that count, and reads them into the trainer.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use indicatif::ProgressBar;
use rayon::prelude::*;
use same_file::Handle;
use squeeze::training::{Census, Intake, MAX_FILE_BYTES, Options, Trainer};
use squeeze::{Language, Model};

use crate::arguments::Arguments;
use crate::common::failure::{Failure, Result};
use crate::common::identity::Identity;
use crate::common::sheets;
use crate::common::terminal::warn;
use crate::summary::Skipped;
use crate::walk::Source;

/// Nothing for a pipe, which can be read only once. A fault is reported when the file is read.
fn start(source: &Source) -> Vec<u8> {
    let can_peek = !source.is_named || source.path.is_file();
    let start = can_peek.then(|| sheets::read_start(&source.path, Language::START_BYTES).ok());
    start.flatten().unwrap_or_default()
}

pub fn main_language(sources: &[Source]) -> Option<&'static Language> {
    let census = Mutex::new(Census::default());
    let lock = || census.lock().unwrap_or_else(PoisonError::into_inner);
    sources.par_iter().for_each(|source| {
        let start = start(source);
        lock().add(&source.path, &start);
    });
    lock().language()
}

/// The sources to read. Fails if the sheet would be written over one.
pub fn select(
    found: Vec<Source>,
    arguments: &Arguments,
    options: &Options,
    skipped: &mut Skipped,
) -> Result<Vec<Source>> {
    let all = found.len();
    let is_wanted = |source: &Source| is_wanted(source, arguments, options);
    let mut sources: Vec<Source> = found.into_par_iter().filter(is_wanted).collect();
    skipped.add("of other kinds", all - sources.len());

    let stdout = || Identity::of_stream(Handle::stdout());
    let output = arguments.output.as_deref().map_or_else(stdout, Identity::of);
    for source in sources.extract_if(.., |source| output.is(|| Identity::of(&source.path))) {
        if source.is_named || !is_old_output(&source.path) {
            return Err(Failure::new(&source.path, "is both a source and the output"));
        }
        skipped.add("sheets", 1);
    }
    Ok(sources)
}

fn is_wanted(source: &Source, arguments: &Arguments, options: &Options) -> bool {
    let (path, start) = (&source.path, start(source));
    if Language::candidates(Some(path), &start).next().is_some() || options.language.is_text() {
        return source.is_named || options.takes(path, &start);
    }
    // Its comments may look like anything, so only the user can say that it is of the language.
    let is_vouched_for = arguments.lang.is_some();
    if source.is_named {
        return is_vouched_for || options.comments && options.strings;
    }
    let (shared, root) = (&arguments.shared, &arguments.paths[source.project as usize]);
    let is_included = match path.extension() {
        None => shared.picks_out(),
        Some(_) => !shared.selects(root, &path.with_extension("")),
    };
    is_vouched_for && is_included && !start.starts_with(b"#!")
}

fn is_old_output(path: &Path) -> bool {
    sheets::read(path).is_ok_and(|text| text.is_empty() || Model::from_sheet(&text).is_ok())
}

/// Returns how many files and bytes the trainer took.
pub fn read(
    sources: &[Source],
    arguments: &Arguments,
    trainer: &Trainer,
    bar: &ProgressBar,
    skipped: &mut Skipped,
) -> (usize, usize) {
    bar.set_message("reading");
    bar.set_length(sources.len() as u64);
    // Code is saved as `.txt` too. Beside files with other names, those are more likely notes.
    let is_txt = |path: &PathBuf| {
        let kind = Language::candidates(Some(path), b"").next().map(Language::name);
        kind == Some("markdown") && path.extension().is_some_and(|it| it == "txt") && !path.is_dir()
    };
    let do_names_mislead = arguments.lang.is_some() && arguments.paths.iter().all(is_txt);
    let add = |source: &Source| {
        bar.inc(1);
        let text = sheets::read_start(&source.path, MAX_FILE_BYTES + 1)?;
        let intake = if do_names_mislead {
            trainer.add(source.project, &text)
        } else {
            trainer.add_named(source.project, &source.path, &text)
        };
        Ok((intake, text.len()))
    };
    let outcomes: Vec<Result<_>> = sources.par_iter().map(add).collect();
    let (mut files, mut bytes) = (0, 0);
    for (source, outcome) in sources.iter().zip(outcomes) {
        match outcome {
            Ok((Intake::Binary, _)) => skipped.add_binary(&source.path),
            Ok((Intake::OtherKind, _)) => skipped.add("of other kinds", 1),
            Ok((intake, len)) => {
                skipped
                    .add("ends of very long files (capped)", usize::from(intake == Intake::Capped));
                (files, bytes) = (files + 1, bytes + len);
            }
            Err(failure) => {
                bar.suspend(|| warn(failure));
                skipped.add("unreadable", 1);
            }
        }
    }
    (files, bytes)
}
