//! Feeds a tar's members to the writer, under the names that they have.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use same_file::Handle;
use squeeze::Error;
use squeeze::archive::{Archive, Storage, Time};
use tar::EntryType;

use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::streams;
use crate::common::terminal::Escaped;
use crate::pack::{Entry, Packer};
use crate::{names, walk};

const HEADER_BYTES: u64 = 512;
const CUT_SHORT: &str = "the tar is cut short";

pub fn identity(input: &Path) -> Identity {
    if input == Path::new("-") { Identity::of_stream(Handle::stdin()) } else { Identity::of(input) }
}

/// A whole tar says where it ends, so to meet the end of its input is an error.
struct Endless<R>(R);

impl<R: Read> Read for Endless<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(io::Error::other(CUT_SHORT)),
            len => Ok(len),
        }
    }
}

pub fn feed<S: Storage>(path: &Path, packer: &mut Packer<'_, S>) -> Result<()> {
    let (path, mut input): (&Path, Box<dyn Read>) = match path.to_str() {
        Some("-") => (streams::STDIN.as_ref(), Box::new(streams::stdin()?)),
        _ => (path, Box::new(File::open(path).about(path)?)),
    };
    let mut start = Vec::new();
    input.by_ref().take(HEADER_BYTES).read_to_end(&mut start).about(path)?;
    let mut input = BufReader::with_capacity(64 << 10, start.chain(input));
    let mut is_first = true;
    for entry in tar::Archive::new(Endless(&mut input)).entries().about(path)? {
        let unreadable = |cause: &io::Error| {
            let cause = cause.to_string();
            Failure::new(path, Escaped(cause.as_bytes()))
        };
        let entry =
            entry.map_err(|it| if is_first { not_tar(path, &start) } else { unreadable(&it) })?;
        is_first = false;
        add(entry, packer)?.map_err(|cause| unreadable(&cause))?;
    }
    // The program that writes the tar should not find its pipe closed.
    io::copy(&mut input, &mut io::sink()).about(path).map(drop)
}

fn not_tar(path: &Path, start: &[u8]) -> Failure {
    match Archive::new(start.to_vec()) {
        Err(Error::NotArchive { looks_like: Some(other) }) if other != "tar" => Failure::new(
            path,
            format_args!(
                "not a tar: this is {other} data; unpack it, and pipe a tar to --from-tar -"
            ),
        ),
        _ => Failure::new(path, "not a tar, or its first header is damaged or cut short"),
    }
}

/// The inner error is the tar's.
fn add<S: Storage>(
    mut entry: tar::Entry<'_, impl Read>,
    packer: &mut Packer<'_, S>,
) -> Result<io::Result<()>> {
    let (name, kind) = (entry.path_bytes().into_owned(), entry.header().entry_type());
    let is_folder =
        kind.is_dir() || kind.is_file() && name.ends_with(b"/") || kind.as_byte() == b'D';
    let bare_name = name.strip_suffix(b"/").unwrap_or(&name);
    if kind.is_pax_global_extensions() || !names::is_selected(bare_name, is_folder, packer.shared) {
        return Ok(Ok(()));
    }
    let (path, target) =
        (names::as_path(&name), entry.link_name_bytes().unwrap_or_default().to_vec());
    let attributes = match attributes(&mut entry) {
        Ok(attributes) => attributes,
        Err(cause) => return Ok(Err(cause)),
    };
    let content = match kind {
        _ if is_folder => Entry::Folder,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            Entry::File(&mut entry)
        }
        EntryType::Link => Entry::Copy(&target),
        EntryType::Symlink => Entry::Link(&target),
        EntryType::Char | EntryType::Block | EntryType::Fifo => {
            packer.warn(&path, walk::SPECIAL);
            return Ok(Ok(()));
        }
        _ => {
            packer.note::<()>(Err(Failure::new(&path, "skipped: its type is unknown")));
            return Ok(Ok(()));
        }
    };
    match packer.add(&name, attributes, content)? {
        Err(Error::Read(cause)) => return Ok(Err(cause)),
        added => packer.note(added.about(&path)),
    };
    Ok(Ok(()))
}

fn attributes(entry: &mut tar::Entry<'_, impl Read>) -> io::Result<(u32, Time)> {
    let mut time = None;
    for record in entry.pax_extensions()?.into_iter().flatten().flatten() {
        match record.key_bytes() {
            b"mtime" => time = record.value().ok().and_then(decimal_time),
            b"GNU.sparse.major" | b"GNU.sparse.size" => {
                return Err(io::Error::other("a sparse file in a pax tar cannot be read"));
            }
            _ => {}
        }
    }
    let header = entry.header();
    // GNU tar writes a time before 1970 in two's complement, of which this gives the low bits.
    let time = time.map_or_else(|| header.mtime().map(|it| Time::new(it as i64, 0)), Ok)?;
    Ok((header.mode()?, time))
}

fn decimal_time(text: &str) -> Option<Time> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let (seconds, nanoseconds) =
        (whole.parse::<i64>().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
    Some(match text.starts_with('-') {
        true => Time::new(seconds.checked_sub(1)?, 1_000_000_000 - nanoseconds),
        false => Time::new(seconds, nanoseconds),
    })
}
