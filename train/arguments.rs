//! The command line of `train`.

use std::path::PathBuf;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use squeeze::training::{MAX_TOKENS, Options};
use squeeze::{Language, MAX_SHEET_BYTES};

use crate::common::options::{Shared, parse_size};

const EXAMPLES: &str = "\
Examples:
  train ./repo > own.freq                          the code, on top of a built-in model
  train --comments --strings -o own.freq ./repo    smaller, with your text in the sheet
  train --ultra ./repo > own.freq                  also for squeeze --ultra
  train --plain main.cpp                           count words and characters

Keep the sheet: it is the only key to the files made with it.";

/// Count source code into a sheet for squeeze
#[derive(Parser)]
#[command(name = "train", version, after_help = EXAMPLES)]
pub struct Arguments {
    /// Folders and files; each counts as one project
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Write the sheet to this file, not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace the output if it exists
    #[arg(long)]
    pub force: bool,
    /// One language; text takes any file [default: each that has a tenth of the code]
    #[arg(long, value_parser = PossibleValuesParser::new(Language::known().iter().map(Language::name)))]
    pub lang: Option<String>,
    /// The model to start from [default: each language's own]
    #[arg(long, value_name = "NAME|FILE|none")]
    pub base: Option<PathBuf>,
    /// Only count words and characters: no base and no phrases
    #[arg(long, conflicts_with_all = ["base", "min_projects"])]
    pub plain: bool,
    /// Also count the contexts that squeeze --ultra codes with
    #[arg(long, conflicts_with = "plain")]
    pub ultra: bool,
    /// The most bytes of a sheet with contexts, such as 2M [default: 8000000]
    #[arg(long, value_name = "SIZE", requires = "ultra", value_parser = sheet_size)]
    pub max_size: Option<usize>,
    /// Count what is inside comments; that text may end up in the sheet
    #[arg(long)]
    pub comments: bool,
    /// Count what is inside strings; that text may end up in the sheet
    #[arg(long)]
    pub strings: bool,
    /// The most tokens, the 256 bytes included [default: 49152]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(256..=MAX_TOKENS as i64))]
    pub max_tokens: Option<u32>,
    /// The length of the longest new token [default: 255]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..))]
    pub max_token_bytes: Option<u8>,
    /// How often a new token must occur [default: 3]
    #[arg(long, value_name = "N")]
    pub min_count: Option<u64>,
    /// In how many files [default: 2; 1 with --plain, or for one file]
    #[arg(long, value_name = "N")]
    pub min_files: Option<u32>,
    /// In how many of the PATHs [default: 1]
    #[arg(long, value_name = "N")]
    pub min_projects: Option<u32>,
    /// Take files that .gitignore and .ignore files leave out
    #[arg(long)]
    pub no_ignore: bool,
    /// Take hidden files and folders
    #[arg(long)]
    pub hidden: bool,
    #[command(flatten)]
    pub shared: Shared,
}

fn sheet_size(text: &str) -> Result<usize, String> {
    let sizes = Options::LEAST_SHEET_BYTES..=MAX_SHEET_BYTES;
    let size = usize::try_from(parse_size(text)?).ok().filter(|size| sizes.contains(size));
    size.ok_or_else(|| format!("expected {} to {} bytes", sizes.start(), sizes.end()))
}
