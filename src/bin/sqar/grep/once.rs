//! `grep --once`: prints each run of releases that had a line as `FIRST..LAST:PATH:LINE`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use grep_printer::{ColorSpecs, StandardBuilder};
use grep_searcher::Searcher;
use squeeze::archive::{Archive, Line, Query, Run};
use termcolor::{ColorSpec, WriteColor};

use super::{Search, Sink, searching};
use crate::common::failure::{About, Result};
use crate::common::report::Report;
use crate::common::terminal::{Escaped, warn};
use crate::printing::Pieces;
use crate::reading;

pub fn search(
    search: &Search<'_>,
    archive: &Archive,
    query: &Query,
    path: &Path,
    sink: &mut Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    let labels = Labels { search, archive: path, colors: searching::colors() };
    // The library has decoded and chosen the lines. This searcher only finds the matches in them.
    let mut searcher = search.query.searcher();
    let mut searcher = searcher.encoding(None).bom_sniffing(false).line_number(false).build();
    let (printer, mut of_path) = (searching::line_printer(search.grep), Vec::<Run>::new());
    let is_wanted = |member: &_| search.is_wanted(member);
    let mut advice = Advice::default();
    let searched = archive.grep_once(query, is_wanted, |member, run| {
        let run = run.map_err(|cause| reading::failure(path, member.name(), cause));
        let Some(run) = report.note(run) else { return ControlFlow::Continue(()) };
        advice.note(&run);
        if !search.grep.files_with_matches {
            return sink.print(search.screen, |output| match &run.line {
                Some(line) => labels.print_line(&run, line, (&mut searcher, &printer), output),
                None => labels.print_binary(&run, output),
            });
        }
        if of_path.last().is_some_and(|last| last.path != run.path) {
            labels.print_paths(&mut of_path, sink)?;
        }
        join(&mut of_path, run);
        ControlFlow::Continue(())
    });
    _ = labels.print_paths(&mut of_path, sink);
    searched.about(path)?;
    if search.shared.quiet { Ok(()) } else { advice.give(archive, query, path) }
}

/// Notices when lines were not joined because the releases lie elsewhere.
#[derive(Default)]
struct Advice {
    mirror: Option<Vec<u8>>,
    has_run: bool,
    has_release: bool,
}

impl Advice {
    fn note(&mut self, run: &Run) {
        self.has_run = true;
        self.has_release |= !run.last.is_empty();
        if run.holds_releases && self.mirror.is_none() {
            self.mirror = Some(run.last.clone());
        }
    }

    fn give(self, archive: &Archive, query: &Query, path: &Path) -> Result<()> {
        if let Some(mirror) = self.mirror {
            let cause = format!(
                "--once took this for one release; `--under {}` or `--under .` finds those in it",
                Escaped(&mirror)
            );
            warn(reading::failure(path, &mirror, cause));
        }
        if let Some(folder) = query.folder().filter(|_| self.has_run && !self.has_release)
            && archive.releases_under(folder).about(path)?.is_empty()
        {
            let cause = "no folder below it has a version in its name, so --once joins no lines";
            warn(reading::failure(path, folder, cause));
        }
        Ok(())
    }
}

/// Adds a run that ends no sooner than the others, and makes one of those that touch.
fn join(runs: &mut Vec<Run>, mut run: Run) {
    let touches = |earlier: &Run, run: &Run| {
        earlier.places.end >= run.places.start
            && earlier.series == run.series
            && earlier.last.is_empty() == run.last.is_empty()
    };
    while let Some(earlier) = runs.pop_if(|earlier| touches(earlier, &run)) {
        if earlier.places.start < run.places.start {
            (run.places.start, run.first) = (earlier.places.start, earlier.first);
        }
    }
    runs.push(run);
}

struct Labels<'a> {
    search: &'a Search<'a>,
    archive: &'a Path,
    colors: ColorSpecs,
}

impl Labels<'_> {
    /// Writes the folders and the path, and then `end` or a NUL.
    fn write(&self, run: &Run, end: &str, output: &mut Pieces<'_>) -> io::Result<()> {
        let grep = self.search.grep;
        let has_path = !grep.no_filename || grep.files_with_matches || run.last.is_empty();
        let mut label = run.first.clone();
        if run.places.len() > 1 {
            label.extend([b"..", &run.last[..]].concat());
        }
        if has_path {
            label.extend((!label.is_empty()).then_some(b':').iter().chain(&run.path));
        }
        output.write_in(self.colors.path(), &self.search.shown(self.archive, &label))?;
        output.write_all(if grep.null { b"\0" } else { end.as_bytes() })
    }

    fn print_paths(&self, runs: &mut Vec<Run>, sink: &mut Sink<'_>) -> ControlFlow<()> {
        let Search { screen, line_end, .. } = *self.search;
        runs.drain(..).try_for_each(|run| sink.print(screen, |it| self.write(&run, line_end, it)))
    }

    fn print_binary(&self, run: &Run, output: &mut Pieces<'_>) -> io::Result<()> {
        self.write(run, ":", output)?;
        output.write_all(b" binary file matches\n")
    }

    fn print_line(
        &self,
        run: &Run,
        line: &Line,
        (searcher, printer): (&mut Searcher, &StandardBuilder),
        output: &mut Pieces<'_>,
    ) -> io::Result<()> {
        let label = |output: &mut Pieces<'_>| {
            self.write(run, ":", output)?;
            if searching::has_numbers(self.search.grep, self.search.screen) {
                output.write_in(self.colors.line(), line.number.to_string().as_bytes())?;
                output.write_all(b":")?;
            }
            Ok(())
        };
        let mut printer = printer.build(Labelled { output, label, is_at_start: true });
        let (matcher, text) = (&self.search.searching.matcher, [&line.text[..], b"\n"].concat());
        searcher.search_slice(matcher, &text, printer.sink(matcher))
    }
}

/// Starts each line with a label, since ripgrep's printer cannot be told a line's number.
struct Labelled<'a, 'p, F> {
    output: &'a mut Pieces<'p>,
    label: F,
    is_at_start: bool,
}

impl<F: Fn(&mut Pieces<'_>) -> io::Result<()>> Labelled<'_, '_, F> {
    fn start(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_at_start) { (self.label)(self.output) } else { Ok(()) }
    }
}

impl<F: Fn(&mut Pieces<'_>) -> io::Result<()>> Write for Labelled<'_, '_, F> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.start()?;
        self.is_at_start = text.ends_with(b"\n");
        self.output.write(text)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<F: Fn(&mut Pieces<'_>) -> io::Result<()>> WriteColor for Labelled<'_, '_, F> {
    fn supports_color(&self) -> bool {
        self.output.supports_color()
    }

    fn set_color(&mut self, color: &ColorSpec) -> io::Result<()> {
        self.start()?;
        self.output.set_color(color)
    }

    fn reset(&mut self) -> io::Result<()> {
        self.output.reset()
    }
}
