//! The lines that match a query, found by ripgrep's searcher.

use std::io;
use std::ops::ControlFlow;

use grep_searcher::{BinaryDetection, Searcher, Sink, SinkContext, SinkMatch};

use super::{Emit, Query};
use crate::archive::member::Member;
use crate::archive::read::{Archive, MemberReader};
use crate::error::Result;

/// A line that a search has found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Counted from 1.
    pub number: u64,
    /// Without its LF, or under [`QueryOptions::crlf`](super::QueryOptions::crlf) its CRLF. A member
    /// that is decoded, as one in UTF-16 with a byte-order mark is, gives its lines in UTF-8.
    pub text: Vec<u8>,
    /// Whether it is given only because it is near a match.
    pub is_context: bool,
}

impl AsRef<[u8]> for Line {
    fn as_ref(&self) -> &[u8] {
        &self.text
    }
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
        let (matcher, mut searcher) = (query.matcher()?, query.searcher());
        if !query.options().binary_as_text {
            searcher.binary_detection(BinaryDetection::quit(0));
        }

        let new_searcher = || {
            let (matcher, mut searcher) = (matcher.clone(), searcher.build());
            move |_: &Member, content: &mut MemberReader, emit: Emit<'_, Line>| {
                searcher.search_reader(&matcher, content, Lines(emit))
            }
        };
        let mut failure = Ok(());
        let query = &query.clone().without_offsets();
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

impl Line {
    pub(super) fn new(searcher: &Searcher, number: Option<u64>, text: &[u8]) -> Self {
        let text = match text {
            [text @ .., b'\r', b'\n'] if searcher.line_terminator().is_crlf() => text,
            [text @ .., b'\n'] | text => text,
        };
        let number = number.expect("a searcher counts lines unless told not to");
        Self { number, text: text.to_vec(), is_context: false }
    }
}

impl Sink for Lines<'_> {
    type Error = io::Error;

    fn matched(&mut self, searcher: &Searcher, line: &SinkMatch<'_>) -> io::Result<bool> {
        self.0(Line::new(searcher, line.line_number(), line.bytes())).map(|()| true)
    }

    fn context(&mut self, searcher: &Searcher, line: &SinkContext<'_>) -> io::Result<bool> {
        let line = Line::new(searcher, line.line_number(), line.bytes());
        self.0(Line { is_context: true, ..line }).map(|()| true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::archive::{ArchiveWriter, Attributes, QueryOptions, WriteOptions};

    fn lines(content: &[u8], pattern: &str, options: QueryOptions) -> Vec<Vec<u8>> {
        let output = io::Cursor::new(Vec::new());
        let mut writer = ArchiveWriter::new(output, WriteOptions::default()).unwrap();
        writer.add("a", Attributes::FILE, content).unwrap();
        let archive = Archive::new(writer.finish().unwrap().into_inner()).unwrap();
        let mut lines = Vec::new();
        let found = |_: &Member, line: Line| {
            lines.push(line.text);
            ControlFlow::Continue(())
        };
        archive.grep(&Query::new(&[pattern], options).unwrap(), |_| true, found).unwrap();
        lines
    }

    #[test]
    fn options_say_how_a_member_is_read() {
        let plain = QueryOptions::default();
        assert_eq!(lines(b"a\r\n", "a", plain), [b"a\r"]);
        assert_eq!(lines(b"a\r\n", "a$", QueryOptions { crlf: true, ..plain }), [b"a"]);
        assert!(lines(b"\0a\n", "a", plain).is_empty());
        assert_eq!(lines(b"\0a\n", "a", QueryOptions { binary_as_text: true, ..plain }), [b"\0a"]);
        let latin = QueryOptions { encoding: "latin1".parse().unwrap(), ..plain };
        assert_eq!(lines(b"\xE9\n", "é", latin), ["é".as_bytes()]);
    }
}
