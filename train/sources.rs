//! Chooses the languages and the files that count, and reads them into the trainer.

use std::path::{Path, PathBuf};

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

/// The languages that get a part, the largest first.
pub fn languages(
    sources: &[Source],
    mut census: Census,
    arguments: &Arguments,
    options: &Options,
) -> Vec<&'static Language> {
    if arguments.plain || !census.is_mixed() {
        return Vec::from_iter(census.language());
    }
    let is_code = |source: &&Source| source.kinds.iter().any(|kind| kind.is_code());
    let weigh = |mut census: Census, source: &Source| {
        // A fault is reported when the file is read to train on.
        if let Ok(file) = sheets::read_start(&source.path, MAX_FILE_BYTES + 1) {
            census.weigh(&source.path, &file, options);
        }
        census
    };
    let code = sources.par_iter().filter(|source| source.is_regular).filter(is_code);
    let shares: Vec<Census> = code.fold(Census::default, weigh).collect();
    shares.iter().for_each(|share| census.merge(share));
    census.languages()
}

/// The sources to read for each part. Fails if the sheet would be written over one.
pub fn select<'a>(
    found: &'a [Source],
    arguments: &Arguments,
    languages: &[&'static Language],
    skipped: &mut Skipped,
) -> Result<Vec<Vec<&'a Source>>> {
    let stdout = || Identity::of_stream(Handle::stdout());
    let output = arguments.output.as_deref().map_or_else(stdout, Identity::of);
    let mut parts = vec![Vec::new(); languages.len()];
    for source in found {
        let is_own = |&part: &usize| source.kinds.contains(&languages[part]);
        let mut takers: Vec<usize> = (0..languages.len()).filter(is_own).collect();
        if takers.is_empty() && (languages[0].is_text() || is_asked_for(source, arguments)) {
            takers.push(0);
        }
        if takers.is_empty() {
            skipped.add_other(source);
        } else if !output.is(|| Identity::of(&source.path)) {
            takers.into_iter().for_each(|part| parts[part].push(source));
        } else if !source.is_named && is_old_output(&source.path) {
            skipped.add("sheets", 1);
        } else {
            return Err(Failure::new(&source.path, "is both a source and the output"));
        }
    }
    Ok(parts)
}

/// Whether a file that no part takes for its kind still counts, in the first.
fn is_asked_for(source: &Source, arguments: &Arguments) -> bool {
    let path = &source.path;
    if !source.kinds.is_empty() {
        return source.is_named;
    }
    // Its comments may look like anything, so only the user can say that it is of the language.
    let is_vouched_for = arguments.lang.is_some();
    if source.is_named {
        return is_vouched_for || arguments.comments && arguments.strings;
    }
    let (shared, root) = (&arguments.shared, &arguments.paths[source.project as usize]);
    let is_included = match path.extension() {
        None => shared.picks_out(),
        Some(_) => !shared.selects(root, &path.with_extension("")),
    };
    is_vouched_for && is_included && !source.is_script
}

fn is_old_output(path: &Path) -> bool {
    sheets::read(path).is_ok_and(|text| text.is_empty() || Model::from_sheet(&text).is_ok())
}

/// Returns how many files and bytes the trainer took.
pub fn read(
    sources: &[&Source],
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
    let add = |source: &&Source| {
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
            Ok((Intake::OtherKind, _)) => skipped.add_other(source),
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
