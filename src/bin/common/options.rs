//! The options that the programs share.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::OnceLock;

use clap::error::{ContextKind, ContextValue};
use clap::{ArgMatches, Args, Command, FromArgMatches};
use regex::bytes::Regex;
use squeeze::files::{Remote, Selection};

use super::failure::{Failure, Result};
use super::output::print;
use super::report::Report;
use super::{streams, threads};

#[derive(Args)]
pub struct Shared {
    /// In folders, take only files whose path below the folder matches
    #[arg(long, value_name = "REGEX", value_parser = parse_regex)]
    include: Vec<String>,
    /// In folders, leave out files whose path below the folder matches
    #[arg(long, value_name = "REGEX", value_parser = parse_regex)]
    exclude: Vec<String>,
    /// In folders, take only files that match the glob; after !, leave them out
    #[arg(short, long, value_parser = parse_glob)]
    pub glob: Vec<String>,
    #[arg(skip)]
    selection: OnceLock<Selection>,
    /// Threads; 0 is all cores. The output is the same for any number
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    threads: u16,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    completions: Option<clap_complete::Shell>,
    /// Print the manual page
    #[arg(long, exclusive = true)]
    man: bool,
}

impl Shared {
    /// The options that make up the selection.
    pub const FILTERS: [&str; 3] = ["include", "exclude", "glob"];

    pub fn threads(&self) -> NonZeroUsize {
        let all = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        NonZeroUsize::new(self.threads.into()).unwrap_or_else(all).min(threads::affordable())
    }

    /// Takes in the filters that were given after a subcommand.
    pub fn add_filters(&mut self, matches: &ArgMatches) {
        let lists = [&mut self.include, &mut self.exclude, &mut self.glob];
        for (list, id) in lists.into_iter().zip(Self::FILTERS) {
            list.extend(matches.get_many::<String>(id).into_iter().flatten().cloned());
        }
    }

    pub fn selection(&self) -> &Selection {
        self.selection.get_or_init(|| {
            let selection = Selection::default().globs(&self.glob).and_then(|selection| {
                let selection =
                    self.include.iter().try_fold(selection, |all, it| all.include(it))?;
                self.exclude.iter().try_fold(selection, |all, it| all.exclude(it))
            });
            // Each was parsed alone, but the globs together may be too large.
            selection.unwrap_or_else(|cause| {
                clap::Error::raw(clap::error::ErrorKind::ValueValidation, format!("{cause}\n"))
                    .exit()
            })
        })
    }

    /// Whether only what matches some filter is taken.
    pub fn picks_out(&self) -> bool {
        !self.include.is_empty() || self.glob.iter().any(|glob| !glob.starts_with('!'))
    }

    /// Whether a file that was found in `folder` passes the filters.
    pub fn selects(&self, folder: &Path, file: &Path) -> bool {
        self.selection().takes_found(folder, file)
    }

    /// Prints the completions or the manual page, if either was asked for.
    pub fn print_generated(&self, command: fn() -> Command) -> Option<Result<()>> {
        let mut text = Vec::new();
        if let Some(shell) = self.completions {
            clap_complete::generate(shell, &mut command(), command().get_name(), &mut text);
        } else if self.man {
            write_manual(command(), &mut text).expect("a vector takes any bytes");
        } else {
            return None;
        }
        Some(print(&text))
    }
}

/// One page, with a section for each subcommand.
fn write_manual(mut command: Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    clap_mangen::Man::new(command.clone()).render(page)?;
    command.build();
    for subcommand in command.get_subcommands().filter(|it| it.get_name() != "help") {
        let (manual, mut section) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
        manual.render_synopsis_section(&mut section)?;
        manual.render_options_section(&mut section)?;
        let title = format!("{} {}", command.get_name(), subcommand.get_name()).to_uppercase();
        let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
        page.extend(format!(".SH \"{title}\"\n{section}").bytes());
    }
    Ok(())
}

/// Reads the command line. Exits after the help or the version, and with status 2 on wrong usage.
pub fn parse<Arguments: FromArgMatches>(command: Command) -> Arguments {
    Arguments::from_arg_matches(&matches(command)).unwrap_or_else(|message| message.exit())
}

pub fn matches(command: Command) -> ArgMatches {
    command.try_get_matches().unwrap_or_else(|mut message| {
        if message.use_stderr() {
            for kind in
                [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand]
            {
                if let Some(ContextValue::String(text)) = message.get(kind) {
                    let shown =
                        String::from_utf8_lossy(&Remote::shown(text.as_bytes())).into_owned();
                    message.insert(kind, ContextValue::String(shown));
                }
            }
            message.exit();
        }
        // Left to itself, clap would not tell that the help could not be written.
        let failed = |cause| Failure::writing(streams::STDOUT.as_ref(), cause);
        let mut report = Report::default();
        report.note(streams::stdout().and_then(|_| message.print().map_err(failed)));
        std::process::exit(report.has_failed.into())
    })
}

fn parse_regex(text: &str) -> std::result::Result<String, String> {
    let advice = "this takes a regular expression; for a glob, write -g '*.c' or -g '!*.o'";
    Regex::new(text).map(|_| text.into()).map_err(|cause| format!("{cause}\n{advice}"))
}

fn parse_glob(text: &str) -> squeeze::files::Result<String> {
    Selection::default().globs([text]).map(|_| text.into())
}

/// A number of bytes, with a suffix for a power of 1024 or none.
pub fn parse_size(text: &str) -> std::result::Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[digits.len()..].to_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return Err("the suffix is not K, M, G or T"),
    };
    let size = digits.parse::<u64>().ok().and_then(|size| size.checked_mul(1 << shift));
    size.ok_or("expected a whole number of bytes, such as 4096 or 64M")
}
