//! Writes the steps for a zip. It goes from signature to signature, and needs no directory: whatever
//! it does not understand goes to the rest, so any bytes will do.

use std::collections::HashMap;
use std::io::{self, Seek, SeekFrom};

use flate2::Crc;
use tempfile::SpooledTempFile;

use super::headers::{CENTRAL_BYTES, Data, LOCAL_BYTES, UTC, dos_time, field};
use super::script::Script;
use super::source::{Sequential, read_up_to};
use super::steps::{Form, Setting, Step};
use crate::archive::ReadAt;
use crate::files::original::deflate::{Analyser, fault_of};

const SIGNATURES: [&[u8]; 4] = [b"PK\x03\x04", b"PK\x01\x02", b"PK\x07\x08", b"PK\x05\x06"];
const SEARCHED_BYTES: usize = 4 << 10;
const IS_ENCRYPTED: usize = 1;
const STORED: usize = 0;
const DEFLATED: usize = 8;
/// A new parse may take this much in one stream, and pay in the next.
const SPARE_CORRECTION_BYTES: u64 = 32;

pub struct Scan<'a, 'b> {
    pub source: &'a dyn ReadAt,
    pub size: u64,
    pub script: &'a mut Script<'b>,
    pub analyser: &'a mut Analyser,
    pub corrections: &'a mut SpooledTempFile,
}

/// The number and the offset of the latest local header of each name.
type Entries = HashMap<Vec<u8>, (usize, u64)>;

impl Scan<'_, '_> {
    fn read(&self, start: u64, len: usize) -> io::Result<Vec<u8>> {
        read_up_to(Sequential::new(self.source, start, self.size), len)
    }

    pub fn describe(mut self) -> io::Result<()> {
        let (mut position, mut entries, mut count) = (0, Entries::new(), 0);
        while position < self.size {
            let start = self.read(position, CENTRAL_BYTES)?;
            let (descriptor, end) = (self.script.headers.descriptor(), self.script.headers.end());
            let taken = if let Some(header) = self.header(Form::Local, &start, position)? {
                let name = &header[LOCAL_BYTES..][..field(&header, 26, 2)];
                entries.insert(name.into(), (count, position));
                count += 1;
                self.local(&header, name, position)?
            } else if let Some(header) = self.header(Form::Central, &start, position)? {
                self.central(&header, &entries, position)?
            } else if start.starts_with(&descriptor) {
                self.script.push(&Step::Descriptor);
                descriptor.len() as u64
            } else if start.starts_with(&end) {
                self.script.push(&Step::End);
                end.len() as u64
            } else {
                self.other(position)?
            };
            position += taken;
        }
        self.script.end_line()
    }

    /// The whole header, if one of this form is there.
    fn header(&self, form: Form, start: &[u8], position: u64) -> io::Result<Option<Vec<u8>>> {
        let (signature, fixed, lengths) = match form {
            Form::Local => (SIGNATURES[0], LOCAL_BYTES, &[26, 28][..]),
            _ => (SIGNATURES[1], CENTRAL_BYTES, &[28, 30, 32][..]),
        };
        if !start.starts_with(signature) || start.len() < fixed {
            return Ok(None);
        }
        let len = fixed + lengths.iter().map(|&at| field(start, at, 2)).sum::<usize>();
        if len as u64 > self.size - position {
            Ok(None)
        } else {
            self.read(position, len).map(Some)
        }
    }

    /// Keeps the bytes up to the next signature, and returns how many.
    fn other(&mut self, position: u64) -> io::Result<u64> {
        let bytes = self.read(position, SEARCHED_BYTES)?;
        // A signature may be cut by the end of what was read.
        let is_next = |&at: &usize| {
            at > 0 && SIGNATURES.iter().any(|it| it.iter().zip(&bytes[at..]).all(|(a, b)| a == b))
        };
        let len = memchr::memchr_iter(b'P', &bytes).find(is_next).unwrap_or(bytes.len());
        match bytes[..len].iter().all(|&byte| byte == 0) {
            true => self.script.zeros(len as u64),
            false => self.script.keep(position..position + len as u64),
        }
        Ok(len as u64)
    }

