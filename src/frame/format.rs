//! The frame: a header, and blocks with their lengths and chained checksums.

use std::io::BufRead;

use twox_hash::XxHash3_64;

use super::input::Input;
use crate::coding::varint;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::form::{Form, Kind, MAX_BLOCK_BYTES};
use crate::methods::{adaptive, mixing};
use crate::model::Method;

/// The first byte never occurs in UTF-8.
pub const MAGIC: [u8; 3] = [0xF9, b'S', b'Q'];
pub const GZIP_MAGIC: [u8; 3] = [0x1F, 0x8B, 0x08];
const VERSION: u8 = 1;

const OTHER_FORMATS: [([u8; 3], &str); 8] = [
    ([0xF9, b'S', b'A'], "sqar"),
    (GZIP_MAGIC, "gzip"),
    ([0x28, 0xB5, 0x2F], "zstd"),
    ([0xFD, b'7', b'z'], "xz"),
    (*b"BZh", "bzip2"),
    ([0x04, 0x22, 0x4D], "lz4"),
    (*b"PK\x03", "zip"),
    ([b'7', b'z', 0xBC], "7z"),
];

#[derive(Clone, Copy)]
pub struct FrameHeader {
    pub method: Method,
    /// Present for the methods that use a sheet.
    pub model: Option<ModelId>,
    /// Present for the counted method.
    pub counts: Option<ModelId>,
}

impl FrameHeader {
    pub fn write(self, output: &mut Vec<u8>) {
        output.extend(MAGIC);
        output.push(VERSION << 4 | self.method as u8);
        output.extend(self.model.iter().chain(&self.counts).flat_map(|id| id.0.to_le_bytes()));
    }
}

pub fn checksum(text: &[u8]) -> u32 {
    XxHash3_64::oneshot(text) as u32
}

/// Makes each stored checksum depend on those before it, so that blocks cannot be lost or swapped,
/// while threads still hash their blocks apart.
#[derive(Clone, Copy, Default)]
pub struct Chain(u32);

impl Chain {
    fn carry(self) -> u32 {
        self.0.wrapping_mul(0x9E37_79B1)
    }
}

#[derive(Clone, Copy, Default)]
pub struct BlockHeader {
    pub form: Form,
    pub is_last: bool,
    pub original_len: usize,
    /// Of this block's text alone.
    pub checksum: u32,
}

impl BlockHeader {
    pub fn write(self, payload_len: usize, chain: &mut Chain, output: &mut Vec<u8>) {
        let kind = match self.form.kind {
            Kind::Stored => 0,
            Kind::Coded | Kind::Adaptive | Kind::Mixed | Kind::Counted => 1,
            Kind::Deflated => 2,
        };
        let flags = kind << 2 | usize::from(self.form.crlf) << 1 | usize::from(self.is_last);
        varint::write(payload_len << 4 | flags, output);
        varint::write(self.original_len, output);
        *chain = Chain(chain.carry().wrapping_add(self.checksum));
        output.extend(chain.0.to_le_bytes());
    }
}

/// Splits a stream into frame headers and blocks. A call that the input failed can be made again,
/// and goes on where it stopped.
pub struct FrameReader<R> {
    pub input: Input<R>,
    chain: Chain,
    /// A block whose payload has not all arrived, and how much of it has.
    unfinished: Option<(BlockHeader, usize)>,
}

impl<R: BufRead> FrameReader<R> {
    pub fn new(input: R) -> Self {
        Self { input: Input::new(input), chain: Chain::default(), unfinished: None }
    }

    /// How many bytes the headers and payloads so far have taken.
    pub fn position(&self) -> u64 {
        self.input.position
    }

    fn byte(&mut self) -> Result<u8> {
        self.input.header_byte()?.ok_or(Error::Truncated)
    }

