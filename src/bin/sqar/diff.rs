//! `diff`: prints patches or their sizes, and gives `diff`'s exit status.

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use clap::{Args, ColorChoice};
use squeeze::files::{self, DiffOptions, Difference};

use crate::common::failure::{Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::streams;
use crate::common::terminal::Escaped;
use crate::names;
use crate::printing::Harmless;
use crate::show::stdout_failure;
use crate::web::Web;

const HEADING: Style = Style::new().bold();
const HUNK: Style = AnsiColor::Cyan.on_default();
const ADDED: Style = AnsiColor::Green.on_default();
const REMOVED: Style = AnsiColor::Red.on_default();
/// The widest that `--stat` draws a file's changes, and pads its name.
const BAR_COLUMNS: u64 = 40;
const NAME_COLUMNS: usize = 60;

#[derive(Args)]
pub struct Diff {
    /// The archive, or its URL
    archive: PathBuf,
    /// A folder or file in it, inside which `patch -p1` applies the output
    old: OsString,
    /// Another
    new: OsString,
    /// Show this many lines around each change
    #[arg(short = 'U', long, value_name = "N", default_value_t = 3)]
    unified: u32,
    /// Show only how many lines each file gains and loses
    #[arg(long)]
    stat: bool,
    /// When to use colours
    #[arg(long, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    color: ColorChoice,
    #[command(flatten)]
    web: Web,
}

pub fn run(diff: &Diff, shared: &Shared) -> ExitCode {
    let (mut report, mut differs) = (Report::default(), false);
    let compared = compare(diff, shared, &mut report, &mut differs);
    report.note(compared);
    ExitCode::from(if report.has_failed { 2 } else { u8::from(differs) })
}

fn compare(diff: &Diff, shared: &Shared, report: &mut Report, differs: &mut bool) -> Result<()> {
    let (path, stdout) = (&*diff.archive, streams::stdout()?);
    let archive = diff.web.open(path)?.with_threads(shared.threads());
    let has_colors = match diff.color {
        ColorChoice::Auto => anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never,
        choice => choice == ColorChoice::Always,
    };
    let output = BufWriter::with_capacity(64 << 10, stdout.lock());
    let mut screen = Screen { output, has_colors, is_terminal: stdout.is_terminal() };
    let mut options = DiffOptions::default();
    (options.selection, options.context) = (shared.selection().clone(), diff.unified);
    options.brief = shared.quiet;

    let (mut rows, mut printed) = (Vec::new(), Ok(()));
    let each = |found: files::Result<Difference>| {
        let Some(found) = report.note(found.map_err(|it| Failure::of(path, it))) else {
            return Ok(());
        };
        *differs = true;
        match diff.stat {
            _ if shared.quiet => {}
            true => rows.push((Escaped(&found.name).to_string(), found.lines)),
            false => printed = screen.patch(&found.patch),
        }
        if printed.is_ok() { Ok(()) } else { Err(squeeze::Error::Cancelled.into()) }
    };
    let [old, new] = [&diff.old, &diff.new].map(|name| names::given(name, Some(&archive)));
    let compared = files::diff(&archive, old, new, &options, each);
    printed.map_err(stdout_failure)?;
    compared.map_err(|error| Failure::of(path, error))?;
    screen.stat(&rows).and_then(|()| screen.output.flush()).map_err(stdout_failure)
}

struct Screen<W> {
    output: W,
    has_colors: bool,
    is_terminal: bool,
}

impl<W: Write> Screen<W> {
    fn paint(&mut self, style: Style, text: &[u8]) -> io::Result<()> {
        let style = if self.has_colors && !text.is_empty() { style } else { Style::new() };
        write!(self.output, "{style}")?;
        self.output.write_all(text)?;
        write!(self.output, "{style:#}")
    }

    fn patch(&mut self, patch: &[u8]) -> io::Result<()> {
        if !self.has_colors && !self.is_terminal {
            return self.output.write_all(patch);
        }
        let mut is_heading = true;
        for line in patch.split_inclusive(|&byte| byte == b'\n') {
            is_heading &= line[0] != b'@';
            let style = match line[0] {
                _ if is_heading => HEADING,
                b'@' => HUNK,
                b'+' => ADDED,
                b'-' => REMOVED,
                _ => Style::new(),
            };
            let line = if self.is_terminal { Harmless::line(line) } else { line.into() };
            self.paint(style, line.strip_suffix(b"\n").unwrap_or(&line))?;
            self.output.write_all(b"\n")?;
        }
        Ok(())
    }

    /// As `git diff --stat` shows it.
    fn stat(&mut self, rows: &[(String, Option<(u64, u64)>)]) -> io::Result<()> {
        let widths = rows.iter().map(|(name, _)| name.chars().count());
        let Some(width) = widths.max().map(|it| it.min(NAME_COLUMNS)) else { return Ok(()) };
        let counts = || rows.iter().filter_map(|(_, lines)| *lines);
        let most = counts().map(|(added, removed)| added + removed).max().unwrap_or(0);
        let digits = most.to_string().len();
        let bar = |lines: u64| (lines * BAR_COLUMNS).div_ceil(most.max(BAR_COLUMNS)) as usize;
        for (name, lines) in rows {
            let Some((added, removed)) = *lines else {
                writeln!(self.output, " {name:width$} | Bin")?;
                continue;
            };
            let space = if added + removed > 0 { " " } else { "" };
            write!(self.output, " {name:width$} | {:digits$}{space}", added + removed)?;
            self.paint(ADDED, &b"+".repeat(bar(added)))?;
            self.paint(REMOVED, &b"-".repeat(bar(removed)))?;
            writeln!(self.output)?;
        }
        let counted =
            |count: u64, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let files = counted(rows.len() as u64, "file");
        let added = counted(counts().map(|it| it.0).sum(), "insertion");
        let removed = counted(counts().map(|it| it.1).sum(), "deletion");
        writeln!(self.output, " {files} changed, {added}(+), {removed}(-)")
    }
}
