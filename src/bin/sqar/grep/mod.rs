//! `grep`: chooses the members, puts their findings out, and gives ripgrep's exit status.

mod arguments;
mod once;
mod operands;
mod patterns;
mod searching;
mod types;

use std::borrow::Cow;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

pub use arguments::Grep;
use clap::ColorChoice;
use grep_printer::Stats;
use ignore::types::Types;
use searching::Searching;
use serde_json::json;
use squeeze::archive::{Archive, Emit, Kind, Member, MemberReader, Query};
use squeeze::files::Remote;

use crate::common::failure::{About, Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::streams;
use crate::common::terminal::Escaped;
use crate::printing::{Harmless, Piece, Pieces, Screen};
use crate::show::stdout_failure;
use crate::{names, reading};

pub fn run(grep: &Grep, shared: &Shared) -> ExitCode {
    let (mut report, mut has_matched) = (Report::default(), grep.type_list);
    let searched = match grep.type_list {
        true => types::print(),
        false => search_all(grep, shared, &mut report, &mut has_matched),
    };
    report.note(searched);
    ExitCode::from(match (has_matched, report.has_failed) {
        (true, has_failed) if !has_failed || shared.quiet => 0,
        (false, false) => 1,
        _ => 2,
    })
}

/// An error in a pattern has several lines, which show the place.
fn plainly(cause: impl ToString) -> Failure {
    let message = Harmless::line(cause.to_string().as_bytes());
    Failure::Message(String::from_utf8_lossy(&message).into_owned())
}

fn search_all(
    grep: &Grep,
    shared: &Shared,
    report: &mut Report,
    has_matched: &mut bool,
) -> Result<()> {
    let (start, stdout) = (Instant::now(), streams::stdout()?);
    let is_terminal = stdout.is_terminal();
    let has_colors = match grep.color {
        ColorChoice::Auto => is_terminal && environment_allows_colors(),
        choice => choice == ColorChoice::Always,
    };
    let query = Query::new(&patterns::all(grep)?, grep.query_options()).map_err(plainly)?;
    let query = if grep.json { query } else { query.without_offsets() };
    let screen = Screen { has_colors, is_terminal };
    let searching = Searching::new(grep, &query, screen, shared.quiet).map_err(plainly)?;
    let types = types::chosen(grep, &shared.glob)?;

    let has_context = query.options().before > 0 || query.options().after > 0;
    let line_end = if query.options().crlf { "\r\n" } else { "\n" };
    let separator = match grep.has_headings() {
        true => line_end.into(),
        false if has_context && !grep.json => format!("--{line_end}"),
        false => String::new(),
    };
    let mut sink = Sink {
        output: BufWriter::with_capacity(64 << 10, stdout.lock()),
        written: Ok(()),
        separator: separator.as_bytes(),
        is_quiet: shared.quiet,
        has_matched,
        stats: Stats::new(),
    };
    let search = Search { grep, shared, query, searching, types, screen, line_end };
    for path in operands::archives(grep, report)? {
        let searched = search.archive(path, &mut sink, report);
        report.note(searched);
        if sink.is_done() {
            break;
        }
    }
    if grep.json && !shared.quiet {
        sink.write(summary(&sink.stats, start.elapsed()).as_bytes());
    }
    sink.written.and_then(|()| sink.output.flush()).map_err(stdout_failure)
}

fn environment_allows_colors() -> bool {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    variable("NO_COLOR").is_none() && variable("TERM").is_some_and(|term| term != "dumb")
}

struct Search<'a> {
    grep: &'a Grep,
    shared: &'a Shared,
    query: Query,
    searching: Searching,
    types: Types,
    screen: Screen,
    line_end: &'static str,
}

