//! The `train` program: reads a tree into the library's trainer, and sums up the result.

mod arguments;
#[path = "../src/bin/common/mod.rs"]
mod common;
mod passed;
mod sources;
mod summary;
mod walk;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use arguments::Arguments;
use clap::CommandFactory;
use common::failure::{About, Failure, Result};
use common::output::{Existing, Output, print};
use common::report::Report;
use common::terminal::{Escaped, progress_bar, say, warn};
use common::{memory, sheets, streams};
use rayon::{ThreadPool, ThreadPoolBuilder};
use squeeze::training::{self, Options, Trainer};
use squeeze::{BuiltinModel, Error, Language};
use summary::{Skipped, nothing_found, summarise};

fn main() -> ExitCode {
    common::start();
    let mut arguments: Arguments = common::options::parse(Arguments::command());
    common::wildcards::expand(&mut arguments.paths, "".as_ref());
    let mut report = Report::default();
    let generated = arguments.shared.print_generated(Arguments::command);
    report.note(generated.unwrap_or_else(|| train(&arguments)));
    report.exit_code()
}

fn train(arguments: &Arguments) -> Result<()> {
    memory::working_on(&arguments.paths[0]);
    if arguments.output.is_none() {
        streams::stdout()?;
    }
    pool(arguments.shared.threads().get())?.install(|| train_on_pool(arguments))
}

/// As many of the threads as can be started, or else only this one.
fn pool(mut threads: usize) -> Result<ThreadPool> {
    while threads > 1 {
        if let Ok(pool) = ThreadPoolBuilder::new().num_threads(threads).build() {
            return Ok(pool);
        }
        threads /= 2;
    }
    let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    alone.map_err(|cause| Failure::Message(format!("cannot start: {cause}")))
}

fn train_on_pool(arguments: &Arguments) -> Result<()> {
    let mut skipped = Skipped::default();
    let (found, census) = walk::find(arguments, &mut skipped)?;
    let languages = match arguments.lang.as_deref().and_then(Language::named) {
        Some(asked) => vec![asked],
        None => {
            sources::languages(&found, census, arguments, &options(arguments, &Language::all()[0]))
        }
    };
    let Some(&largest) = languages.first() else {
        found.iter().for_each(|source| skipped.add_other(source));
        return Err(nothing_found(arguments, None, &skipped));
    };

    let given_base = arguments.base.as_deref().unwrap_or("the base".as_ref());
    let options = with_base(arguments, options(arguments, largest))?;
    let sources = sources::select(&found, arguments, &languages, &mut skipped)?;
    let mut trainers = Vec::new();
    for own in options.for_parts(&languages).about(given_base)? {
        if own.ultra && own.max_sheet_bytes < Options::LEAST_SHEET_BYTES {
            let parts = languages.len();
            return Err(Failure::Message(format!(
                "--max-size is too small for {parts} languages: raise it, or choose one with --lang"
            )));
        }
        let base = match &arguments.base {
            _ if arguments.plain || own.base.is_none() => Path::new("none"),
            Some(base) if own.base == options.base => base,
            _ => own.language.base().unwrap_or_default().as_ref(),
        };
        trainers.push((own.language, base, Trainer::new(own).about(base)?));
    }
    let existing = if arguments.force { Existing::Replace } else { Existing::Refuse };
    let create = |path| Output::create(path, existing, None).map(|output| (path, output));
    let output = arguments.output.as_deref().map(create).transpose()?;

    // One part at a time, so that only one sample is in memory.
    let (mut parts, mut lines) = (Vec::new(), Vec::new());
    for ((language, base, trainer), sources) in trainers.into_iter().zip(&sources) {
        let bar = progress_bar(!arguments.shared.quiet, "{msg:9} {prefix} {wide_bar} {percent}%");
        bar.set_prefix(language.name());
        let (files, bytes) = sources::read(sources, arguments, &trainer, &bar, &mut skipped);
        bar.set_message("training");
        bar.set_length(100);
        let trained = trainer.finish(|done| bar.set_position((100.0 * done) as u64));
        bar.finish_and_clear();
        parts.push(trained.map_err(|cause| match cause {
            Error::NothingToTrainOn => nothing_found(arguments, Some(language), &skipped),
            _ => Failure::Message(cause.to_string()),
        })?);
        let (name, base) = (language.name(), Escaped::path(base));
        lines.push(format!("read {files} files, {bytes} bytes, as {name}; base: {base}"));
    }
    let sheet = training::join(&parts).about(&arguments.paths[0])?;

    if let Some((path, mut output)) = output {
        output.file.write_all(sheet.as_bytes()).map_err(|cause| Failure::writing(path, cause))?;
        output.finish(None)?;
    } else {
        print(sheet.as_bytes())?;
    }
    if !arguments.shared.quiet {
        lines.iter().for_each(say);
        say(format_args!("skipped {}", skipped.describe()));
        if let Some(suffixes) = skipped.others.describe() {
            say(format_args!("the commonest suffixes passed over: {suffixes}"));
        }
        summarise(arguments, &parts, sheet.len());
    }
    skipped.others.advice(arguments, passed::known_bytes(&found)).into_iter().for_each(warn);
    Ok(())
}

fn with_base(arguments: &Arguments, mut options: Options) -> Result<Options> {
    if let Some(base) = &arguments.base {
        options.base = match base.to_str().map(|name| (name, BuiltinModel::named(name))) {
            Some(("none", _)) => None,
            Some((_, Some(builtin))) => Some(builtin.sheet().into()),
            _ => Some(sheets::read(base)?.into()),
        };
    }
    Ok(options)
}

fn options(arguments: &Arguments, language: &'static Language) -> Options {
    let mut options = Options::new(language);
    options.plain = arguments.plain;
    options.ultra = arguments.ultra;
    options.max_sheet_bytes = arguments.max_size.unwrap_or(options.max_sheet_bytes);
    options.comments = arguments.comments;
    options.strings = arguments.strings;
    options.max_tokens = arguments.max_tokens.map_or(options.max_tokens, |most| most as usize);
    options.max_token_bytes =
        arguments.max_token_bytes.map_or(options.max_token_bytes, usize::from);
    options.min_count = arguments.min_count.unwrap_or(options.min_count);
    options.min_files = arguments.min_files;
    options.min_projects = arguments.min_projects.unwrap_or(options.min_projects);
    options
}
