//! `extract`, into a folder or a tar.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use flate2::write::GzEncoder;
use squeeze::files::{self, Existing, Modes, TarOptions, UnpackOptions};

use crate::common::failure::{Failure, Result};
use crate::common::identity::Identity;
use crate::common::options::Shared;
use crate::common::output::Output;
use crate::common::report::Report;
use crate::common::terminal::{Escaped, say};
use crate::common::{signals, streams};
use crate::names;
use crate::notices::{self, Listing, Notices};
use crate::reading::Source;
use crate::usage::{Limit, existing};
use crate::web::Web;

const GZIP_SUFFIXES: [&str; 4] = ["gz", "gzip", "tgz", "crate"];
/// Of zips and other archives, whose readers take no tar.
const ARCHIVE_SUFFIXES: [&str; 20] = [
    "zip", "zipx", "whl", "egg", "pyz", "conda", "jar", "war", "ear", "aar", "apk", "nupkg",
    "vsix", "xpi", "epub", "7z", "rar", "deb", "rpm", "sqar",
];
/// The suffixes of the other compressors, and the program for each.
const COMPRESSORS: [(&[&str], &str); 10] = [
    (&["xz", "txz"], "xz"),
    (&["zst", "zstd", "tzst"], "zstd"),
    (&["bz2", "bz", "tbz", "tbz2", "tb2", "tz2"], "bzip2"),
    (&["sqz"], "squeeze"),
    (&["lzma", "tlz"], "lzma"),
    (&["lz"], "lzip"),
    (&["lz4"], "lz4"),
    (&["lzo"], "lzop"),
    (&["br"], "brotli"),
    (&["z", "taz"], "compress"),
];

#[derive(Args)]
pub struct Extract {
    /// The archive, or its URL
    archive: PathBuf,
    /// Members, or folders with all that they hold [default: all]
    names: Vec<OsString>,
    /// The folder to unpack into, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
    directory: PathBuf,
    /// Write a tar to this file, in gzip if its name says so, or for - to standard output
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["directory", "skip_existing", "no_same_permissions"])]
    to_tar: Option<PathBuf>,
    /// Drop this many leading parts of each name, and the members that have no more
    #[arg(long, value_name = "N", default_value_t = 0)]
    strip_components: usize,
    /// Replace files and links that exist
    #[arg(long)]
    force: bool,
    /// Keep files and links that exist, with no error; this resumes an extract that was stopped
    #[arg(long, conflicts_with = "force")]
    skip_existing: bool,
    /// Restore modes exactly, whatever the umask, but never a set-ID bit
    #[arg(short, long, alias = "same-permissions", overrides_with = "no_same_permissions")]
    preserve_permissions: bool,
    /// Apply the whole umask [default: only its write bits, and for root none of it]
    #[arg(long)]
    no_same_permissions: bool,
    /// Print each name
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    limit: Limit,
    #[command(flatten)]
    web: Web,
}

pub fn run(extract: &Extract, shared: &Shared, report: &mut Report) -> Result<()> {
    let source = Source::open(&extract.archive, &extract.names, &extract.web, shared)?;
    extract.limit.check(source.path, source.sizes())?;
    match &extract.to_tar {
        Some(tar) if tar == Path::new("-") => extract.tar_to_stdout(&source, shared, report),
        Some(tar) => extract.tar_to_file(&source, tar, shared, report),
        None => extract.unpack(&source, shared, report),
    }
}

