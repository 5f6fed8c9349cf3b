//! `export`, and what `list` and `test` do with originals.

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use squeeze::archive::{Archive, Kind, Original};
use squeeze::files::{self, Cause, Existing, UnpackOptions};

use crate::common::failure::{About, Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::terminal::{Escaped, say};
use crate::common::{signals, streams};
use crate::names;
use crate::notices::{self, Listing, Notices};
use crate::printing::Harmless;
use crate::usage::{Limit, existing};
use crate::web::Web;

#[derive(Args)]
pub struct Export {
    /// The archive, or its URL
    archive: PathBuf,
    /// Originals, or folders of them [default: all]
    names: Vec<OsString>,
    /// The folder to write them into, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
    directory: PathBuf,
    /// Write them to standard output, each once it has passed its SHA-256
    #[arg(short = 'O', long, alias = "to-stdout", short_alias = 'c')]
    #[arg(conflicts_with_all = ["directory", "skip_existing", "verbose"])]
    stdout: bool,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    /// Keep files that exist, with no error; this resumes an export that was stopped
    #[arg(long, conflicts_with = "force")]
    skip_existing: bool,
    /// Print each name
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    limit: Limit,
    #[command(flatten)]
    web: Web,
}

/// How `list --originals` prints one.
#[derive(Clone, Copy)]
pub enum Form {
    Checksum,
    Long,
    Json,
}

fn stdout_failure(cause: io::Error) -> Failure {
    Failure::writing(streams::STDOUT.as_ref(), cause)
}

pub fn require_some(archive: &Archive, path: &Path) -> Result<()> {
    let cause = "it has no originals; `sqar import --exact` keeps them";
    if archive.has_originals() { Ok(()) } else { Err(Failure::new(path, cause)) }
}

/// Those that were asked for, in that order and each once, with an error for each name that is not there.
fn chosen(archive: &Archive, given: &[OsString], shared: &Shared) -> Vec<files::Result<Original>> {
    let mut chosen = Vec::new();
    if given.is_empty() {
        chosen.extend(archive.originals().map(|original| Ok(original?)));
    }
    for name in given.iter().map(|name| names::given(name, None)) {
        let count = chosen.len();
        let within = (!name.is_empty()).then(|| archive.originals_within(&name));
        chosen.extend(within.into_iter().flatten().map(|original| Ok(original?)));
        if chosen.len() == count {
            let mut error = files::Error::from(Cause::NoSuchOriginal);
            error.member = Some(name.into());
            chosen.push(Err(error));
        }
    }
    let mut seen = std::collections::HashSet::new();
    let mut is_taken = |it: &Original| {
        shared.selection().takes(it.name(), Kind::File) && seen.insert(it.name().to_vec())
    };
    chosen.retain(|original| original.as_ref().map_or(true, &mut is_taken));
    chosen
}

pub fn export(export: &Export, shared: &Shared, report: &mut Report) -> Result<()> {
    let path = &*export.archive;
    let archive = export.web.open(path)?.with_threads(shared.threads());
    require_some(&archive, path)?;
    let originals = chosen(&archive, &export.names, shared);
    export.limit.check(path, originals.iter().flatten().map(Original::size))?;
    if export.stdout {
        return export.to_stdout(&archive, originals, report);
    }
    let mut options = UnpackOptions::default();
    options.existing = if export.skip_existing { Existing::Skip } else { existing(export.force) };
    signals::watch();
    let mut notices = Notices::new(path, Listing::of(export.verbose), shared, report);
    let archive = archive.with_watcher(notices::watcher(&notices.bar));
    let show = |notice: files::Notice<'_>| notices.show(notice);
    let count = files::export(&archive, originals, &export.directory, &options, show);
    let count = count.map_err(|error| Failure::of(path, error))?;
    notices.warn_of_idle_excludes();
    if !shared.quiet && !notices.report.has_failed {
        say(format_args!("{}: {} exported", Escaped::path(path), names::originals(count)));
    }
    Ok(())
}

impl Export {
    fn to_stdout(
        &self,
        archive: &Archive,
        originals: Vec<files::Result<Original>>,
        report: &mut Report,
    ) -> Result<()> {
        let (mut output, mut buffer) = (streams::stdout()?.lock(), vec![0; 64 << 10]);
        if output.is_terminal() && !self.force {
            let cause = "an original is not written to a terminal without --force";
            return Err(Failure::new(streams::STDOUT.as_ref(), cause));
        }
        for original in originals {
            let made = original.and_then(|original| files::read_original(archive, &original));
            let made = made.map_err(|error| Failure::of(&self.archive, error));
            let Some(mut made) = report.note(made) else { continue };
            while let len @ 1.. = made.read(&mut buffer).about(&self.archive)? {
                output.write_all(&buffer[..len]).map_err(stdout_failure)?;
            }
        }
        output.flush().map_err(stdout_failure)
    }
}

pub fn list(
    (archive, path): (&Archive, &Path),
    given: &[OsString],
    form: Form,
    shared: &Shared,
    report: &mut Report,
) -> Result<()> {
    let stdout = streams::stdout()?;
    let is_terminal = stdout.is_terminal();
    let mut output = BufWriter::with_capacity(64 << 10, stdout.lock());
    for original in chosen(archive, given, shared) {
        let original = original.map_err(|error| Failure::of(path, error));
        let Some(original) = report.note(original) else { continue };
        let line = line(&original, form);
        let line = if is_terminal { Harmless::line(&line) } else { line };
        output.write_all(&line).and_then(|()| output.write_all(b"\n")).map_err(stdout_failure)?;
    }
    output.flush().map_err(stdout_failure)
}

fn line(original: &Original, form: Form) -> Vec<u8> {
    let (sha256, size, attributes) =
        (original.sha256_hex(), original.size(), original.attributes());
    // As sha256sum spells a name, which then marks the line with a backslash.
    let escaped = original.name().iter().flat_map(|byte| match byte {
        b'\\' => b"\\\\",
        b'\n' => b"\\n",
        b'\r' => b"\\r",
        _ => std::slice::from_ref(byte),
    });
    let name: Vec<u8> = escaped.copied().collect();
    let start = match form {
        Form::Checksum if name == original.name() => format!("{sha256}  "),
        Form::Checksum => format!("\\{sha256}  "),
        Form::Long => {
            let kept = if original.is_whole() { "whole " } else { "record" };
            format!("{sha256} {kept} {size:>11} {} ", attributes.modified())
        }
        Form::Json => return as_json(original).to_string().into_bytes(),
    };
    [start.as_bytes(), &name].concat()
}

fn as_json(original: &Original) -> Value {
    let mut object = json!({
        "size": original.size(),
        "sha256": original.sha256_hex(),
        "whole": original.is_whole(),
        "mode": original.attributes().mode(),
        "mtime": original.attributes().modified().seconds(),
    });
    for (key, text) in [("name", Some(original.name())), ("release", original.release())] {
        let Some(text) = text else { continue };
        object[key] = String::from_utf8_lossy(text).into();
        if str::from_utf8(text).is_err() {
            object[format!("{key}_bytes")] = Value::from(text);
        }
    }
    object
}

/// Reports each original that cannot be made, and returns how many can if that is all of them.
pub fn test(
    archive: &Archive,
    path: &Path,
    shared: &Shared,
    report: &mut Report,
) -> Result<Option<u64>> {
    let (mut notices, mut has_failed) = (Notices::new(path, Listing::Off, shared, report), false);
    let archive = archive.clone().with_watcher(notices::watcher(&notices.bar));
    let count = files::verify_originals(&archive, |notice| {
        has_failed |= matches!(notice, files::Notice::Failed(_));
        notices.show(notice)
    });
    count.map(|count| (!has_failed).then_some(count)).map_err(|error| Failure::of(path, error))
}
