//! Searches one member with ripgrep's searcher and printers, set up as `rg -uuu` has them.

use std::io::{self, Read};
use std::path::Path;

use grep_printer::{
    ColorSpecs, JSONBuilder, StandardBuilder, SummaryBuilder, SummaryKind, default_color_specs,
};
use grep_regex::RegexMatcher;
use grep_searcher::{BinaryDetection, Searcher, SearcherBuilder};
use squeeze::archive::{Emit, Query};

use super::Grep;
use crate::printing::{Piece, Pieces, Screen};

/// The size of a new searcher's buffer.
const READ_BYTES: usize = 64 << 10;

enum Printer {
    Lines(StandardBuilder),
    Summary(SummaryBuilder),
    Json(JSONBuilder),
}

pub struct Searching {
    pub matcher: RegexMatcher,
    pub searcher: SearcherBuilder,
    printer: Printer,
    screen: Screen,
}

/// How many lines are printed before a NUL is seen depends on the size of the reads, and that must
/// not depend on how far a thread's buffer has grown.
struct EvenReads<R>(R);

impl<R: Read> Read for EvenReads<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(READ_BYTES);
        self.0.read(&mut buffer[..len])
    }
}

pub fn colors() -> ColorSpecs {
    ColorSpecs::new(&default_color_specs())
}

pub fn has_numbers(grep: &Grep, screen: Screen) -> bool {
    let is_implied = screen.is_terminal || grep.json || grep.column || grep.vimgrep;
    (grep.line_number || is_implied) && !grep.no_line_number
}

pub fn line_printer(grep: &Grep) -> StandardBuilder {
    let mut builder = StandardBuilder::new();
    builder.color_specs(colors()).only_matching(grep.only_matching);
    builder.path(!grep.no_filename).path_terminator(grep.null.then_some(0));
    builder.heading(grep.has_headings());
    builder.column(grep.column || grep.vimgrep).per_match(grep.vimgrep).per_match_one_line(true);
    builder.max_columns(grep.max_columns.filter(|&most| most > 0));
    builder.max_columns_preview(grep.max_columns_preview);
    builder
}

impl Searching {
    pub fn new(
        grep: &Grep,
        query: &Query,
        screen: Screen,
        is_quiet: bool,
    ) -> squeeze::Result<Self> {
        let (options, mut searcher) = (query.options(), query.searcher());
        let is_summary = is_quiet || !grep.shows_lines();
        searcher.line_number(has_numbers(grep, screen) && !is_summary).max_matches(grep.max_count);
        if !options.binary_as_text {
            searcher.binary_detection(BinaryDetection::convert(0));
        }

        let printer = if is_summary {
            let kind = match grep.count && !is_quiet {
                true if grep.only_matching && !options.invert => SummaryKind::CountMatches,
                true => SummaryKind::Count,
                false => SummaryKind::PathWithMatch,
            };
            let mut builder = SummaryBuilder::new();
            builder.kind(kind).color_specs(colors()).path(!grep.no_filename);
            builder.path_terminator(grep.null.then_some(0));
            Printer::Summary(builder)
        } else if grep.json {
            Printer::Json(JSONBuilder::new())
        } else {
            Printer::Lines(line_printer(grep))
        };
        Ok(Self { matcher: query.matcher()?, searcher, printer, screen })
    }

    pub fn search(
        &self,
        (searcher, matcher): (&mut Searcher, &RegexMatcher),
        path: &Path,
        content: impl Read,
        emit: Emit<'_, Piece>,
    ) -> io::Result<()> {
        let (mut pieces, content, mut stats) =
            (Pieces::new(emit, self.screen), EvenReads(content), None);
        let searched = match &self.printer {
            Printer::Lines(builder) => {
                let mut printer = builder.build(&mut pieces);
                searcher.search_reader(matcher, content, printer.sink_with_path(matcher, path))
            }
            Printer::Summary(builder) => {
                let mut printer = builder.build(&mut pieces);
                searcher.search_reader(matcher, content, printer.sink_with_path(matcher, path))
            }
            Printer::Json(builder) => {
                let mut printer = builder.build(&mut pieces);
                let mut sink = printer.sink_with_path(matcher, path);
                let searched = searcher.search_reader(matcher, content, &mut sink);
                stats = sink.has_match().then(|| sink.stats().clone());
                searched
            }
        };
        searched.and(pieces.finish(stats))
    }
}
