//! What to search for: patterns and options, as one regular expression.

use std::fmt;
use std::str::FromStr;

use grep_matcher::LineTerminator;
use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use grep_searcher::SearcherBuilder;
use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::{Hir, Look};

use super::needs::Need;
use crate::archive::names;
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
    /// Letters match in either case, unless a pattern has one in upper case (`-S`).
    pub smart_case: bool,
    /// A line may end in CRLF: `$` matches before the CR, and nothing matches the CR (`--crlf`).
    pub crlf: bool,
    /// A NUL byte does not make a member binary (`-a`).
    pub binary_as_text: bool,
    /// How the members' bytes are read (`-E`). With any but the default, filters do not help.
    pub encoding: Encoding,
}

/// How a search reads bytes as text. It is parsed from `auto`, from `none`, or from a label of the
/// WHATWG Encoding Standard, such as `latin1` or `utf-16le`.
///
/// ```
/// let mut options = squeeze::archive::QueryOptions::default();
/// options.encoding = "shift_jis".parse()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Encoding(Decoding);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Decoding {
    /// As a byte-order mark says, and else the bytes as they are.
    #[default]
    Auto,
    /// The bytes as they are, with any byte-order mark.
    None,
    /// As a byte-order mark says, and else in this encoding.
    From(&'static encoding_rs::Encoding),
}

impl FromStr for Encoding {
    type Err = UnknownEncoding;

    fn from_str(label: &str) -> std::result::Result<Self, UnknownEncoding> {
        Ok(Self(match label {
            "auto" => Decoding::Auto,
            "none" => Decoding::None,
            _ => Decoding::From(
                encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
                    .ok_or_else(|| UnknownEncoding(label.into()))?,
            ),
        }))
    }
}

/// A label that names no [`Encoding`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownEncoding(String);

impl fmt::Display for UnknownEncoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no encoding is named {:?}", self.0)
    }
}

impl std::error::Error for UnknownEncoding {}

/// Patterns that a line may match, in the syntax of ripgrep and the `regex` crate.
#[derive(Clone, Debug)]
pub struct Query {
    regex: String,
    /// Never to be printed and parsed again: `(a+)?` would come back as the lazy `a+?`.
    pub(super) parsed: Hir,
    options: QueryOptions,
    pub(super) need: Need,
    is_by_line: bool,
    pub(super) keeps_offsets: bool,
    under: Option<Vec<u8>>,
}

