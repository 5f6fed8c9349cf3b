//! The command line of `squeeze`.

use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, Command, CommandFactory, FromArgMatches, Parser, ValueEnum};
use squeeze::Level;

use crate::common::options::Shared;

const EXAMPLES: &str = "\
Examples:
  squeeze main.cpp                      write main.cpp.sqz with a built-in model
  squeeze -d main.cpp.sqz               write main.cpp again
  squeeze -c -9 -f cpp.freq main.cpp    use your own sheet, and search hardest
  squeeze -r --rm src                   replace each file in a tree
  squeeze --explain main.cpp            see where the bits go
  tar -I squeeze -cf src.tar.sqz src    work as a filter

Exit status: 0 on success, 1 if any file failed, 2 for wrong usage.";

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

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
    /// A sheet made by train; several may be given when decompressing
    #[arg(short, long, value_name = "SHEET")]
    pub freq: Vec<PathBuf>,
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
    /// Print a line for each of many files, and the model chosen
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub shared: Shared,
    #[arg(skip)]
    pub level: Option<Level>,
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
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

pub fn command() -> Command {
    let level = |(digit, name): (char, &'static str)| {
        let flag =
            Arg::new(name).short(digit).action(ArgAction::SetTrue).overrides_with_all(LEVELS);
        match digit {
            '1' => flag.help("Compress fastest; the levels are -1 to -9, and -3 is the default"),
            '9' => flag.help("Compress smallest"),
            _ => flag.hide(true),
        }
    };
    Arguments::command().args(('1'..).zip(LEVELS).map(level)).mut_arg("freq", |freq| {
        // Taking none lets gzip's `-f`, meaning force, get an answer of its own.
        freq.num_args(0..=1).default_missing_value("-")
    })
}

impl Arguments {
    /// Exits with status 2 on wrong usage.
    pub fn read() -> Self {
        let matches = command().get_matches();
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let level = (1..).zip(LEVELS).find(|(_, name)| matches.get_flag(name));
        arguments.level = level.and_then(|(level, _)| Level::new(level).ok());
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
