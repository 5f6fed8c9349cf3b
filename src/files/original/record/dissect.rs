//! Makes a file's record, and proves it by a rebuild.

use std::io::{self, BufReader, Read, Seek};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder};
use tempfile::SpooledTempFile;

use super::headers::TAR_BLOCK_BYTES;
use super::listing::Listing;
use super::rebuild::Rebuild;
use super::script::{HasHash, Place, Script};
use super::source::{BUFFER_BYTES, Checksummed, Sequential, read_up_to, spool};
use super::steps::Step;
use super::{gzip, tar, zip};
use crate::archive::ReadAt;
use crate::files::bundle::{TarHeader, compressor_of};
use crate::files::original::deflate::{Analyser, fault_of, invalid};

/// Why a file is kept whole if we have a fault. No known file has this reason.
pub const UNPROVEN: &str = "its record does not make it again";

/// Its parts are ready to be read from their starts.
pub struct Record {
    pub steps: Vec<u8>,
    pub corrections: SpooledTempFile,
    pub rest: SpooledTempFile,
    /// The size of the corrections and of the rest together.
    pub other_bytes: u64,
}

/// The size and the SHA-256.
pub fn checksum_of(source: &dyn ReadAt) -> io::Result<(u64, [u8; 32])> {
    let mut sum = Checksummed::new(io::sink());
    let input = Sequential::new(source, 0, source.size()?);
    io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, input), &mut sum).map(|_| sum.finish())
}

/// The record that makes the file of these members again, or why it is better kept whole. `checksum`
/// is what [`checksum_of`] gave.
pub fn dissect(
    source: &dyn ReadAt,
    checksum: (u64, [u8; 32]),
    listing: &Listing,
    has_hash: &HasHash<'_>,
) -> io::Result<Result<Record, String>> {
    let start = read_up_to(Sequential::new(source, 0, checksum.0), TAR_BLOCK_BYTES)?;
    let compressor = compressor_of(&start).filter(|_| TarHeader::new(&start).is_none());
    if let Some(other) = compressor.filter(|_| !start.starts_with(gzip::MAGIC)) {
        return Ok(Err(format!("it is compressed with {other}")));
    }
    match record_of(source, checksum, compressor.is_some(), Script::new(listing, has_hash)) {
        Ok(record) => Ok(Ok(record)),
        // flate2 has its own errors for what it does not take.
        Err(cause) if cause.kind() == io::ErrorKind::InvalidInput => Ok(Err(cause.to_string())),
        Err(cause) => fault_of(&cause).map(|fault| Err(fault.into())).ok_or(cause),
    }
}

fn record_of(
    source: &dyn ReadAt,
    (size, sha256): (u64, [u8; 32]),
    is_gzip: bool,
    mut script: Script<'_>,
) -> io::Result<Record> {
    let (mut analyser, mut corrections) = (Analyser::new(), spool());
    let mut plain = Plain { source, size, text_bytes: None };
    if is_gzip {
        plain.text_bytes = Some(gzip::analyse(source, size, &mut analyser, &mut corrections)?);
        script.push(&Step::Gzip);
    }
    let start = read_up_to(plain.open().input, TAR_BLOCK_BYTES)?;
    if TarHeader::new(&start).is_some() || start == [0; TAR_BLOCK_BYTES] {
        tar::describe(&mut plain.open().input, &mut script)?;
    } else if is_gzip {
        return Err(invalid("its gzip holds no tar"));
    } else {
        let (script, analyser, corrections) = (&mut script, &mut analyser, &mut corrections);
        zip::Scan { source, size, script, analyser, corrections }.describe()?;
    }
    drop(analyser);

    let (mut rest, mut reader) = (spool(), plain.open());
    for range in &script.rest {
        io::copy(&mut reader.excerpt(range.start, range.end - range.start)?, &mut rest)?;
    }
    let correction_bytes = corrections.stream_position()?;
    if is_gzip && correction_bytes > size {
        return Err(invalid("its encoder is too unlike any that is known"));
    }
    let other_bytes = correction_bytes + rest.stream_position()?;
    let Script { steps, places, listing, .. } = script;
    let mut record = Record { steps, corrections, rest, other_bytes };
    record.rewind()?;
    match record.rebuilt(&plain, listing, &places) {
        Ok(rebuilt) if rebuilt == (size, sha256) => record.rewind().map(|()| record),
        Err(cause) if fault_of(&cause).is_none() => Err(cause),
        _ => Err(invalid(UNPROVEN)),
    }
}

impl Record {
    fn rewind(&mut self) -> io::Result<()> {
        self.corrections.rewind().and_then(|()| self.rest.rewind())
    }

    /// Each content is read from where the file was found to have that member's very bytes.
    fn rebuilt(
        &mut self,
        plain: &Plain<'_>,
        listing: &Listing,
        places: &[Place],
    ) -> io::Result<(u64, [u8; 32])> {
        let (mut out, mut reader) = (Checksummed::new(io::sink()), plain.open());
        let (corrections, rest) = (&mut BufReader::new(&mut self.corrections), &mut self.rest);
        let mut rebuild =
            Rebuild::new(&self.steps, corrections, rest, listing, plain.size, &mut out);
        let mut places = places.iter();
        while let Some(number) = rebuild.run()? {
            match places.next().ok_or_else(|| invalid(UNPROVEN))? {
                &Place { start, is_deflated: true } => {
                    let stream = Sequential::new(plain.source, start, plain.size).buffered();
                    rebuild.give(&mut DeflateDecoder::new(stream))?
                }
                place => {
                    rebuild.give(&mut reader.excerpt(place.start, listing.items[number].size)?)?
                }
            }
        }
        drop(rebuild);
        Ok(out.finish())
    }
}

/// The tar or zip: the file, or the text of its gzip members.
struct Plain<'a> {
    source: &'a dyn ReadAt,
    size: u64,
    text_bytes: Option<u64>,
}

struct PlainReader<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    position: u64,
}

impl<'a> Plain<'a> {
    fn open(&self) -> PlainReader<'a> {
        let file = Sequential::new(self.source, 0, self.size);
        let input: Box<dyn Read> = match self.text_bytes {
            Some(len) => Box::new(MultiGzDecoder::new(file.buffered()).take(len)),
            None => Box::new(file),
        };
        PlainReader { input: BufReader::with_capacity(BUFFER_BYTES, input), position: 0 }
    }
}

impl PlainReader<'_> {
    /// Excerpts come in order, and each is read to its end.
    fn excerpt(&mut self, start: u64, len: u64) -> io::Result<impl Read> {
        io::copy(&mut (&mut self.input).take(start - self.position), &mut io::sink())?;
        self.position = start + len;
        Ok((&mut self.input).take(len))
    }
}
