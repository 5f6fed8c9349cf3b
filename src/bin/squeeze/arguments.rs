//! The command line of `squeeze`.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Command, CommandFactory, Parser, ValueEnum};
use squeeze::Level;

use crate::common::levels::Levels;
use crate::common::options::{self, Shared, parse_size};

const EXAMPLES: &str = "\
Examples:
  squeeze main.cpp                      write main.cpp.sqz with a built-in model
  squeeze -d main.cpp.sqz               write main.cpp again
  squeeze -c -9 -f cpp.freq main.cpp    use your own sheet, and search hardest
  squeeze --ultra src.tar               compress smallest, for cold storage
  squeeze -r --rm src                   replace each file in a tree
  squeeze --explain main.cpp            see where the bits go
  tar -I squeeze -cf src.tar.sqz src    work as a filter

Exit status: 0 on success, 1 if any file failed, 2 for wrong usage.";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MethodName {
    Tokens,
    Words,
    Lz78,
}

/// Compress source files with a model of their language
#[derive(Parser)]
#[command(name = "squeeze", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Arguments {
    /// Files; with none, or for -, standard input goes to standard output
    pub files: Vec<PathBuf>,
    /// Compress FILE to FILE.sqz (the default). With -d, write to standard output, as gzip does
    #[arg(short, long)]
    pub compress: bool,
    /// Decompress FILE.sqz to FILE
    #[arg(short, long, visible_short_alias = 'x')]
    pub decompress: bool,
    /// Check compressed files, and write nothing
    #[arg(short, long, group = "report")]
    pub test: bool,
    /// List the method, model, sizes and ratio of compressed files
    #[arg(short, long, group = "report")]
    pub list: bool,
    /// List the built-in models
    #[arg(long, group = "report")]
    pub models: bool,
    /// Show each text cut into tokens and copies, and where the bits went
    #[arg(long, group = "report", conflicts_with = "decompress")]
    pub explain: bool,
    /// Measure size and speed on these files and folders, at levels 1, 3 and 9 or the one given
    #[arg(long, group = "report", conflicts_with = "decompress")]
    pub bench: bool,
    /// Give the results of --bench as JSON
    #[arg(long, requires = "bench")]
    pub json: bool,
    /// A sheet made by train, which may be squeezed or gzipped; several may be given when decompressing
    #[arg(short, long, value_name = "SHEET")]
    pub freq: Vec<PathBuf>,
    /// Give a built-in model to files of a kind that the sheet was not made for
    #[arg(long)]
    pub fallback: bool,
    /// A built-in model, or NAME.freq on SQUEEZE_MODELS [default: by suffix, or by content]
    #[arg(short, long, value_name = "NAME")]
    pub model: Option<String>,
    /// How to compress; words and lz78 need no sheet
    #[arg(long, value_enum, default_value_t = MethodName::Tokens)]
    pub method: MethodName,
    /// Give LZ78 indices a fixed width
    #[arg(long, value_name = "1..4", value_parser = clap::value_parser!(u8).range(1..=4))]
    pub index_bytes: Option<u8>,
    /// Write to this file
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["stdout", "recursive", "report"])]
    pub output: Option<PathBuf>,
    /// Write to standard output, one frame for each file
    #[arg(long)]
    pub stdout: bool,
    /// Replace outputs that exist, and allow compressed data at a terminal
    #[arg(long)]
    pub force: bool,
    /// Keep each source (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove each source once its output is a whole file on disk
    #[arg(long, overrides_with = "keep")]
    pub rm: bool,
    /// Take the files in folders
    #[arg(short, long)]
    pub recursive: bool,
    /// Refuse to decompress an input to more than this (suffixes K, M, G, T: powers of 1024)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_size: Option<u64>,
    /// Refuse a block of --ultra that takes a thread more memory than this to decompress
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
    /// Print a line for each file, even of many or in a pipeline, and the model chosen
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub shared: Shared,
    #[command(flatten)]
    pub level: Levels,
}

pub fn command() -> Command {
    Arguments::command().mut_arg("freq", |freq| {
        // Taking none lets gzip's `-f`, meaning force, get an answer of its own.
        freq.num_args(0..=1).default_missing_value("-")
    })
}

impl Arguments {
    /// Exits with status 2 on wrong usage.
    pub fn read() -> Self {
        let mut arguments: Self = options::parse(command());
        crate::common::wildcards::expand(&mut arguments.files, "".as_ref());
        arguments.stdout |=
            arguments.compress && arguments.decompress && arguments.output.is_none();
        if arguments.output.as_deref() == Some("-".as_ref()) {
            (arguments.output, arguments.stdout) = (None, true);
        }
        if arguments.files.is_empty() && !arguments.recursive {
            arguments.files.push("-".into());
        }
        if let Some(misuse) = arguments.misuse() {
            command().error(ErrorKind::ArgumentConflict, misuse).exit();
        }
        arguments
    }

    pub fn reads_frames(&self) -> bool {
        self.decompress || self.test || self.list
    }

    pub fn is_ultra(&self) -> bool {
        *self.level == Some(Level::ULTRA)
    }

    pub fn walks(&self) -> bool {
        self.recursive || self.bench
    }

    fn misuse(&self) -> Option<&'static str> {
        let models = self.freq.len() + usize::from(self.model.is_some());
        let compresses = !self.reads_frames();
        let rules = [
            (self.freq.contains(&"-".into()), "-f takes a sheet; to replace files, use --force"),
            (self.files.is_empty(), "-r needs a folder"),
            (self.output.is_some() && self.files.len() > 1, "-o takes one input; try --stdout"),
            (
                self.explain && self.method != MethodName::Tokens,
                "--explain goes with --method tokens",
            ),
            (
                self.explain && self.is_ultra(),
                "--explain shows tokens and copies, and --ultra has none",
            ),
            (
                compresses && self.is_ultra() && self.method != MethodName::Tokens,
                "--ultra goes with --method tokens",
            ),
            (compresses && models > 1, "compressing takes one -f or -m"),
            (
                compresses && models > 0 && self.method != MethodName::Tokens,
                "-f and -m go with --method tokens",
            ),
            (
                compresses && self.index_bytes.is_some() && self.method != MethodName::Lz78,
                "--index-bytes goes with --method lz78",
            ),
        ];
        rules.into_iter().find_map(|(is_broken, message)| is_broken.then_some(message))
    }
}
