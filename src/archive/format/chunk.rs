//! Chunks. After its header, an archive is nothing but chunks: each is a compressed text with a
//! checksum of that text, and a *chunk checksum* of its stored bytes and its offset.

use twox_hash::XxHash3_64;
use zlib_rs::{Deflate, DeflateFlush, Inflate, InflateFlush, Status};

use super::numbers::{self, Fields};
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::mixing;
use crate::model::{BuiltinModel, Method, Model};
use crate::watch::Watcher;

pub const STORED: u8 = 0;
pub const DEFLATE: u8 = 1;
/// The numbers that these methods have in frames.
pub const ADAPTIVE: u8 = 5;
const MIXING: u8 = 6;
const COUNTED: u8 = 7;
/// The model for pages and books in that method: `build`, as build files are full of paths.
const INDEX_MODEL: ModelId = ModelId(0x1DE6_581E);

/// A method, two varints and the checksums.
pub const MIN_OVERHEAD: u64 = 11;
/// Of one copy of the header, before whose end no chunk lies.
pub const COPY_BYTES: u64 = 32;
pub const CHECKSUM_BYTES: u64 = 8;
pub const MAX_OVERHEAD: usize = 32;
const WINDOW_BITS: u8 = 15;
/// DEFLATE cannot expand a byte to more than this.
const MAX_INFLATION: usize = 1032;

/// Where a chunk lies in the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub offset: u64,
    pub len: u64,
}

pub const OUTSIDE: Error = Error::Damaged("the index points outside the archive");

impl Place {
    /// Fails unless a chunk can lie there, between the header and `end`.
    pub fn before(end: u64, offset: u64, len: u64) -> Result<Self> {
        let is_inside = offset >= COPY_BYTES && offset.saturating_add(len) <= end;
        if is_inside && len >= MIN_OVERHEAD { Ok(Self { offset, len }) } else { Err(OUTSIDE) }
    }

    pub fn end(self) -> u64 {
        self.offset + self.len
    }

    /// Reads the chunk's bytes into `buffer`, unless they are too many for a text of `most_text`.
    pub fn read(self, source: &dyn ReadAt, most_text: usize, buffer: &mut Vec<u8>) -> Result<()> {
        if self.len > (most_text + MAX_OVERHEAD) as u64 {
            return Err(Error::Damaged("a chunk claims an impossible size"));
        }
        make_room(buffer, self.len as usize)?;
        buffer.resize(self.len as usize, 0);
        source.read_exact_at(buffer, self.offset).map_err(Error::Read)
    }
}

pub fn write_place(place: Option<Place>, output: &mut Vec<u8>) {
    match place {
        Some(place) => {
            [place.len, place.offset].into_iter().for_each(|it| numbers::write(it, output))
        }
        None => output.push(0),
    }
}

impl Fields<'_> {
    /// A chunk that lies before `end`, or none.
    pub fn place(&mut self, end: u64) -> Result<Option<Place>> {
        let len @ 1.. = self.number()? else { return Ok(None) };
        Place::before(end, self.number()?, len).map(Some)
    }
}

fn make_room(buffer: &mut Vec<u8>, len: usize) -> Result<()> {
    let more = len.saturating_sub(buffer.len());
    buffer.try_reserve_exact(more).map_err(|cause| Error::Read(cause.into()))
}

/// A chunk that lacks only its last checksum, which depends on where it is put.
pub struct Unplaced(Vec<u8>);

impl Unplaced {
    fn new(method: u8, payload: &[u8], text_len: usize, text_checksum: u32) -> Self {
        let mut bytes = Vec::with_capacity(payload.len() + MAX_OVERHEAD);
        bytes.push(method);
        numbers::write(payload.len() as u64, &mut bytes);
        numbers::write(text_len as u64, &mut bytes);
        bytes.extend_from_slice(payload);
        bytes.extend(text_checksum.to_le_bytes());
        Self(bytes)
    }

    pub fn stored(text: &[u8]) -> Self {
        Self::new(STORED, text, text.len(), checksum(text))
    }

    /// No reader ever has a history's text, so the checksums of the blocks that use it must do.
    pub fn history(text_len: usize, payload: &[u8]) -> Self {
        Self::new(ADAPTIVE, payload, text_len, 0)
    }

    /// The text is stored if the payload saves nothing.
    fn smaller_of(method: u8, text: &[u8], payload: &[u8]) -> Self {
        if payload.len() >= text.len() {
            return Self::stored(text);
        }
        Self::new(method, payload, text.len(), checksum(text))
    }

    /// A block that the encoder has coded by `method`. Whatever it chooses but those of chunks has a
    /// payload that saves nothing.
    pub fn block(method: Method, model: &Model, text: &[u8], payload: &[u8]) -> Self {
        match (method, model.counts_id()) {
            (Method::Counted, Some(ModelId(counts))) => {
                Self::smaller_of(COUNTED, text, &[&counts.to_le_bytes(), payload].concat())
            }
            (Method::Mixing, _) => Self::smaller_of(MIXING, text, payload),
            _ => Self::smaller_of(ADAPTIVE, text, payload),
        }
    }

    /// The text is all the sections, of which each long one gets codes of its own.
    pub fn deflated(sections: &[&[u8]]) -> Self {
        let text = sections.concat();
        let mut payload = vec![0; zlib_rs::compress_bound(text.len()) + 16 * sections.len()];
        let mut stream = Deflate::new(7, false, WINDOW_BITS);
        for (index, section) in sections.iter().enumerate() {
            let flush = match index + 1 == sections.len() {
                true => DeflateFlush::Finish,
                false if section.is_empty() => continue,
                false if section.len() < 128 => DeflateFlush::NoFlush,
                false => DeflateFlush::Block,
            };
            let written = stream.total_out() as usize;
            stream.compress(section, &mut payload[written..], flush).expect("there is room");
        }
        assert_eq!(stream.total_in(), text.len() as u64, "the payload has room for any text");
        Self::smaller_of(DEFLATE, &text, &payload[..stream.total_out() as usize])
    }

