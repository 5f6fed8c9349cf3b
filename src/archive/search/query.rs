//! What to search for: patterns and options, as one regular expression.

use super::needs::Need;
use crate::error::{Error, Result};

/// How patterns are read, and which lines are wanted. The names in brackets are ripgrep's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryOptions {
    /// Letters match in either case (`-i`).
    pub ignore_case: bool,
    /// The patterns are plain text (`-F`).
    pub fixed_strings: bool,
    /// A match has no word character on either side (`-w`).
    pub whole_words: bool,
    /// A match is a whole line (`-x`).
    pub whole_lines: bool,
    /// The lines that do not match are wanted (`-v`).
    pub invert: bool,
    /// How many lines before a match are wanted too (`-B`).
    pub before: usize,
    /// How many lines after a match are wanted too (`-A`).
    pub after: usize,
}

/// Patterns that a line may match, in the syntax of ripgrep and the `regex` crate.
#[derive(Clone, Debug)]
pub struct Query {
    regex: String,
    options: QueryOptions,
    pub(super) need: Need,
}

impl Query {
    /// A line matches if any of the patterns does. Fails with [`Error::Pattern`].
    pub fn new(patterns: &[impl AsRef<str>], options: QueryOptions) -> Result<Self> {
        let parse = |regex: &str| {
            let mut parser =
                regex_syntax::ParserBuilder::new().utf8(false).multi_line(true).build();
            parser.parse(regex).map_err(|cause| Error::Pattern(cause.to_string()))
        };
        let mut branches = Vec::new();
        for pattern in patterns.iter().map(AsRef::as_ref) {
            branches.push(match options.fixed_strings {
                true => regex_syntax::escape(pattern),
                // Parsed alone first, so that an error shows the pattern as it was given.
                false => parse(pattern).map(|_| format!("(?:{pattern})"))?,
            });
        }
        let any = if branches.is_empty() { "[a&&b]".into() } else { branches.join("|") };
        let any = if options.ignore_case { format!("(?i:{any})") } else { any };
        let regex = match options {
            QueryOptions { whole_lines: true, .. } => format!("^(?:{any})$"),
            QueryOptions { whole_words: true, .. } => {
                format!(r"\b{{start-half}}(?:{any})\b{{end-half}}")
            }
            _ => any,
        };
        let need = Need::of(&parse(&regex)?);
        Ok(Self { regex, options, need: if options.invert { Need::NOTHING } else { need } })
    }

    /// The one expression that the patterns and the options for reading them come to. In it, `^`
    /// and `$` are meant to match at the ends of lines.
    pub fn regex(&self) -> &str {
        &self.regex
    }

    /// The options that it was made with.
    pub fn options(&self) -> QueryOptions {
        self.options
    }
}
