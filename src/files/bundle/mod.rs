//! Reads tars, plain or compressed, and zips, each known by its content.

mod compressed;
mod entry;
mod stream;
mod tar;
mod zip;

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use compressed::{Decompressed, Format};
pub(super) use entry::{Body, Entry};
use entry::{Flaws, Visit};
pub(super) use stream::SLACK_BYTES;
use stream::Stream;
pub(super) use tar::Header as TarHeader;

use super::error::{At, Cause, Result};
use crate::archive::Archive;

/// A tar or a zip, to be given to a [`Packer`](super::Packer), which has an example.
///
/// A tar may be in gzip, xz, zstd, bzip2 or squeeze, with a window of up to 128 MiB. Its content
/// tells what it is, and never its name.
pub struct Bundle<'a> {
    name: PathBuf,
    source: Source<'a>,
}

enum Source<'a> {
    /// One that can be read again from its start.
    File(File),
    Pipe(Box<dyn Read + 'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub max_bytes: Option<u64>,
    pub allow_missing_end: bool,
}

impl<'a> Bundle<'a> {
    /// Opens a file, or a named pipe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::from_file(&path, File::open(&path).at(path.as_ref())?))
    }

    /// Reads an open file from where it stands. Errors are about `name`.
    pub fn from_file(name: impl AsRef<Path>, mut file: File) -> Self {
        let is_regular = file.metadata().is_ok_and(|file| file.is_file());
        if is_regular && file.stream_position().is_ok_and(|position| position == 0) {
            return Self { name: name.as_ref().into(), source: Source::File(file) };
        }
        Self::from_reader(name, file)
    }

    /// Reads a stream once. So a hard link to a file that was left out fails, and a zip is copied
    /// to a temporary file. Errors are about `name`.
    pub fn from_reader(name: impl AsRef<Path>, reader: impl Read + 'a) -> Self {
        Self { name: name.as_ref().into(), source: Source::Pipe(Box::new(reader)) }
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn can_reread(&self) -> bool {
        matches!(self.source, Source::File(_))
    }

    /// An error of the visitor comes back as it is, and any other is about this bundle.
    pub(super) fn read(&mut self, rules: Rules, visit: &mut Visit<'_>) -> Result<Flaws> {
        let mut is_visitors = false;
        let mut visit = |entry: Entry<'_, '_>| visit(entry).inspect_err(|_| is_visitors = true);
        let read = match &mut self.source {
            Source::File(file) => read_file(file, rules, &mut visit),
            Source::Pipe(pipe) => read_stream(pipe, rules, &mut visit),
        };
        read.map_err(|error| if is_visitors { error } else { error.within(&self.name) })
    }
}

impl fmt::Debug for Bundle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bundle({:?})", self.name)
    }
}

/// The name of the compressor whose data starts so.
pub(super) fn compressor_of(start: &[u8]) -> Option<&'static str> {
    Format::of(start).map(|format| format.name_and_magic().0)
}

fn read_file(mut file: &File, rules: Rules, visit: &mut Visit<'_>) -> Result<Flaws> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(tar::BLOCK_BYTES as u64).read_to_end(&mut start)?;
    let may_be_zip = !tar::is_header(&start) && Format::of(&start).is_none();
    if may_be_zip
        && other_format(&start).is_none()
        && let Some(flaws) = zip::read(file, visit)?
    {
        return Ok(flaws);
    }
    file.rewind()?;
    read_stream(&mut file, rules, visit)
}

fn read_stream(input: &mut dyn Read, rules: Rules, visit: &mut Visit<'_>) -> Result<Flaws> {
    let mut input = Stream::new(input, rules.max_bytes);
    // A tar starts with a name, which may look like any magic number.
    let start = input.peek(tar::BLOCK_BYTES)?;
    let Some(format) = Format::of(start).filter(|_| !tar::is_header(start)) else {
        return read_plain(input, rules, visit);
    };
    let mut plain = Decompressed::new(format, input)?;
    let flaws = read_plain(Stream::new(&mut plain, rules.max_bytes), rules, visit)?;
    Ok(Flaws { has_trailing_bytes: flaws.has_trailing_bytes || plain.has_trailing_bytes, ..flaws })
}

fn read_plain(
    mut input: Stream<&mut dyn Read>,
    rules: Rules,
    visit: &mut Visit<'_>,
) -> Result<Flaws> {
    let start = input.peek(tar::BLOCK_BYTES)?;
    if tar::is_header(start) || start == [0; tar::BLOCK_BYTES] {
        return tar::read(input, rules.allow_missing_end, visit);
    }
    let looks_like = other_format(start);
    // A zip is read from its end. Other data may have no end, so the zip must show early.
    if looks_like.is_none() && zip::has_signature(input.peek(usize::MAX)?) {
        let no_room = |it| io::Error::other(format!("no temporary file for this zip: {it}"));
        let mut copy = tempfile::tempfile().map_err(no_room)?;
        io::copy(&mut input, &mut copy)?;
        if let Some(flaws) = zip::read(&copy, visit)? {
            return Ok(flaws);
        }
    }
    Err(Cause::NotBundle { looks_like }.into())
}

/// The well-known format that starts so, unless it is a tar or a zip. It may well hold a zip.
fn other_format(start: &[u8]) -> Option<&'static str> {
    let format = match Archive::new(start.to_vec()) {
        Err(crate::error::Error::NotArchive { looks_like }) => looks_like,
        _ => Some("sqar"),
    };
    format.filter(|&format| format != "tar" && format != "zip")
}