    /// A page or a book, by context mixing if that is smaller than DEFLATE.
    pub fn mixed(sections: &[&[u8]], watcher: &Watcher) -> Result<Self> {
        let (deflated, text, mut payload) =
            (Self::deflated(sections), sections.concat(), Vec::new());
        mixing::Encoder::default().encode(
            mixing::Basis::primed(&index_model()),
            &text,
            &mut payload,
            watcher,
        )?;
        let mixed = Self::smaller_of(MIXING, &text, &payload);
        Ok(if mixed.len() < deflated.len() { mixed } else { deflated })
    }

    /// With the chunk checksum that it has yet to get.
    pub fn len(&self) -> u64 {
        self.0.len() as u64 + 4
    }

    pub fn place(mut self, offset: u64) -> Vec<u8> {
        self.0.extend(chunk_checksum(offset, &self.0).to_le_bytes());
        self.0
    }
}

pub fn index_model() -> Model {
    BuiltinModel::with_id(INDEX_MODEL).expect("a released model is never removed").model()
}

pub fn checksum(text: &[u8]) -> u32 {
    XxHash3_64::oneshot(text) as u32
}

fn chunk_checksum(offset: u64, bytes: &[u8]) -> u32 {
    XxHash3_64::oneshot_with_seed(offset, bytes) as u32
}

fn check(expected: u32, found: u32) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Checksum { expected, found }) }
}

/// How long the chunk is that stores a text of this length.
pub fn stored_len(text_len: u64) -> u64 {
    text_len + MIN_OVERHEAD + 2 * u64::from(text_len.max(1).ilog2() / 7)
}

/// How long the chunk is that starts with these bytes.
pub fn len_of(start: &[u8]) -> Result<u64> {
    let mut fields = Fields(start);
    let (_method, payload_len, _text_len) = (fields.bytes(1)?, fields.number()?, fields.number()?);
    Ok(payload_len.saturating_add((start.len() - fields.0.len() + 8) as u64))
}

/// A chunk whose stored bytes are as they were written.
pub struct Chunk<'a> {
    pub method: u8,
    pub payload: &'a [u8],
    pub text_len: usize,
    text_checksum: u32,
}

impl<'a> Chunk<'a> {
    pub fn parse(bytes: &'a [u8], offset: u64, most_text: usize) -> Result<Self> {
        let (checked, stored) =
            bytes.split_last_chunk().ok_or(Error::Damaged("a chunk is cut short"))?;
        check(u32::from_le_bytes(*stored), chunk_checksum(offset, checked))?;
        let mut fields = Fields(checked);
        let [method] = fields.array()?;
        let (payload_len, text_len) = (fields.count()?, fields.at_most(most_text)?);
        let payload = fields.bytes(payload_len)?;
        let text_checksum = u32::from_le_bytes(fields.array()?);
        fields.end()?;
        Ok(Self { method, payload, text_len, text_checksum })
    }

    /// There is none if the chunk needs no model.
    pub fn coded_by(&self) -> Option<Method> {
        match self.method {
            ADAPTIVE => Some(Method::Adaptive),
            MIXING => Some(Method::Mixing),
            COUNTED => Some(Method::Counted),
            _ => None,
        }
    }

    /// What a chunk of context mixing is decoded with, and its payload after the ID of any counts.
    pub fn mixing_basis<'m>(&self, model: &'m Model) -> Result<(mixing::Basis<'m>, &'a [u8])> {
        if self.method != COUNTED {
            return Ok((mixing::Basis::primed(model), self.payload));
        }
        let mut fields = Fields(self.payload);
        let needed = ModelId(u32::from_le_bytes(fields.array()?));
        if model.counts_id() != Some(needed) {
            return Err(Error::UnknownBuiltin(needed));
        }
        Ok((mixing::Basis { model, counts: model.counts() }, fields.0))
    }

    pub fn check_text(&self, text: &[u8]) -> Result<()> {
        if text.len() != self.text_len {
            return Err(Error::Damaged("a chunk's text has another length than it states"));
        }
        check(self.text_checksum, checksum(text))
    }

    /// Replaces `text` with that of a chunk that needs no model.
    pub fn unpack(&self, text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        match self.method {
            STORED => text.extend_from_slice(self.payload),
            DEFLATE => {
                let len = self.text_len.min(self.payload.len().saturating_mul(MAX_INFLATION));
                make_room(text, len)?;
                text.resize(len, 0);
                let mut stream = Inflate::new(false, WINDOW_BITS);
                let status = stream.decompress(self.payload, text, InflateFlush::Finish);
                if status != Ok(Status::StreamEnd) || stream.total_in() != self.payload.len() as u64
                {
                    return Err(Error::Damaged("a DEFLATE stream is malformed"));
                }
                text.truncate(stream.total_out() as usize);
            }
            _ if self.coded_by().is_some() => {
                return Err(Error::Damaged("a chunk that has no model needs one"));
            }
            method => return Err(Error::UnknownMethod(method)),
        }
        self.check_text(text)
    }
}

/// The text of the chunk at `place`, which needs no model.
pub fn read_text(source: &dyn ReadAt, place: Place, most_text: usize) -> Result<Vec<u8>> {
    let (mut bytes, mut text) = (Vec::new(), Vec::new());
    place.read(source, most_text, &mut bytes)?;
    Chunk::parse(&bytes, place.offset, most_text)?.unpack(&mut text).map(|()| text)
}
