//! Carries out a record's steps. It stops whenever it needs a member's content, so that its caller
//! can read those in whatever way is quickest.

use std::io::{self, BufRead, Read, Seek, Write};

use flate2::Crc;
use tempfile::SpooledTempFile;

use super::gzip::Gzipper;
use super::headers::{Data, Headers, TAR_BLOCK_BYTES};
use super::listing::Listing;
use super::source::{BUFFER_BYTES, spool};
use super::steps::{self, Form, Setting, Step};
use crate::files::original::deflate::{Encoder, invalid};

/// Patches wait in memory for their header.
const MAX_PATCHES: usize = 1 << 16;

/// The numbers of the members whose contents [`Rebuild::run`] will ask for, in that order.
pub fn contents_needed(mut steps: &[u8], listing: &Listing) -> io::Result<Vec<usize>> {
    let (mut headers, mut needed) = (Headers::new(listing), Vec::new());
    while let Some(step) = steps::next(&mut steps)? {
        match step {
            Step::Set(member @ Setting::Member(_)) => headers.set(member)?,
            Step::Content | Step::Unpadded | Step::Stored | Step::Deflated => {
                needed.extend(headers.member.filter(|&number| listing.items[number].size > 0));
            }
            _ => {}
        }
    }
    Ok(needed)
}

/// Fails before more is written than the original has.
struct Limited<W> {
    out: W,
    left: u64,
}

impl<W: Write> Write for Limited<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let left = self.left.checked_sub(bytes.len() as u64);
        self.left = left.ok_or_else(|| invalid("it comes out too long"))?;
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Takes what the steps write.
struct Output<'a> {
    file: Limited<&'a mut dyn Write>,
    position: u64,
    gzipper: Option<Gzipper>,
    /// Made when it is first needed, since its tables are large.
    encoder: Option<Encoder>,
    corrections: &'a mut dyn BufRead,
}

impl Output<'_> {
    /// Returns whether a gzip member waits for more.
    fn feed(&mut self, bytes: &[u8]) -> io::Result<bool> {
        self.position += bytes.len() as u64;
        let Some(gzipper) = &mut self.gzipper else {
            return self.file.write_all(bytes).map(|()| false);
        };
        let encoder = self.encoder.get_or_insert_with(Encoder::new);
        gzipper.feed(bytes, encoder, self.corrections, &mut self.file)
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.feed(bytes).map(drop)
    }
}

