//! What the commands that write share: their options, and starting and committing a writer.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use squeeze::archive::{self, Archive, ArchiveWriter, Sheet, Time, WriteOptions};
use squeeze::files::{Existing, PackOptions, Packed};

use crate::common::failure::{About, Failure, Result};
use crate::common::levels::Levels;
use crate::common::options::{Shared, parse_size};
use crate::common::output::Output;
use crate::common::terminal::{Escaped, percent, say};
use crate::common::{memory, sheets};
use crate::usage::misuse;
use crate::{dates, names, notices, reading};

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

/// An archive that is being written. Unless it is committed, all stays as it was.
pub struct Writing<'a> {
    /// First, so that it has gone when the destination is dropped.
    pub writer: ArchiveWriter<File>,
    pub file: File,
    destination: Destination,
    path: &'a Path,
}

enum Destination {
    New(Box<Output>),
    Old(Tail),
}

/// What was appended to a locked archive, which goes unless it is to be committed.
struct Tail {
    file: Option<File>,
    start: u64,
}

impl Drop for Tail {
    fn drop(&mut self) {
        // If this fails, readers pass over the tail, and the next `add` drops it.
        let _ = self.file.as_ref().map(|file| file.set_len(self.start));
    }
}

fn begin(path: &Path) {
    if path == Path::new("-") {
        misuse(NO_STREAM);
    }
    memory::working_on(path);
}

impl<'a> Writing<'a> {
    pub fn create(path: &'a Path, existing: Existing, options: WriteOptions) -> Result<Self> {
        begin(path);
        reading::refuse_url(path)?;
        let mut output = Output::create(path, existing, None)?;
        let is_file = output.file.metadata().is_ok_and(|file| file.is_file());
        if output.is_direct() && (is_file || output.file.stream_position().is_err()) {
            return Err(Failure::new(path, NO_STREAM));
        }
        let file = output.file.try_clone().about(path)?;
        let writer = ArchiveWriter::new(file.try_clone().about(path)?, options).about(path)?;
        Ok(Self { writer, file, destination: Destination::New(output.into()), path })
    }

    pub fn append(path: &'a Path, options: WriteOptions) -> Result<Self> {
        begin(path);
        // Opening it for reading has the advice for a URL, or a file that is no archive.
        let advise = |failure| reading::open(path).err().unwrap_or(failure);
        if !path.is_file() {
            reading::open(path)?;
        }
        let file = archive::lock(path).about(path).map_err(advise)?;
        let share = || file.try_clone().about(path);
        let old = Archive::new(share()?).about(path).map_err(advise)?.with_threads(options.threads);
        let tail = Tail { file: Some(share()?), start: old.committed_bytes() };
        let writer = ArchiveWriter::append(old, share()?, options).about(path)?;
        Ok(Self { writer, file, destination: Destination::Old(tail), path })
    }

    /// Returns by how much the archive has grown.
    pub fn commit(self) -> Result<u64> {
        let Self { writer, mut destination, path, .. } = self;
        let before = match &mut destination {
            Destination::New(_) => 0,
            Destination::Old(tail) => {
                // From here on, only the writer knows whether the header names the tail.
                tail.file = None;
                tail.start
            }
        };
        let after = writer.finish().about(path)?.seek(SeekFrom::End(0)).about(path)?;
        if let Destination::New(output) = destination {
            output.finish(None)?;
        }
        Ok(after.saturating_sub(before))
    }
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