    fn local(&mut self, header: &[u8], name: &[u8], position: u64) -> io::Result<u64> {
        let start = position + header.len() as u64;
        let mut kept_bytes = (field(header, 18, 4) as u64).min(self.size - start);
        let found = match field(header, 8, 2) {
            _ if field(header, 6, 2) & IS_ENCRYPTED != 0 => None,
            STORED => self.stored(name, kept_bytes, start)?,
            DEFLATED => self.deflated(name, start, &mut kept_bytes)?,
            _ => None,
        };
        self.script.end_line()?;
        self.script.select(name, found.map(|found| found.0))?;
        if let Some((_, data)) = found {
            self.script
                .content(if data.is_deflated { &Step::Deflated } else { &Step::Stored }, start);
            self.script.headers.data = data;
        }
        self.find_zone(&header[10..14])?;
        self.script.header(Form::Local, header, position)?;
        if found.is_none() {
            self.script.keep(start..start + kept_bytes);
        }
        Ok(header.len() as u64 + found.map_or(kept_bytes, |found| found.1.stored_size))
    }

    /// DOS's time is local, and Info-ZIP rounds it up.
    fn find_zone(&mut self, actual: &[u8]) -> io::Result<()> {
        let Some(item) = self.script.headers.item() else { return Ok(()) };
        let zones = (UTC / 2..2 * UTC).step_by(900).flat_map(|zone| [zone + 1, zone]);
        let mut zones = [self.script.headers.zone, UTC].into_iter().chain(zones);
        match zones.find(|&zone| dos_time(item.seconds, zone) == actual) {
            Some(zone) if zone != self.script.headers.zone => self.script.set(Setting::Zone(zone)),
            _ => Ok(()),
        }
    }

    fn stored(&self, name: &[u8], stated: u64, start: u64) -> io::Result<Option<(usize, Data)>> {
        // With a data descriptor or Zip64, the header has no size.
        let item = self.script.named(name).map(|named| &self.script.listing.items[named.0]);
        let size = match (stated, item) {
            (0, Some(item)) => item.size + item.target.len() as u64,
            (_, Some(item)) if start + stated == self.size || stated == u32::MAX.into() => {
                item.size
            }
            _ => stated,
        };
        if size > self.size - start {
            return Ok(None);
        }
        let mut input = flate2::CrcReader::new(Sequential::new(self.source, start, start + size));
        let hash = blake3::Hasher::new().update_reader(&mut input)?.finalize();
        let data = Data { is_deflated: false, crc: input.crc().sum(), stored_size: size, size };
        let holder = self.script.holder(name, size, hash.as_bytes());
        Ok(holder.filter(|_| size > 0).map(|holder| (holder, data)))
    }

    /// A stream that no member holds, or that is too unlike any parse, is left to the rest. Its
    /// length then goes to `kept_bytes`, as far as that is known.
    fn deflated(
        &mut self,
        name: &[u8],
        start: u64,
        kept_bytes: &mut u64,
    ) -> io::Result<Option<(usize, Data)>> {
        let (mut hasher, mut crc) = (blake3::Hasher::new(), Crc::new());
        let see = |text: &[u8]| {
            hasher.update(text);
            crc.update(text);
        };
        let before = self.corrections.stream_position()?;
        let mut input = Sequential::new(self.source, start, self.size).buffered();
        match self.analyser.analyse(&mut input, true, see, self.corrections) {
            Ok(analysed) => {
                let (stored_size, size) = (analysed.stream_bytes, hasher.count());
                let holder = self.script.holder(name, size, hasher.finalize().as_bytes());
                let is_cheap = analysed.correction_bytes <= stored_size + SPARE_CORRECTION_BYTES;
                if let Some(holder) = holder.filter(|_| is_cheap) {
                    let data = Data { is_deflated: true, crc: crc.sum(), stored_size, size };
                    return Ok(Some((holder, data)));
                }
                *kept_bytes = stored_size;
            }
            Err(cause) if fault_of(&cause).is_some() => {
                let read = input.get_ref().position - input.buffer().len() as u64 - start;
                *kept_bytes = if *kept_bytes > 0 { *kept_bytes } else { read };
            }
            Err(cause) => return Err(cause),
        }
        self.analyser.forget_stream();
        self.corrections.set_len(before)?;
        self.corrections.seek(SeekFrom::Start(before)).map(|_| None)
    }

    fn central(&mut self, header: &[u8], entries: &Entries, position: u64) -> io::Result<u64> {
        let len = header.len() as u64;
        let Some(&(number, offset)) = entries.get(&header[CENTRAL_BYTES..][..field(header, 28, 2)])
        else {
            self.script.keep(position..position + len);
            return Ok(len);
        };
        if self.script.headers.next_entry == 0 {
            self.script.end_line()?;
            if let origin @ 1.. = offset.saturating_sub(field(header, 42, 4) as u64) {
                self.script.set(Setting::Origin(origin))?;
            }
        }
        if number != self.script.headers.next_entry {
            self.script.set(Setting::Entry(number))?;
        }
        self.script.header(Form::Central, header, position).map(|()| len)
    }
}
