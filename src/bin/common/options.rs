//! The options that both programs have.

use std::num::NonZeroUsize;
use std::path::Path;

use clap::{Args, Command};
use regex::bytes::Regex;

use super::failure::Result;
use super::output::print;

#[derive(Args)]
pub struct Shared {
    /// In folders, take only files whose path below the folder matches
    #[arg(long, value_name = "REGEX")]
    pub include: Vec<Regex>,
    /// In folders, leave out files whose path below the folder matches
    #[arg(long, value_name = "REGEX")]
    exclude: Vec<Regex>,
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
    pub fn threads(&self) -> NonZeroUsize {
        let all = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        NonZeroUsize::new(self.threads.into()).unwrap_or_else(all)
    }

    /// Whether a file that was found in `folder` passes the filters.
    pub fn selects(&self, folder: &Path, file: &Path) -> bool {
        let path = file.strip_prefix(folder).unwrap_or(file).as_os_str().as_encoded_bytes();
        let matches = |patterns: &[Regex]| patterns.iter().any(|pattern| pattern.is_match(path));
        (self.include.is_empty() || matches(&self.include)) && !matches(&self.exclude)
    }

    /// Prints the completions or the manual page, if either was asked for.
    pub fn print_generated(&self, command: fn() -> Command) -> Option<Result<()>> {
        let mut text = Vec::new();
        if let Some(shell) = self.completions {
            clap_complete::generate(shell, &mut command(), command().get_name(), &mut text);
        } else if self.man {
            clap_mangen::Man::new(command()).render(&mut text).expect("a vector takes any bytes");
        } else {
            return None;
        }
        Some(print(&text))
    }
}