    fn word(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes([self.byte()?, self.byte()?, self.byte()?, self.byte()?]))
    }

    /// The next frame's header, or `None` at the end of a stream that has had a frame.
    pub fn frame(&mut self) -> Result<Option<FrameHeader>> {
        let is_first = self.position() == 0;
        self.input.start_header();
        let (mut magic, mut len) = ([0; 3], 0);
        while len < magic.len()
            && let Some(byte) = self.input.header_byte()?
        {
            magic[len] = byte;
            len += 1;
        }
        match &magic[..len] {
            [] if is_first => return Err(Error::Empty),
            [] => return Ok(None),
            start if start == MAGIC => {}
            start if MAGIC.starts_with(start) => return Err(Error::Truncated),
            _ if is_first => {
                let other = OTHER_FORMATS.iter().find(|(start, _)| *start == magic);
                return Err(Error::NotSqueeze { looks_like: other.map(|&(_, name)| name) });
            }
            _ => return Err(Error::TrailingData),
        }
        let byte = self.byte()?;
        let method = match (byte >> 4, byte & 15) {
            (VERSION, 1) => Method::Tokens,
            (VERSION, 2) => Method::Plain,
            (VERSION, 3) => Method::Words,
            (VERSION, 4) => Method::Lz78,
            (VERSION, 5) => Method::Adaptive,
            (VERSION, 6) => Method::Mixing,
            (VERSION, 7) => Method::Counted,
            (VERSION, method) => return Err(Error::UnknownMethod(method)),
            (version, _) => return Err(Error::UnsupportedVersion(version)),
        };
        let model = match method {
            Method::Words | Method::Lz78 => None,
            _ => Some(ModelId(self.word()?)),
        };
        let counts = (method == Method::Counted).then(|| self.word().map(ModelId)).transpose()?;
        self.input.end_header();
        self.chain = Chain::default();
        Ok(Some(FrameHeader { method, model, counts }))
    }

    /// The next block of a frame with this method. Its payload replaces `payload`, which must be
    /// left alone between a call that failed and the next. `admit` may refuse it by its header.
    pub fn block(
        &mut self,
        method: Method,
        payload: &mut Vec<u8>,
        admit: impl FnOnce(BlockHeader) -> Result<()>,
    ) -> Result<BlockHeader> {
        let unfinished = match self.unfinished {
            Some(unfinished) => unfinished,
            None => {
                let (header, payload_len) = self.block_header(method)?;
                admit(header)?;
                payload.resize(payload_len, 0);
                (header, 0)
            }
        };
        let (header, filled) = self.unfinished.insert(unfinished);
        while *filled < payload.len() {
            *filled += self.input.payload_part(&mut payload[*filled..])?;
        }
        let header = *header;
        self.unfinished = None;
        Ok(header)
    }

    /// A block's header, and the length of its payload.
    fn block_header(&mut self, method: Method) -> Result<(BlockHeader, usize)> {
        self.input.start_header();
        let (most, head_bytes) = match method {
            Method::Mixing | Method::Counted => (mixing::MAX_TEXT_BYTES, 5),
            Method::Adaptive => (adaptive::MAX_TEXT_BYTES, 4),
            _ => (MAX_BLOCK_BYTES, 4),
        };
        let first = varint::read_up_to(head_bytes, || self.byte())?;
        let original_len = varint::read(|| self.byte())?;
        let (payload_len, crlf, is_last) = ((first >> 4) as usize, first & 2 != 0, first & 1 != 0);
        let kind = match (first >> 2 & 3, method) {
            _ if crlf && method != Method::Tokens => None,
            (0, _) => Some(Kind::Stored),
            (1, Method::Adaptive) => Some(Kind::Adaptive),
            (1, Method::Mixing) => Some(Kind::Mixed),
            (1, Method::Counted) => Some(Kind::Counted),
            (1, _) => Some(Kind::Coded),
            (2, Method::Tokens) => Some(Kind::Deflated),
            _ => None,
        };
        let kind = kind.ok_or(Error::Damaged("a block is of an unknown kind"))?;
        if original_len > most || payload_len > original_len {
            return Err(Error::Damaged("a block claims an impossible size"));
        }
        let stored = self.word()?;
        self.input.end_header();
        let checksum = stored.wrapping_sub(self.chain.carry());
        self.chain = Chain(stored);
        Ok((
            BlockHeader { form: Form { kind, crlf }, is_last, original_len, checksum },
            payload_len,
        ))
    }
}
