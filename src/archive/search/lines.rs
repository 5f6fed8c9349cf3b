//! The lines that match a query, found by ripgrep's searcher.

use std::io;
use std::ops::ControlFlow;

use grep_regex::RegexMatcherBuilder;
use grep_searcher::{BinaryDetection, Searcher, SearcherBuilder, Sink, SinkContext, SinkMatch};

use super::{Emit, Query};
use crate::archive::member::Member;
use crate::archive::read::{Archive, MemberReader};
use crate::error::{Error, Result};

/// A line that a search has found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Counted from 1.
    pub number: u64,
    /// Without its LF. A member in UTF-16 with a byte-order mark gives its lines in UTF-8.
    pub text: Vec<u8>,
    /// Whether it is given only because it is near a match.
    pub is_context: bool,
}

impl AsRef<[u8]> for Line {
    fn as_ref(&self) -> &[u8] {
        &self.text
    }
}

impl Query {
    /// The most bytes that a search holds of one member: a line, and those before it that are wanted.
    pub const MAX_LINE_BYTES: usize = 256 << 20;
}

impl Archive {
    /// Gives `found` the lines that match in the files that are `wanted`, in the order of their
    /// names, until it breaks. As with ripgrep, a member is searched only until a NUL byte shows it
    /// to be binary.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\nimport sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let query = Query::new(&["import s.s"], QueryOptions::default())?;
    /// let mut lines = Vec::new();
    /// archive.grep(&query, |member| member.name().ends_with(b".py"), |_, line| {
    ///     lines.push((line.number, line.text));
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(lines, [(2, b"import sys".to_vec())]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn grep(
        &self,
        query: &Query,
        wanted: impl FnMut(&Member) -> bool,
        mut found: impl FnMut(&Member, Line) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut matcher = RegexMatcherBuilder::new();
        let matcher = matcher.multi_line(true).line_terminator(Some(b'\n')).build(query.regex());
        let matcher = matcher.map_err(|cause| Error::Pattern(cause.to_string()))?;
        let (options, mut searcher) = (query.options(), SearcherBuilder::new());
        searcher.invert_match(options.invert).heap_limit(Some(Query::MAX_LINE_BYTES));
        searcher.before_context(options.before).after_context(options.after);
        searcher.binary_detection(BinaryDetection::quit(0));

        let new_searcher = || {
            let (matcher, mut searcher) = (matcher.clone(), searcher.build());
            move |_: &Member, content: &mut MemberReader, emit: Emit<'_, Line>| {
                searcher.search_reader(&matcher, content, Lines(emit))
            }
        };
        let mut failure = Ok(());
        self.search(query, wanted, new_searcher, |member, line| match line {
            Ok(line) => found(member, line),
            Err(cause) => {
                failure = Err(cause);
                ControlFlow::Break(())
            }
        })?;
        failure
    }
}

struct Lines<'a>(Emit<'a, Line>);

impl Lines<'_> {
    fn emit(&mut self, number: Option<u64>, text: &[u8], is_context: bool) -> io::Result<bool> {
        let text = text.strip_suffix(b"\n").unwrap_or(text).to_vec();
        let number = number.expect("a searcher counts lines unless told not to");
        self.0(Line { number, text, is_context }).map(|()| true)
    }
}

impl Sink for Lines<'_> {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, line: &SinkMatch<'_>) -> io::Result<bool> {
        self.emit(line.line_number(), line.bytes(), false)
    }

    fn context(&mut self, _: &Searcher, line: &SinkContext<'_>) -> io::Result<bool> {
        self.emit(line.line_number(), line.bytes(), true)
    }
}
