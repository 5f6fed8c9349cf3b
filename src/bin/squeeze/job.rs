//! Takes one input to its output.

use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use same_file::Handle;
use squeeze::{BuiltinModel, Compressor, Decompressor, Error, Totals, Watcher};

use crate::arguments::Arguments;
use crate::common::failure::{Failure, Result};
use crate::common::identity::Identity;
use crate::common::output::{Existing, Output};
use crate::common::streams::{self, STDOUT};
use crate::common::terminal::{Escaped, Screen, percent, warn};
use crate::input::{Input, is_stdin};
use crate::models::{self, Models};
use crate::paths::{SUFFIX, is_compressed};
use crate::strangers::Strangers;

/// What was done to one input.
pub struct Done {
    pub totals: Totals,
    pub line: String,
}

/// One thread's compressor and decompressor.
pub struct Worker<'a> {
    arguments: &'a Arguments,
    models: &'a Models,
    strangers: &'a Strangers<'a>,
    bar: &'a ProgressBar,
    compressor: Compressor,
    decompressor: Decompressor,
}

impl<'a> Worker<'a> {
    pub fn new(
        arguments: &'a Arguments,
        models: &'a Models,
        strangers: &'a Strangers<'a>,
        bar: &'a ProgressBar,
    ) -> Self {
        let watched = bar.clone();
        let watcher = Watcher::new(move |bytes| {
            watched.inc(bytes);
            ControlFlow::Continue(())
        });
        let compressor = models::compressor(arguments).with_watcher(watcher.clone());
        let decompressor = models
            .decompressor()
            .with_limit(arguments.max_size.unwrap_or(u64::MAX))
            .with_memory_limit(arguments.max_memory.unwrap_or(u64::MAX))
            .with_watcher(watcher);
        Self { arguments, models, strangers, bar, compressor, decompressor }
    }

    pub fn run(&mut self, path: &Path, threads: NonZeroUsize) -> Result<Done> {
        let arguments = self.arguments;
        let mut input = Input::open(path, arguments)?;
        let (name, origin) = (input.name, input.origin.take());
        let target = self.target(path)?;
        let existing = if arguments.force { Existing::Replace } else { Existing::Refuse };
        let create = if arguments.output.is_some() { Output::create } else { Output::create_file };
        let create = |target: &PathBuf| create(target, existing, origin.as_ref());
        let mut output = target.as_ref().map(create).transpose()?;
        let target = target.unwrap_or(if arguments.test { "OK" } else { STDOUT }.into());

        let is_terminal =
            output.as_ref().map_or(io::stdout().is_terminal(), |to| to.file.is_terminal());
        if is_terminal && !arguments.reads_frames() && !arguments.force {
            return Err(Failure::new(
                &target,
                "is a terminal; --force writes compressed data to it",
            ));
        }
        let writer: Box<dyn Write + Send> = match &mut output {
            Some(output) => Box::new(&mut output.file),
            None if arguments.test => Box::new(io::sink()),
            None => Box::new(streams::stdout()?),
        };
        let writer = if is_terminal && !arguments.test { Box::new(Screen(writer)) } else { writer };
        let (totals, model) = if arguments.reads_frames() {
            (self.decompressor.decompress_stream(input.reader, writer, threads), None)
        } else {
            let (text, model) = self.prepare(input)?;
            (self.compressor.compress_stream(text, writer, threads), model)
        };
        let totals = totals.map_err(|error| match error {
            Error::Write(cause) => Failure::writing(&target, cause),
            error => self.models.failure(name, error),
        })?;
        if let Some(output) = output {
            output.finish(origin.as_ref())?;
        }

        let mut line = format!(
            "{}: {}, {}",
            Escaped::path(name),
            sizes(totals, arguments),
            Escaped::path(&target)
        );
        if let Some(model) = model.filter(|_| arguments.verbose) {
            line += &format!(" (model {})", model.name());
        }
        Ok(Done { totals, line })
    }

    /// The file to write, if any. It is never the input, nor a sheet in use.
    fn target(&self, path: &Path) -> Result<Option<PathBuf>> {
        let arguments = self.arguments;
        const IS_INPUT: &str = "is the input and the output too";
        let is_input = |output: Identity| match is_stdin(path) {
            true => output.is(|| Identity::of_stream(Handle::stdin())),
            false => output.is(|| Identity::of(path)),
        };
        let target = match &arguments.output {
            Some(output) => output.clone(),
            None if arguments.test => return Ok(None),
            None if arguments.stdout || is_stdin(path) => {
                if is_input(Identity::of_stream(Handle::stdout())) {
                    return Err(Failure::new(STDOUT.as_ref(), IS_INPUT));
                }
                return Ok(None);
            }
            None if arguments.decompress && is_compressed(path) => path.with_extension(""),
            None if arguments.decompress && path.extension().is_some_and(|it| it == "sqar") => {
                let cause = squeeze::Error::NotSqueeze { looks_like: Some("sqar") };
                return Err(Failure::new(path, cause));
            }
            None if arguments.decompress => {
                return Err(Failure::new(
                    path,
                    "does not end in .sqz; name the output with -o or --stdout",
                ));
            }
            None => {
                let mut name = path.as_os_str().to_owned();
                name.push(format!(".{SUFFIX}"));
                name.into()
            }
        };
        if is_input(Identity::of(&target)) {
            Err(Failure::new(&target, IS_INPUT))
        } else if self.models.is_in_use(&target) {
            Err(Failure::new(&target, "is the sheet in use"))
        } else if self.models.is_in_use(path) {
            Err(Failure::new(path, "is the sheet in use"))
        } else {
            Ok(Some(target))
        }
    }

    /// Sets the compressor's model by an input's name and start. Returns all of the input, and the
    /// built-in model if one was chosen.
    fn prepare(
        &mut self,
        Input { name, mut reader, .. }: Input<'_>,
    ) -> Result<(impl Read + Send + use<>, Option<&'static BuiltinModel>)> {
        let mut start = Vec::with_capacity(BuiltinModel::SAMPLE_BYTES);
        let mut sample = reader.by_ref().take(BuiltinModel::SAMPLE_BYTES as u64);
        sample.read_to_end(&mut start).map_err(|cause| Failure::new(name, Error::Read(cause)))?;
        let level = self.arguments.level.unwrap_or_default();
        let chosen =
            self.models.prepare(self.arguments, &mut self.compressor, level, name, &start)?;
        if let Some(warning) = self.strangers.meet(name, &start)? {
            self.bar.suspend(|| warn(warning));
        }
        // A terminal would go on after the end of its input, and wait for a second one.
        let has_ended = start.len() < BuiltinModel::SAMPLE_BYTES;
        let rest = reader.take(if has_ended { 0 } else { u64::MAX });
        Ok((io::Cursor::new(start).chain(rest), chosen))
    }
}

pub fn sizes(totals: Totals, arguments: &Arguments) -> String {
    let (original, compressed) = (totals.original_bytes, totals.compressed_bytes);
    let (from, to) =
        if arguments.reads_frames() { (compressed, original) } else { (original, compressed) };
    format!("{from} -> {to} bytes ({})", percent(compressed, original))
}