impl Query {
    /// The most bytes that a search holds of one member: a line, and those before it that are wanted.
    pub const MAX_LINE_BYTES: usize = 256 << 20;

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
        let ignores_case = options.ignore_case || options.smart_case && is_in_lower_case(&any);
        let any = if ignores_case { format!("(?i:{any})") } else { any };
        let regex = match options {
            QueryOptions { whole_lines: true, .. } => format!("^(?:{any})$"),
            QueryOptions { whole_words: true, .. } => {
                format!(r"\b{{start-half}}(?:{any})\b{{end-half}}")
            }
            _ => any,
        };
        let regex = if options.crlf { format!("(?R:{regex})") } else { regex };
        let parsed = parse(&regex)?;
        // Filters and stored lines tell only of the bytes as they are, and of lines that match.
        let is_plain = !options.invert && options.encoding == Encoding::default();
        let need = if is_plain { Need::of(&parsed) } else { Need::NOTHING };
        // ripgrep tries these on each line by itself, with its line end cut off.
        let looks = parsed.properties().look_set();
        let needs_lone_line =
            looks.contains_anchor_haystack() || options.crlf && looks.contains(Look::EndLF);
        let is_by_line = is_plain && !needs_lone_line;
        Ok(Self { regex, parsed, options, need, is_by_line, keeps_offsets: true, under: None })
    }

    /// Tells [`Archive::search`](crate::archive::Archive::search) that the searcher does not look at
    /// byte offsets, so that empty lines may stand in for those that cannot match, which is faster.
    pub fn without_offsets(self) -> Self {
        Self { keeps_offsets: false, ..self }
    }

    /// Searches only at and below this name, and reads only that part of the index. It also tells
    /// [`Archive::grep_once`](crate::archive::Archive::grep_once) where the releases are. `.` is
    /// the whole archive.
    pub fn under(self, folder: impl AsRef<[u8]>) -> Self {
        Self { under: Some(names::without_slash(folder.as_ref()).into()), ..self }
    }

    /// What [`Self::under`] was given.
    pub fn folder(&self) -> Option<&[u8]> {
        self.under.as_deref()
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

    /// The matcher of ripgrep's crates for this query. Fails with [`Error::Pattern`] if the
    /// expression is too large, or must match a line end.
    pub fn matcher(&self) -> Result<RegexMatcher> {
        let mut matcher = RegexMatcherBuilder::new();
        matcher.multi_line(true).line_terminator(Some(b'\n'));
        if self.options.crlf {
            matcher.crlf(true);
        }
        matcher.build(&self.regex).map_err(|cause| Error::Pattern(cause.to_string()))
    }

    /// The searcher that goes with [`Self::matcher`]. What it does at a NUL byte is left to you.
    pub fn searcher(&self) -> SearcherBuilder {
        let (options, mut searcher) = (self.options, SearcherBuilder::new());
        searcher.invert_match(options.invert).heap_limit(Some(Self::MAX_LINE_BYTES));
        searcher.before_context(options.before).after_context(options.after);
        if options.crlf {
            searcher.line_terminator(LineTerminator::crlf());
        }
        match options.encoding.0 {
            Decoding::Auto => {}
            Decoding::None => _ = searcher.bom_sniffing(false),
            Decoding::From(encoding) => {
                let encoding = grep_searcher::Encoding::new(encoding.name());
                searcher.encoding(Some(encoding.expect("an encoding's name is one of its labels")));
            }
        }
        searcher
    }

    /// Whether only the stored lines in which [`Self::matcher`] finds a match can matter. This
    /// does not speak for a member with a byte-order mark or a NUL, which change where lines start.
    pub(super) fn is_by_line(&self) -> bool {
        self.is_by_line
    }
}

/// Whether an expression spells out some character, and none in upper case. `\W` spells out none.
fn is_in_lower_case(regex: &str) -> bool {
    struct Spelled(Vec<char>);

    impl ast::Visitor for Spelled {
        type Output = Vec<char>;
        type Err = ();

        fn visit_pre(&mut self, part: &Ast) -> std::result::Result<(), ()> {
            if let Ast::Literal(literal) = part {
                self.0.push(literal.c);
            }
            Ok(())
        }

        fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> std::result::Result<(), ()> {
            match item {
                ClassSetItem::Literal(literal) => self.0.push(literal.c),
                ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
                _ => {}
            }
            Ok(())
        }

        fn finish(self) -> std::result::Result<Vec<char>, ()> {
            Ok(self.0)
        }
    }

    let parsed = ast::parse::Parser::new().parse(regex).ok();
    let spelled = parsed.and_then(|it| ast::visit(&it, Spelled(Vec::new())).ok());
    spelled.is_some_and(|it| !it.is_empty() && !it.iter().any(|char| char.is_uppercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_by_line(pattern: &str, options: QueryOptions) -> bool {
        Query::new(&[pattern], options).unwrap().is_by_line()
    }

    #[test]
    fn a_query_goes_by_stored_lines_only_if_no_other_line_can_matter() {
        let plain = QueryOptions::default();
        for pattern in ["a", r"^\d{4}$", ".{80}"] {
            assert!(is_by_line(pattern, plain), "{pattern}");
        }
        for pattern in [r"\Aa", "(?-m)a$"] {
            assert!(!is_by_line(pattern, plain), "{pattern}");
        }
        assert!(is_by_line("a$", QueryOptions { crlf: true, ..plain }));
        assert!(!is_by_line("(?-R)a$", QueryOptions { crlf: true, ..plain }));
        assert!(!is_by_line("a", QueryOptions { invert: true, ..plain }));
        assert!(!is_by_line("a", QueryOptions { encoding: "latin1".parse().unwrap(), ..plain }));
    }
}
