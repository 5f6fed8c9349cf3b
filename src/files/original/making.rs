//! Makes an original from the record and the members that an archive has.

use std::fmt;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::ControlFlow;

use tempfile::SpooledTempFile;

use super::record::{BUFFER_BYTES, Checksummed, Item, Listing, MAX_STEPS_BYTES};
use super::record::{Rebuild, contents_needed};
use crate::archive::{Archive, Member, Original};
use crate::error::Error as ArchiveError;
use crate::files::error::{Error, Result};
use crate::files::names;

/// A mount holds one for each file that is open.
const SPOOLED_BYTES: usize = 256 << 10;
const WRONG_CHECKSUM: ArchiveError = ArchiveError::Damaged("it comes out with another SHA-256");

/// An original that has been made again, and has passed its SHA-256. Unless it is small, it lies in a
/// temporary file that has no name.
pub struct OriginalReader(SpooledTempFile);

/// Makes an original again, and checks its SHA-256 before it gives any byte. Look at
/// [`Original::size`] first, if the archive is not trusted.
///
/// ```no_run
/// use squeeze::archive::Archive;
///
/// let archive = Archive::open("mirror.sqar")?;
/// let original = archive.find_original("redis-7.2.4.tar.gz")?.expect("it was imported");
/// let mut tarball = squeeze::files::read_original(&archive, &original)?;
/// std::io::copy(&mut tarball, &mut std::io::stdout())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_original(archive: &Archive, original: &Original) -> Result<OriginalReader> {
    let mut spool = SpooledTempFile::new(SPOOLED_BYTES);
    let made = make(archive, original, &mut spool);
    let made = made.and_then(|()| spool.rewind().map_err(ArchiveError::Write));
    made.map(|()| OriginalReader(spool)).map_err(|cause| match cause {
        ArchiveError::Write(cause) => {
            let cause = io::Error::new(cause.kind(), format!("no temporary file for it: {cause}"));
            Error::of_member(original.name(), cause)
        }
        cause => Error::of_member(original.name(), cause),
    })
}

impl Read for OriginalReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for OriginalReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

impl fmt::Debug for OriginalReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OriginalReader")
    }
}

/// Marks its failures, to tell them from those of reading.
struct Output<W>(W);

impl<W: Write> Write for Output<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let failed = |cause| io::Error::other(ArchiveError::Write(cause));
        self.0.write_all(bytes).map(|()| bytes.len()).map_err(failed)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(|cause| io::Error::other(ArchiveError::Write(cause)))
    }
}

/// What it has written counts only if it succeeds.
pub fn make(archive: &Archive, original: &Original, out: impl Write) -> Result<(), ArchiveError> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, Checksummed::new(Output(out)));
    let [_, rest, _] = &original.parts;
    if !original.is_whole() {
        rebuild(archive, original, &mut out)?;
    } else if rest.size() == original.size() {
        io::copy(&mut archive.reader(rest), &mut out).map_err(ArchiveError::of_read)?;
    }
    let out = out.into_inner().map_err(|failed| ArchiveError::of_read(failed.into_error()))?;
    if out.finish() == (original.size(), original.sha256()) { Ok(()) } else { Err(WRONG_CHECKSUM) }
}

fn rebuild(
    archive: &Archive,
    original: &Original,
    out: &mut dyn Write,
) -> Result<(), ArchiveError> {
    let [corrections, rest, steps] = &original.parts;
    if steps.size() > MAX_STEPS_BYTES {
        return Err(ArchiveError::Damaged("its steps are too long"));
    }
    let (steps, folder) = (archive.read(steps)?, original.release());
    // A page that is damaged may hold none of those that it needs.
    let (mut members, mut damage) = (Vec::<Member>::new(), None);
    for member in folder.into_iter().flat_map(|folder| archive.members_within(folder)) {
        match member {
            Ok(member) => members.push(member),
            Err(cause) => damage = damage.or(Some(cause)),
        }
    }
    let item = |member: &Member| {
        Item::new(
            names::below(member.name(), folder.unwrap_or_default()),
            &member.info,
            member.size(),
        )
    };
    let listing = Listing::new(members.iter().map(item).collect());
    let needed = contents_needed(&steps, &listing);
    let needed = needed.map_err(|cause| damage.unwrap_or_else(|| ArchiveError::of_read(cause)))?;

    let (corrections, rest) = (&mut archive.reader(corrections), &mut archive.reader(rest));
    let mut rebuild = Rebuild::new(&steps, corrections, rest, &listing, original.size(), out);
    let mut made = Ok(());
    archive.read_in_order(
        needed.into_iter().map(|number| members[number].clone()),
        |_, content| {
            made = rebuild.run().and_then(|_| rebuild.give(content));
            if made.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        },
    )?;
    made.and_then(|()| rebuild.run()).map(drop).map_err(ArchiveError::of_read)
}
