//! The options of `grep`, which are ripgrep's.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ColorChoice};
use squeeze::archive::QueryOptions;

use crate::arguments::{Limit, misuse};

#[derive(Args)]
#[command(override_usage = "sqar grep [OPTIONS] <PATTERN> <ARCHIVES>...
       sqar grep [OPTIONS] -e <PATTERN>... <ARCHIVES>...")]
pub struct Grep {
    /// A regular expression, in ripgrep's syntax
    pattern: Option<OsString>,
    /// The archives. With several, each path starts with its archive's name and a colon
    pub archives: Vec<PathBuf>,
    /// A pattern, which may start with a dash; a line matches if any of them does
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub regexp: Vec<String>,
    /// Take the patterns as plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Match letters in either case
    #[arg(short, long, overrides_with = "case_sensitive")]
    ignore_case: bool,
    /// Undo -i
    #[arg(short = 's', long)]
    case_sensitive: bool,
    /// Match only whole words
    #[arg(short, long, overrides_with = "line_regexp")]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Take the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Search only files that match the glob; after !, leave them out
    #[arg(short, long)]
    pub glob: Vec<String>,
    /// Search binary files as if they were text
    #[arg(short = 'a', long)]
    pub text: bool,
    /// Stop in each file after this many lines
    #[arg(short, long, value_name = "N")]
    pub max_count: Option<u64>,
    /// Show line numbers [default: at a terminal]
    #[arg(short = 'n', long, overrides_with = "no_line_number")]
    pub line_number: bool,
    /// Show no line numbers
    #[arg(short = 'N', long)]
    pub no_line_number: bool,
    /// Show no paths
    #[arg(short = 'I', long)]
    pub no_filename: bool,
    /// Show only the parts that match
    #[arg(short, long)]
    pub only_matching: bool,
    /// Show this many lines after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Show this many lines before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Show this many lines before and after each match
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<usize>,
    /// Show only the paths of the files that match
    #[arg(short = 'l', long, overrides_with = "count")]
    pub files_with_matches: bool,
    /// Show only how many lines match in each file
    #[arg(short, long)]
    pub count: bool,
    /// Print ripgrep's JSON, one object a line
    #[arg(long, conflicts_with_all = ["files_with_matches", "count"])]
    pub json: bool,
    /// When to use colours
    #[arg(long, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    pub color: ColorChoice,
    #[command(flatten)]
    pub limit: Limit,
}

impl Grep {
    /// With `-e`, the first argument is an archive too.
    pub fn complete(&mut self) {
        match self.pattern.take() {
            Some(first) if self.regexp.is_empty() => {
                self.regexp.push(first.into_string().unwrap_or_else(|_| {
                    misuse(r"the pattern is not UTF-8; write such a byte as (?-u:\xFF)")
                }))
            }
            Some(first) => self.archives.insert(0, first.into()),
            None => {}
        }
        if self.archives.is_empty() {
            misuse("grep needs a pattern and an archive");
        }
    }

    pub fn query_options(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        options.ignore_case = self.ignore_case;
        options.fixed_strings = self.fixed_strings;
        options.whole_words = self.word_regexp;
        options.whole_lines = self.line_regexp;
        options.invert = self.invert_match;
        if !self.count && !self.files_with_matches {
            options.before = self.before_context.or(self.context).unwrap_or(0);
            options.after = self.after_context.or(self.context).unwrap_or(0);
        }
        options
    }
}