impl Search<'_> {
    fn archive(&self, path: &Path, sink: &mut Sink<'_>, report: &mut Report) -> Result<()> {
        let archive = self.grep.web.open(path)?.with_threads(self.shared.threads());
        let query = &self.query_for(&archive, path)?;
        let sizes = self.files(&archive, query).map(|member| member.size());
        self.grep.limit.check(path, sizes)?;
        if self.grep.once {
            return once::search(self, &archive, query, path, sink, report);
        }
        if self.grep.files_without_match {
            return self.files_without_match(&archive, query, path, sink, report);
        }
        self.members(&archive, query, path, |member, piece| {
            let piece = piece.map_err(|cause| reading::failure(path, member.name(), cause));
            report.note(piece).into_iter().for_each(|piece| sink.take(piece));
            sink.flow()
        })
    }

    /// Fails if the archive lacks the folder of `--under`.
    fn query_for(&self, archive: &Archive, path: &Path) -> Result<Query> {
        let Some(folder) = self.grep.under.first() else { return Ok(self.query.clone()) };
        let folder = names::given(folder, Some(archive));
        match reading::has(archive, &folder) {
            true => Ok(self.query.clone().under(folder)),
            false => Err(Failure::of(path, reading::missing(&folder))),
        }
    }

    /// Those that are to be searched. The search reports a damaged part of the index.
    fn files(&self, archive: &Archive, query: &Query) -> impl Iterator<Item = Member> {
        let members = archive.members_within(query.folder().unwrap_or_default()).flatten();
        members.filter(|member| member.kind() == Kind::File && self.is_wanted(member))
    }

    fn members(
        &self,
        archive: &Archive,
        query: &Query,
        path: &Path,
        found: impl FnMut(&Member, squeeze::Result<Piece>) -> ControlFlow<()>,
    ) -> Result<()> {
        let new_searcher = || {
            let (mut searcher, matcher) =
                (self.searching.searcher.build(), self.searching.matcher.clone());
            move |member: &Member, content: &mut MemberReader, emit: Emit<'_, Piece>| {
                let shown = self.shown(path, member.name());
                self.searching.search(
                    (&mut searcher, &matcher),
                    &names::as_path(&shown),
                    content,
                    emit,
                )
            }
        };
        archive.search(query, |it| self.is_wanted(it), new_searcher, found).about(path)
    }

    /// A search tells only of the files that match or fail, so the others are those in between.
    fn files_without_match(
        &self,
        archive: &Archive,
        query: &Query,
        path: &Path,
        sink: &mut Sink<'_>,
        report: &mut Report,
    ) -> Result<()> {
        let mut files = self.files(archive, query);
        let (colors, mut last) = (searching::colors(), None);
        let end = if self.grep.null { "\0" } else { self.line_end };
        let mut list_up_to = |member: Option<&Member>| {
            for file in files.by_ref().take_while(|file| Some(file) != member) {
                sink.print(self.screen, |output| {
                    output.write_in(colors.path(), &self.shown(path, file.name()))?;
                    output.write_all(end.as_bytes())
                })?;
            }
            ControlFlow::Continue(())
        };
        let mut flow = ControlFlow::Continue(());
        self.members(archive, query, path, |member, piece| {
            if last.as_ref() != Some(member) {
                flow = list_up_to(Some(last.insert(member.clone())));
            }
            report.note(piece.map_err(|cause| reading::failure(path, member.name(), cause)));
            flow
        })?;
        if flow.is_continue() {
            _ = list_up_to(None);
        }
        Ok(())
    }

    fn is_wanted(&self, member: &Member) -> bool {
        let path = names::as_path(member.name());
        reading::is_selected(member, self.shared) && !self.types.matched(&path, false).is_ignore()
    }

    fn shown<'m>(&self, archive: &Path, name: &'m [u8]) -> Cow<'m, [u8]> {
        let mut shown = Cow::Borrowed(name);
        if self.grep.archives.len() > 1 {
            shown =
                [Remote::shown(archive.as_os_str().as_encoded_bytes()), shown].join(&b':').into();
        }
        if self.screen.is_terminal && !self.grep.json {
            shown = Escaped(&shown).to_string().into_bytes().into();
        }
        shown
    }
}

struct Sink<'a> {
    output: BufWriter<StdoutLock<'static>>,
    written: io::Result<()>,
    /// What comes between two members.
    separator: &'a [u8],
    is_quiet: bool,
    has_matched: &'a mut bool,
    stats: Stats,
}

impl Sink<'_> {
    fn take(&mut self, piece: Piece) {
        match &piece {
            Piece::First(_) if *self.has_matched => self.write(self.separator),
            Piece::Stats(stats) => self.stats += stats,
            _ => *self.has_matched = true,
        }
        self.write(piece.as_ref());
    }

    /// Puts out a finding that no searcher has printed.
    fn print(
        &mut self,
        screen: Screen,
        print: impl FnOnce(&mut Pieces<'_>) -> io::Result<()>,
    ) -> ControlFlow<()> {
        let mut take = |piece| {
            self.take(piece);
            Ok(())
        };
        let mut pieces = Pieces::new(&mut take, screen);
        if let Err(cause) = print(&mut pieces).and_then(|()| pieces.finish(None)) {
            self.written = Err(cause);
        }
        self.flow()
    }

    fn write(&mut self, text: &[u8]) {
        if self.written.is_ok() && !self.is_quiet {
            self.written = self.output.write_all(text);
        }
    }

    fn flow(&self) -> ControlFlow<()> {
        if self.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn is_done(&self) -> bool {
        self.written.is_err() || self.is_quiet && *self.has_matched
    }
}

fn summary(stats: &Stats, elapsed: Duration) -> String {
    let human = format!("{:.6}s", elapsed.as_secs_f64());
    let total = json!({"secs": elapsed.as_secs(), "nanos": elapsed.subsec_nanos(), "human": human});
    format!("{}\n", json!({"type": "summary", "data": {"stats": stats, "elapsed_total": total}}))
}
