//! The frame: a header, and blocks with their lengths and chained checksums.

use std::io::{self, BufRead, Read};

use twox_hash::XxHash3_64;

use crate::coding::varint;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::block::{Form, Kind, MAX_BLOCK_BYTES};
use crate::model::Method;

/// The first byte never occurs in UTF-8.
const MAGIC: [u8; 3] = [0xF9, b'S', b'Q'];
const VERSION: u8 = 1;

const OTHER_FORMATS: [([u8; 3], &str); 7] = [
    ([0x1F, 0x8B, 0x08], "gzip"),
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
}

impl FrameHeader {
    pub fn write(self, output: &mut Vec<u8>) {
        output.extend(MAGIC);
        output.push(VERSION << 4 | self.method as u8);
        if let Some(id) = self.model {
            output.extend(id.0.to_le_bytes());
        }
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
    pub fn write(self, payload: &[u8], chain: &mut Chain, output: &mut Vec<u8>) {
        let flags = (self.form.kind as usize) << 2
            | usize::from(self.form.crlf) << 1
            | usize::from(self.is_last);
        varint::write(payload.len() << 4 | flags, output);
        varint::write(self.original_len, output);
        *chain = Chain(chain.carry().wrapping_add(self.checksum));
        output.extend(chain.0.to_le_bytes());
        output.extend_from_slice(payload);
    }
}

/// Splits a stream into frame headers and blocks.
pub struct FrameReader<R> {
    input: R,
    chain: Chain,
    /// How many bytes have been read.
    pub position: u64,
}

impl<R: BufRead> FrameReader<R> {
    pub fn new(input: R) -> Self {
        Self { input, chain: Chain::default(), position: 0 }
    }

    fn read_exact(&mut self, buffer: &mut [u8]) -> Result<()> {
        self.position += buffer.len() as u64;
        self.input.read_exact(buffer).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => Error::Truncated,
            _ => Error::Read(cause),
        })
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    fn number(&mut self) -> Result<usize> {
        varint::read(|| self.bytes().map(|[byte]| byte))
    }

    /// The next frame's header, or `None` at the end of a stream that has had a frame.
    pub fn frame(&mut self) -> Result<Option<FrameHeader>> {
        let is_first = self.position == 0;
        let (mut magic, mut len) = ([0; 3], 0);
        for (slot, byte) in magic.iter_mut().zip(self.input.by_ref().bytes()) {
            *slot = byte.map_err(Error::Read)?;
            len += 1;
        }
        self.position += len as u64;
        match &magic[..len] {
            [] if is_first => return Err(Error::Empty),
            [] => return Ok(None),
            start if MAGIC.starts_with(start) => {}
            _ if is_first => {
                let other = OTHER_FORMATS.iter().find(|(start, _)| *start == magic);
                return Err(Error::NotSqueeze { looks_like: other.map(|&(_, name)| name) });
            }
            _ => return Err(Error::TrailingData),
        }
        let [byte] = self.bytes()?;
        let method = match (byte >> 4, byte & 15) {
            (VERSION, 1) => Method::Tokens,
            (VERSION, 2) => Method::Plain,
            (VERSION, 3) => Method::Words,
            (VERSION, 4) => Method::Lz78,
            (VERSION, method) => return Err(Error::UnknownMethod(method)),
            (version, _) => return Err(Error::UnsupportedVersion(version)),
        };
        let model = match method {
            Method::Tokens | Method::Plain => Some(ModelId(u32::from_le_bytes(self.bytes()?))),
            Method::Words | Method::Lz78 => None,
        };
        self.chain = Chain::default();
        Ok(Some(FrameHeader { method, model }))
    }

    /// The next block of a frame with this method. Its payload replaces `payload`.
    pub fn block(&mut self, method: Method, payload: &mut Vec<u8>) -> Result<BlockHeader> {
        let (first, original_len) = (self.number()?, self.number()?);
        let (payload_len, crlf, is_last) = (first >> 4, first & 2 != 0, first & 1 != 0);
        let kind = match (first >> 2 & 3, method) {
            (_, Method::Plain | Method::Words | Method::Lz78) if crlf => None,
            (0, _) => Some(Kind::Stored),
            (1, _) => Some(Kind::Coded),
            (2, Method::Tokens) => Some(Kind::Deflated),
            _ => None,
        };
        let kind = kind.ok_or(Error::Damaged("a block is of an unknown kind"))?;
        if original_len > MAX_BLOCK_BYTES || payload_len > original_len {
            return Err(Error::Damaged("a block claims an impossible size"));
        }
        let stored = u32::from_le_bytes(self.bytes()?);
        let checksum = stored.wrapping_sub(self.chain.carry());
        self.chain = Chain(stored);
        payload.resize(payload_len, 0);
        self.read_exact(payload)?;
        Ok(BlockHeader { form: Form { kind, crlf }, is_last, original_len, checksum })
    }
}
