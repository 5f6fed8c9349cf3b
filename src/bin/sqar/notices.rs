//! Shows what the library tells of its work: the progress, `-v`'s names, warnings and failures.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::Path;

use indicatif::ProgressBar;
use squeeze::archive::{Kind, Watcher};
use squeeze::files::{self, Cause, Notice};

use crate::common::failure::Failure;
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::streams;
use crate::common::terminal::{Escaped, byte_bar, say, warn};
use crate::names;

pub fn watcher(bar: &ProgressBar) -> Watcher {
    let bar = bar.clone();
    Watcher::new(move |bytes| {
        bar.inc(bytes);
        ControlFlow::Continue(())
    })
}

/// Where `-v` prints. As with tar, that is standard output unless the data goes there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    Off,
    Stdout,
    Stderr,
}

impl Listing {
    pub fn of(is_verbose: bool) -> Self {
        if is_verbose { Self::Stdout } else { Self::Off }
    }
}

/// What is being packed, which decides the advice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    Paths,
    Releases,
    Other,
}

pub struct Notices<'a> {
    archive: &'a Path,
    shared: &'a Shared,
    pub report: &'a mut Report,
    pub bar: ProgressBar,
    pub input: Input,
    listing: Listing,
}

impl<'a> Notices<'a> {
    pub fn new(
        archive: &'a Path,
        listing: Listing,
        shared: &'a Shared,
        report: &'a mut Report,
    ) -> Self {
        let bar = byte_bar(!shared.quiet && listing == Listing::Off);
        Self { archive, shared, report, bar, input: Input::Other, listing }
    }

    /// The library's callback, which never stops the work.
    pub fn show(&mut self, notice: Notice<'_>) -> files::Result<()> {
        let is_quiet = self.shared.quiet;
        match notice {
            Notice::Done(name, kind) => self.list(b"", name, kind),
            Notice::Dropped(name, kind) => self.list(b"dropped ", name, kind),
            Notice::DroppedOriginal(name) => self.list(b"dropped original ", name, Kind::File),
            Notice::Kept(file, folder) if !is_quiet => self.bar.suspend(|| {
                let (file, folder) = (Escaped::path(file), Escaped(folder));
                say(format_args!("{file}: skipped: {folder} is there, and is the same"));
            }),
            Notice::Warning(files::Error {
                cause:
                    Cause::IsArchive
                    | Cause::Shortened
                    | Cause::KeptWhole { .. }
                    | Cause::CostlyRecord { .. },
                ..
            }) if is_quiet => {}
            Notice::Warning(error) => self.bar.suspend(|| warn(self.explain(error))),
            Notice::Failed(error) => {
                let failure = self.explain(error);
                self.bar.suspend(|| self.report.note::<()>(Err(failure)));
            }
            _ => {}
        }
        Ok(())
    }

    /// With what the user can do about it, or what it costs.
    fn explain(&self, error: files::Error) -> Failure {
        let more = match error.cause {
            Cause::LinkToFolder => "; --dereference packs the folder",
            Cause::DisplacesFolder(Kind::Link) if self.input == Input::Paths => {
                "; --dereference packs what it leads to"
            }
            Cause::SameFolder(_) => "; rename one, or import it with another --prefix",
            Cause::LeftOut(_) => "; --exact keeps such files",
            Cause::MayBeForeign => "; `-C DIR .` makes the whole archive like DIR",
            Cause::LostHeaders { .. } if self.input == Input::Releases => "; none is imported",
            Cause::Encrypted | Cause::UnknownMethod(_) | Cause::DanglingHardLink(_)
                if self.input == Input::Releases =>
            {
                "; no member is imported, unless -g leaves this one out"
            }
            _ => "",
        };
        match Failure::of(self.archive, error) {
            Failure::Message(message) => Failure::Message(message + more),
            failure => failure,
        }
    }

    /// The work goes on if the names cannot be printed.
    fn list(&mut self, verb: &[u8], name: &[u8], kind: Kind) {
        match self.listing {
            Listing::Off => {}
            Listing::Stderr => say(Escaped(&[verb, &names::shown(name, kind)].concat())),
            Listing::Stdout => {
                let mut line = [verb, &names::shown(name, kind)].concat();
                if io::stdout().is_terminal() {
                    line = Escaped(&line).to_string().into_bytes();
                }
                line.push(b'\n');
                let failed = |cause| Failure::writing(streams::STDOUT.as_ref(), cause);
                let printed =
                    streams::stdout().and_then(|mut it| it.write_all(&line).map_err(failed));
                if self.report.note(printed).is_none() {
                    self.listing = Listing::Off;
                }
            }
        }
    }

    /// An `--exclude` that matched nothing may have let a secret through.
    pub fn warn_of_idle_excludes(&self) {
        self.bar.finish_and_clear();
        for regex in self.shared.selection().idle_excludes() {
            warn(format_args!(
                "--exclude '{}' matched nothing; below a PATH, it is tried on the rest of the path",
                Escaped(regex.as_bytes())
            ));
        }
    }
}

impl Drop for Notices<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
