//! What the commands that write share: their options, and starting and committing a writer.

use std::ffi::OsString;
use std::io::Seek;
use std::path::{Component, Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use squeeze::archive::{Sheet, Time, WriteOptions};
use squeeze::files::{ArchiveFile, Existing, PackOptions, Packed};

use crate::common::failure::{About, Failure, Result};
use crate::common::levels::Levels;
use crate::common::options::{Shared, parse_size};
use crate::common::terminal::{Escaped, percent, say};
use crate::common::{memory, output, sheets, signals};
use crate::usage::misuse;
use crate::{dates, names, notices, opening};

const NO_STREAM: &str =
    "an archive cannot go to standard output or a pipe, as its start is written last";

#[derive(Args)]
pub struct Coding {
    #[command(flatten)]
    levels: Levels,
    /// A full sheet made by train. It is stored, and serves where it beats the built-in models
    #[arg(short, long, value_name = "SHEET")]
    pub freq: Option<PathBuf>,
    /// The text in a block, such as 16K. With less, a small file is read sooner, from a larger
    /// archive [default: by the level]
    #[arg(long, value_name = "SIZE", value_parser = parse_block_size)]
    block_size: Option<usize>,
    /// Store no search filters. The archive is smaller and sooner made, and grep decodes all of it
    #[arg(long)]
    no_filters: bool,
}

fn parse_block_size(text: &str) -> std::result::Result<usize, String> {
    let (size, range) = (usize::try_from(parse_size(text)?), WriteOptions::BLOCK_BYTES);
    let (least, most) = (range.start() >> 10, range.end() >> 10);
    size.ok().filter(|it| range.contains(it)).ok_or(format!("not from {least}K to {most}K"))
}

impl Coding {
    pub fn options(&self, shared: &Shared, bar: &ProgressBar) -> Result<WriteOptions> {
        let mut options = WriteOptions::default();
        options.level = self.levels.0.unwrap_or_default();
        options.threads = shared.threads();
        options.watcher = notices::watcher(bar);
        (options.block_bytes, options.filters) = (self.block_size, !self.no_filters);
        let read = |path: &Path| Sheet::new(&sheets::read(path)?).about(path);
        options.sheet = self.freq.as_deref().map(read).transpose()?;
        Ok(options)
    }
}

#[derive(Args)]
pub struct Taking {
    /// Put all that is packed into this folder of the archive
    #[arg(long, value_name = "DIR")]
    prefix: Option<OsString>,
    /// Give every member this time: seconds since 1970, or 2024-05-31[T12:00:00] in UTC
    /// [default: SOURCE_DATE_EPOCH, or else each file's own]
    #[arg(long, value_name = "TIME", value_parser = dates::parse, allow_negative_numbers = true)]
    mtime: Option<Time>,
    /// Refuse members that add up to more than this, such as 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_size: Option<u64>,
    /// Take a tar that ends after a whole member, without its end blocks
    #[arg(long)]
    allow_missing_end: bool,
    /// Print each name
    #[arg(short, long)]
    pub verbose: bool,
}

impl Taking {
    pub fn options(&self, shared: &Shared) -> PackOptions {
        let prefix = Path::new(self.prefix.as_deref().unwrap_or_default());
        if prefix.components().any(|part| part == Component::ParentDir) {
            misuse("--prefix cannot have .. in it, as such members would not unpack");
        }
        // A drive, or the `\` of its root, is no part of a name.
        let is_part = |part: &Component<'_>| cfg!(unix) || matches!(part, Component::Normal(_));
        let parts: Vec<_> = prefix
            .components()
            .filter(is_part)
            .map(|it| it.as_os_str().as_encoded_bytes())
            .collect();
        let mut options = PackOptions::default();
        options.selection = shared.selection().clone();
        options.prefix = parts.join(&b'/');
        options.modified = self.mtime.or_else(source_date);
        (options.max_bytes, options.allow_missing_end) = (self.max_size, self.allow_missing_end);
        options
    }
}

fn source_date() -> Option<Time> {
    let epoch = std::env::var_os("SOURCE_DATE_EPOCH").filter(|epoch| !epoch.is_empty())?;
    let time = dates::parse(&epoch.to_string_lossy());
    Some(time.unwrap_or_else(|cause| misuse(format!("SOURCE_DATE_EPOCH: {cause}"))))
}

fn begin(path: &Path) {
    if path == Path::new("-") {
        misuse(NO_STREAM);
    }
    memory::working_on(path);
}

pub fn create(path: &Path, existing: Existing, options: WriteOptions) -> Result<ArchiveFile> {
    begin(path);
    opening::refuse_url(path)?;
    let created = match output::open_direct(path).transpose().about(path)? {
        Some(mut file) => {
            if file.metadata().is_ok_and(|it| it.is_file()) || file.stream_position().is_err() {
                return Err(Failure::new(path, NO_STREAM));
            }
            ArchiveFile::create_in(path, file, options)
        }
        None => {
            signals::watch();
            ArchiveFile::create(path, existing, options)
        }
    };
    created.map_err(|error| Failure::of(path, error))
}

pub fn append(path: &Path, options: WriteOptions) -> Result<ArchiveFile> {
    begin(path);
    // Opening it for reading has the advice for a URL, or a file that is no archive.
    if !path.is_file() {
        opening::open(path)?;
    }
    let advise = |error| opening::open(path).err().unwrap_or_else(|| Failure::of(path, error));
    ArchiveFile::append(path, options).map_err(advise)
}

/// Returns by how much the archive has grown.
pub fn commit(path: &Path, file: ArchiveFile) -> Result<u64> {
    file.commit().map_err(|error| Failure::of(path, error))
}

pub fn summarize(path: &Path, packed: Packed, added: u64, shared: &Shared) {
    let (path, members, bytes) =
        (Escaped::path(path), names::members(packed.members), packed.bytes);
    let share = percent(added, bytes);
    let dropped =
        if packed.dropped > 0 { format!("; {} dropped", packed.dropped) } else { "".into() };
    if !shared.quiet {
        say(format_args!("{path}: {members}, {bytes} -> {added} bytes ({share}){dropped}"));
    }
}
