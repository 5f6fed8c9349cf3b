//! The options of `grep`, which are ripgrep's.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ColorChoice};
use squeeze::archive::{Encoding, QueryOptions};

use crate::usage::{Limit, misuse};
use crate::web::Web;

pub const NOT_UTF8: &str = r"the pattern is not UTF-8; write such a byte as (?-u:\xFF)";

#[derive(Args)]
#[command(override_usage = "sqar grep [OPTIONS] <PATTERN> <ARCHIVES>...
       sqar grep [OPTIONS] -e <PATTERN>... <ARCHIVES>...
       sqar grep [OPTIONS] -f <FILE>... <ARCHIVES>...")]
pub struct Grep {
    /// A regular expression, in ripgrep's syntax
    pattern: Option<OsString>,
    /// The archives, or their URLs. With several, each path starts with its archive's name and a colon
    pub archives: Vec<PathBuf>,
    /// A pattern, which may start with a dash; a line matches if any of them does
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub regexp: Vec<String>,
    /// Read patterns from a file, one a line, or for - from standard input
    #[arg(short, long, value_name = "FILE")]
    pub file: Vec<PathBuf>,
    /// Take the patterns as plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Match letters in either case
    #[arg(short, long, overrides_with_all = ["case_sensitive", "smart_case"])]
    ignore_case: bool,
    /// Match letters in either case, unless a pattern has one in upper case
    #[arg(short = 'S', long, overrides_with = "case_sensitive")]
    smart_case: bool,
    /// Undo -i and -S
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
    /// Search only this folder of the archive. With --once, the releases are the folders below it,
    /// at any depth, whose names have a version
    #[arg(long, value_name = "DIR")]
    pub under: Vec<OsString>,
    /// Search only files of a type, such as rust or cpp
    #[arg(short = 't', long = "type", value_name = "TYPE")]
    pub types: Vec<String>,
    /// Leave out the files of a type
    #[arg(long, value_name = "TYPE")]
    pub type_not: Vec<String>,
    /// Print the types and their globs
    #[arg(long)]
    pub type_list: bool,
    /// Search binary files as if they were text
    #[arg(short = 'a', long)]
    text: bool,
    /// Read files in this encoding, such as latin1 or utf-16le, unless a byte-order mark names
    /// another; none takes the bytes as they are
    #[arg(short = 'E', long, default_value = "auto")]
    encoding: Encoding,
    /// Take CRLF for a line end too, so that $ matches before it
    #[arg(long)]
    crlf: bool,
    /// Stop in each file after this many lines
    #[arg(short, long, value_name = "N")]
    pub max_count: Option<u64>,
    /// Show line numbers [default: at a terminal]
    #[arg(short = 'n', long, overrides_with = "no_line_number")]
    pub line_number: bool,
    /// Show no line numbers
    #[arg(short = 'N', long)]
    pub no_line_number: bool,
    /// Show the column of the first match, counted in bytes from 1, and line numbers
    #[arg(long)]
    pub column: bool,
    /// Show a line once for each match, with its number and the column
    #[arg(long)]
    pub vimgrep: bool,
    /// Show no paths
    #[arg(short = 'I', long, overrides_with = "with_filename")]
    pub no_filename: bool,
    /// Undo -I
    #[arg(short = 'H', long)]
    with_filename: bool,
    /// Show a path once, above its lines
    #[arg(long, overrides_with = "no_heading")]
    heading: bool,
    /// Show the path on each line, which is the default
    #[arg(long)]
    no_heading: bool,
    /// Follow each path by a NUL, as for xargs -0
    #[arg(short = '0', long)]
    pub null: bool,
    /// Show a note in place of a line of more than this many bytes; 0 is no limit
    #[arg(short = 'M', long, value_name = "N")]
    pub max_columns: Option<u64>,
    /// With -M, show the start of such a line
    #[arg(long)]
    pub max_columns_preview: bool,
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
    #[arg(short = 'l', long, overrides_with_all = ["count", "files_without_match"])]
    pub files_with_matches: bool,
    /// Show only the paths of the files that do not match
    #[arg(long, overrides_with = "count")]
    pub files_without_match: bool,
    /// Show only how many lines match in each file
    #[arg(short, long)]
    pub count: bool,
    /// Print ripgrep's JSON, one object a line
    #[arg(long, conflicts_with_all = ["files_with_matches", "files_without_match", "count"])]
    pub json: bool,
    /// Take the top folders, or those that --under finds, for releases, and show a line once for
    /// each run of them that has it, as FIRST..LAST:PATH:LINE
    #[arg(long, conflicts_with_all = [
        "count", "files_without_match", "json", "vimgrep", "heading",
        "max_count", "context", "before_context", "after_context",
    ])]
    pub once: bool,
    /// When to use colours
    #[arg(long, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    pub color: ColorChoice,
    #[command(flatten)]
    pub limit: Limit,
    #[command(flatten)]
    pub web: Web,
}

impl Grep {
    /// With `-e` or `-f`, the first argument is an archive too.
    pub fn complete(&mut self) {
        match self.pattern.take() {
            Some(first) if self.regexp.is_empty() && self.file.is_empty() => {
                self.regexp.push(first.into_string().unwrap_or_else(|_| misuse(NOT_UTF8)))
            }
            Some(first) => self.archives.insert(0, first.into()),
            None => {}
        }
        if self.under.len() > 1 {
            misuse("--under takes one folder; choose several with -g 'FOLDER/**'");
        }
        if self.archives.is_empty() && !self.type_list {
            misuse("grep needs a pattern and an archive");
        }
    }

    pub fn shows_lines(&self) -> bool {
        !self.count && !self.files_with_matches && !self.files_without_match
    }

    pub fn has_headings(&self) -> bool {
        self.heading && self.shows_lines() && !self.vimgrep && !self.json
    }

    pub fn query_options(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        options.ignore_case = self.ignore_case;
        options.fixed_strings = self.fixed_strings;
        options.whole_words = self.word_regexp;
        options.whole_lines = self.line_regexp;
        options.invert = self.invert_match;
        options.smart_case = self.smart_case;
        options.crlf = self.crlf;
        options.binary_as_text = self.text;
        options.encoding = self.encoding;
        if self.shows_lines() {
            options.before = self.before_context.or(self.context).unwrap_or(0);
            options.after = self.after_context.or(self.context).unwrap_or(0);
        }
        options
    }
}