impl Extract {
    fn unpack(&self, source: &Source<'_>, shared: &Shared, report: &mut Report) -> Result<()> {
        let mut options = UnpackOptions::default();
        options.existing = if self.skip_existing { Existing::Skip } else { existing(self.force) };
        options.strip_components = self.strip_components;
        options.modes = match (self.preserve_permissions, self.no_same_permissions) {
            (true, _) => Modes::Exact,
            (_, true) => Modes::Masked,
            _ => Modes::Guarded,
        };
        signals::watch();
        let mut notices = Notices::new(source.path, Listing::of(self.verbose), shared, report);
        let archive = source.archive.clone().with_watcher(notices::watcher(&notices.bar));
        let show = |notice: files::Notice<'_>| notices.show(notice);
        let count = files::unpack(&archive, source.members(), &self.directory, &options, show);
        let count = count.map_err(|error| Failure::of(source.path, error))?;
        notices.warn_of_idle_excludes();
        if !shared.quiet && !notices.report.has_failed {
            say(format_args!("{}: {} unpacked", Escaped::path(source.path), names::members(count)));
        }
        Ok(())
    }

    fn tar_to_stdout(
        &self,
        source: &Source<'_>,
        shared: &Shared,
        report: &mut Report,
    ) -> Result<()> {
        let (stdout, name) = (streams::stdout()?, streams::STDOUT.as_ref());
        if stdout.is_terminal() && !self.force {
            return Err(Failure::new(name, "a tar is not written to a terminal without --force"));
        }
        self.write_tar(source, (name, &mut stdout.lock()), Reader::Waiting, shared, report)
    }

    fn tar_to_file(
        &self,
        source: &Source<'_>,
        tar: &Path,
        shared: &Shared,
        report: &mut Report,
    ) -> Result<()> {
        if Identity::of(tar).is(|| Identity::of(source.path)) {
            return Err(Failure::new(tar, "is also the input"));
        }
        let suffix = tar.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        refuse_other_forms(tar, &suffix)?;
        if self.force {
            source.check_names()?;
        }
        let replaces = tar.is_file();
        let mut output = Output::create(tar, existing(self.force), None)?;
        let reader = if output.is_direct() { Reader::Waiting } else { Reader::Later };
        if GZIP_SUFFIXES.contains(&&*suffix) {
            let mut gzip = GzEncoder::new(&mut output.file, flate2::Compression::default());
            self.write_tar(source, (tar, &mut gzip), reader, shared, report)?;
            gzip.finish().map_err(|cause| Failure::writing(tar, cause))?;
        } else {
            self.write_tar(source, (tar, &mut output.file), reader, shared, report)?;
        }
        if replaces && reader == Reader::Later && report.has_failed {
            return Err(Failure::new(tar, "not replaced, as members would be missing"));
        }
        output.finish(None)
    }

    fn write_tar(
        &self,
        source: &Source<'_>,
        (name, output): (&Path, &mut dyn Write),
        reader: Reader,
        shared: &Shared,
        report: &mut Report,
    ) -> Result<()> {
        let mut options = TarOptions::default();
        options.strip_components = self.strip_components;
        options.always_end = reader == Reader::Later;
        let listing = match reader {
            Reader::Waiting if self.verbose => Listing::Stderr,
            _ => Listing::of(self.verbose),
        };
        let mut notices = Notices::new(source.path, listing, shared, report);
        let show = |notice: files::Notice<'_>| notices.show(notice);
        let written = files::write_tar(&source.archive, source.members(), output, &options, show);
        written.map_err(|error| match error.cause {
            files::Cause::Squeeze(squeeze::Error::Write(_)) => Failure::of(name, error),
            _ => Failure::of(source.path, error),
        })?;
        notices.warn_of_idle_excludes();
        Ok(())
    }
}

/// Whoever reads the tar from a pipe does not see the exit status, and must learn of a loss too.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reader {
    Waiting,
    Later,
}

fn refuse_other_forms(tar: &Path, suffix: &str) -> Result<()> {
    let advice = match COMPRESSORS.iter().find(|(suffixes, _)| suffixes.contains(&suffix)) {
        Some((_, program)) => format!("run `sqar extract --to-tar - ARCHIVE | {program} > FILE`"),
        None if ARCHIVE_SUFFIXES.contains(&suffix) => "unpack into a folder, and pack that".into(),
        None => return Ok(()),
    };
    Err(Failure::new(tar, format_args!("a tar is written only plain or in gzip; {advice}")))
}