/// Hands on just `len` bytes.
fn pump(
    input: &mut dyn Read,
    mut len: u64,
    buffer: &mut [u8],
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    while len > 0 {
        let most = len.min(buffer.len() as u64) as usize;
        match input.read(&mut buffer[..most]) {
            Ok(0) => return Err(invalid("a part of it ends early")),
            Ok(read) => {
                take(&buffer[..read])?;
                len -= read as u64;
            }
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(())
}

pub struct Rebuild<'a> {
    steps: &'a [u8],
    rest: &'a mut dyn Read,
    headers: Headers<'a>,
    patches: Vec<(usize, Vec<u8>)>,
    /// The step that waits for a content.
    waiting: Option<Step>,
    /// A zip's header states the size of its data, so that is made first.
    data: SpooledTempFile,
    output: Output<'a>,
    buffer: Vec<u8>,
}

impl<'a> Rebuild<'a> {
    /// For an original of `size` bytes.
    pub fn new(
        mut steps: &'a [u8],
        corrections: &'a mut dyn BufRead,
        rest: &'a mut dyn Read,
        listing: &'a Listing,
        size: u64,
        out: &'a mut dyn Write,
    ) -> Self {
        let (mut later, mut gzipper) = (steps, None);
        if matches!(steps::next(&mut later), Ok(Some(Step::Gzip))) {
            (steps, gzipper) = (later, Some(Gzipper::default()));
        }
        let file = Limited { out, left: size };
        Self {
            steps,
            rest,
            headers: Headers::new(listing),
            patches: Vec::new(),
            waiting: None,
            data: spool(),
            output: Output { file, position: 0, gzipper, encoder: None, corrections },
            buffer: vec![0; BUFFER_BYTES],
        }
    }

    /// Goes on until the original is whole, or until it needs the content of the member whose
    /// number it returns. That must then go to [`Self::give`].
    pub fn run(&mut self) -> io::Result<Option<usize>> {
        while let Some(step) = steps::next(&mut self.steps)? {
            match step {
                Step::Gzip => return Err(invalid("a step is out of place")),
                Step::Rest(len) => {
                    pump(self.rest, len, &mut self.buffer, |it| self.output.put(it))?
                }
                Step::Zeros(len) => self.put_zeros(len)?,
                Step::Bytes(bytes) => self.output.put(&bytes)?,
                Step::Set(setting) => self.headers.set(setting)?,
                Step::Patch(..) if self.patches.len() == MAX_PATCHES => {
                    return Err(invalid("a header has too many patches"));
                }
                Step::Patch(offset, bytes) => self.patches.push((offset, bytes)),
                Step::Header(form, kept) => self.put_header(form, kept)?,
                Step::Descriptor => self.output.put(&self.headers.descriptor())?,
                Step::End => self.output.put(&self.headers.end())?,
                Step::Content | Step::Unpadded | Step::Stored | Step::Deflated => {
                    let item = self.headers.item().ok_or_else(|| invalid("no member is named"))?;
                    self.waiting = Some(step);
                    if item.size > 0 {
                        return Ok(self.headers.member);
                    }
                    self.put_content(&mut &item.target[..], item.target.len() as u64)?;
                }
            }
        }
        if self.output.feed(&[])? || self.output.file.left > 0 {
            return Err(invalid("it comes out too short"));
        }
        Ok(None)
    }

    pub fn give(&mut self, content: &mut dyn Read) -> io::Result<()> {
        self.put_content(content, self.headers.item().map_or(0, |item| item.size))
    }

    fn put_zeros(&mut self, len: u64) -> io::Result<()> {
        pump(&mut io::repeat(0), len, &mut self.buffer, |zeros| self.output.put(zeros))
    }

    fn put_header(&mut self, form: Form, kept: u8) -> io::Result<()> {
        let data_bytes = if form == Form::Local { self.headers.data.stored_size } else { 0 };
        let header = self.headers.make(form, kept, &self.patches, self.output.position)?;
        self.patches.clear();
        self.output.put(&header)?;
        self.data.rewind()?;
        pump(&mut self.data, data_bytes, &mut self.buffer, |data| self.output.put(data))
    }

    fn put_content(&mut self, content: &mut dyn Read, size: u64) -> io::Result<()> {
        let step = self.waiting.take();
        if let Some(step @ (Step::Content | Step::Unpadded)) = step {
            pump(content, size, &mut self.buffer, |text| self.output.put(text))?;
            let padding = size.wrapping_neg() % TAR_BLOCK_BYTES as u64;
            return self.put_zeros(if step == Step::Content { padding } else { 0 });
        }
        let Output { file, gzipper: None, encoder, corrections, .. } = &mut self.output else {
            return Err(invalid("a step is out of place"));
        };
        // Or steps could take any time, and write nothing.
        if self.headers.data.stored_size > 0 {
            return Err(invalid("a zip's data has no header"));
        }
        self.data = spool();
        let (mut data, mut crc) = (Limited { out: &mut self.data, left: file.left }, Crc::new());
        let is_deflated = step == Some(Step::Deflated);
        if is_deflated {
            let (encoder, mut has_ended) = (encoder.get_or_insert_with(Encoder::new), false);
            encoder.start_stream(Some(size));
            let mut feed = |mut text: &[u8]| {
                crc.update(text);
                has_ended = has_ended || encoder.feed(&mut text, *corrections, &mut data)?;
                if text.is_empty() { Ok(()) } else { Err(invalid("text is left over")) }
            };
            feed(&[]).and_then(|()| pump(content, size, &mut self.buffer, feed))?;
            if !has_ended {
                return Err(invalid("it comes out too short"));
            }
        } else {
            pump(content, size, &mut self.buffer, |text| {
                crc.update(text);
                data.write_all(text)
            })?;
        }
        let stored_size = file.left - data.left;
        self.headers.data = Data { is_deflated, crc: crc.sum(), stored_size, size };
        Ok(())
    }
}
