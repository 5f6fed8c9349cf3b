//! The `train` program: reads a tree into the library's trainer, and sums up the result.

mod arguments;
#[path = "../src/bin/common/mod.rs"]
mod common;
mod walk;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use arguments::Arguments;
use clap::{CommandFactory, Parser};
use common::failure::{About, Failure, Result};
use common::output::{Existing, Output, print};
use common::sheets;
use common::terminal::{Escaped, percent, progress_bar, say};
use indicatif::ProgressBar;
use rayon::prelude::*;
use squeeze::training::{Estimate, Intake, MAX_FILE_BYTES, Options, Trained, Trainer};
use squeeze::{BuiltinModel, Language};
use walk::{Skipped, Source};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    common::signals::survive_size_limit();
    match arguments.shared.print_generated(Arguments::command).unwrap_or_else(|| train(&arguments))
    {
        Ok(()) | Err(Failure::PipeClosed) => ExitCode::SUCCESS,
        Err(failure) => {
            say(format_args!("train: {failure}"));
            ExitCode::FAILURE
        }
    }
}

fn train(arguments: &Arguments) -> Result<()> {
    let mut skipped = Skipped::default();
    let mut sources = walk::find(arguments, &mut skipped)?;
    let asked = arguments.lang.as_deref().and_then(Language::named);
    let Some(language) = asked.or_else(|| walk::main_language(&sources)) else {
        skipped.add("of other kinds", sources.len());
        return Err(nothing_found(arguments, Language::all(), &skipped));
    };
    walk::keep_language(&mut sources, language, &mut skipped);

    let options = options(arguments, language)?;
    let base = match &arguments.base {
        _ if arguments.plain || options.base.is_none() => Path::new("none"),
        Some(base) => base,
        None => language.name().as_ref(),
    };
    let trainer = Trainer::new(options).about(base)?;
    let existing = if arguments.force { Existing::Replace } else { Existing::Refuse };
    let create = |path| Output::create(path, existing, None).map(|output| (path, output));
    let output = arguments.output.as_deref().map(create).transpose()?;

    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.shared.threads().get());
    pool.build_global()
        .map_err(|cause| Failure::Message(format!("cannot start threads: {cause}")))?;
    let bar = progress_bar(!arguments.shared.quiet, "{msg:9} {wide_bar} {percent}%");
    let (files, bytes) = read(&sources, &trainer, &bar, &mut skipped);
    bar.set_message("training");
    bar.set_length(100);
    let trained = trainer.finish(|done| bar.set_position((100.0 * done) as u64));
    bar.finish_and_clear();
    let trained =
        trained.map_err(|_| nothing_found(arguments, std::slice::from_ref(language), &skipped))?;

    if let Some((path, mut output)) = output {
        output
            .file
            .write_all(trained.sheet.as_bytes())
            .map_err(|cause| Failure::writing(path, cause))?;
        output.finish(None)?;
    } else {
        print(trained.sheet.as_bytes())?;
    }
    if !arguments.shared.quiet {
        let (name, base) = (language.name(), Escaped::path(base));
        say(format_args!("read {files} files, {bytes} bytes, as {name}; base: {base}"));
        say(format_args!("skipped {}", skipped.describe()));
        summarise(arguments, language, &trained);
    }
    Ok(())
}

fn options(arguments: &Arguments, language: &'static Language) -> Result<Options> {
    let mut options = Options::new(language);
    if let Some(base) = &arguments.base {
        options.base = match base.to_str().map(|name| (name, BuiltinModel::named(name))) {
            Some(("none", _)) => None,
            Some((_, Some(builtin))) => Some(builtin.sheet().into()),
            _ => Some(sheets::read(base)?.into()),
        };
    }
    options.plain = arguments.plain;
    options.comments = arguments.comments;
    options.strings = arguments.strings;
    options.max_tokens = arguments.max_tokens.map_or(options.max_tokens, |most| most as usize);
    options.max_token_bytes =
        arguments.max_token_bytes.map_or(options.max_token_bytes, usize::from);
    options.min_count = arguments.min_count.unwrap_or(options.min_count);
    options.min_files = arguments.min_files;
    options.min_projects = arguments.min_projects.unwrap_or(options.min_projects);
    Ok(options)
}

/// Returns how many files and bytes the trainer took.
fn read(
    sources: &[Source],
    trainer: &Trainer,
    bar: &ProgressBar,
    skipped: &mut Skipped,
) -> (usize, usize) {
    bar.set_message("reading");
    bar.set_length(sources.len() as u64);
    let add = |source: &Source| {
        bar.inc(1);
        let text = sheets::read_start(&source.path, MAX_FILE_BYTES + 1)?;
        Ok((trainer.add(source.project, &text), text.len()))
    };
    let (mut files, mut bytes) = (0, 0);
    for outcome in sources.par_iter().map(add).collect::<Vec<Result<_>>>() {
        match outcome {
            Ok((Intake::Binary, _)) => skipped.add("binary", 1),
            Ok((intake, len)) => {
                skipped
                    .add("ends of very long files (capped)", usize::from(intake == Intake::Capped));
                (files, bytes) = (files + 1, bytes + len);
            }
            Err(failure) => {
                bar.suspend(|| walk::warn(failure));
                skipped.add("unreadable", 1);
            }
        }
    }
    (files, bytes)
}

fn nothing_found(arguments: &Arguments, languages: &[Language], skipped: &Skipped) -> Failure {
    let mut suffixes: Vec<&str> = languages.iter().flat_map(Language::suffixes).copied().collect();
    suffixes.sort_unstable();
    suffixes.dedup();
    let sought =
        if suffixes.is_empty() { "any text".into() } else { format!(".{}", suffixes.join(" .")) };
    let skipped = skipped.describe();
    let cause = format!("no source file found: looked for {sought}; skipped {skipped}; see --lang");
    Failure::new(&arguments.paths[0], cause)
}

fn summarise(arguments: &Arguments, language: &Language, trained: &Trained) {
    let (id, tokens, size) = (trained.id, trained.tokens, trained.sheet.len());
    if trained.is_sampled {
        say(format_args!("trained on an even sample of {} of the files", trained.files));
    }
    say(format_args!("sheet {id}: {tokens} tokens, {size} bytes"));
    if let Some(estimate) = trained.estimate {
        say(describe_estimate(estimate, size));
    }
    say(match (arguments.comments, arguments.strings) {
        _ if language.is_text() => "any of the text may be in the sheet",
        (false, false) => {
            "comments and strings were skipped; --comments and --strings compress better, and put that text into the sheet"
        }
        (true, true) => {
            "--comments and --strings compress better, and put that text into the sheet"
        }
        (true, false) => {
            "--comments compresses better, and puts the text of comments into the sheet"
        }
        (false, true) => "--strings compresses better, and puts the text of strings into the sheet",
    });
    say("keep the sheet: it is the only key to the files made with it");
}

fn describe_estimate(estimate: Estimate, sheet_size: usize) -> String {
    let Estimate { files, original_bytes, sheet_bytes, base_bytes, .. } = estimate;
    let mut line = format!("on {files} held-out files: {}", percent(sheet_bytes, original_bytes));
    if let Some(base_bytes) = base_bytes {
        line += &format!(", the base {}", percent(base_bytes, original_bytes));
    }
    match base_bytes.unwrap_or(original_bytes).saturating_sub(sheet_bytes) {
        0 => line + "; the sheet would not pay for its own size",
        saved => {
            let megabytes = sheet_size as f64 * original_bytes as f64 / saved as f64 / 1e6;
            format!("{line}; the sheet pays for its own size after {megabytes:.1} MB of input")
        }
    }
}
