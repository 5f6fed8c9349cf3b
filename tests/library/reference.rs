//! A second decoder, written from docs/format.md alone, to show that the document is complete.
//! It is plain rather than fast. This file reads frames and blocks.
//!
//! `Sheet::parse` takes only ASCII with LF line ends. It leaves out byte-order marks, UTF-16, the
//! legacy forms of plain tokens, and the size limits of docs/usage.md.

pub mod adaptive;
mod huffman;
mod input;
mod lz78;
pub mod mixing;
mod plain;
mod segment;
mod sheet;
mod tokens;
mod words;

use input::Bytes;
use sheet::Model;
pub use sheet::Sheet;

const MAGIC: [u8; 3] = [0xF9, 0x53, 0x51];
const CHECKSUM_FACTOR: u32 = 0x9E37_79B1;

enum Method<'a> {
    Tokens(&'a tokens::Model),
    Plain(&'a plain::Model),
    Words,
    Lz78,
    Adaptive(adaptive::Sheets<'a>),
    /// With the tables of counted contexts in method 7, and none in method 6.
    Mixing(adaptive::Sheets<'a>, &'a [Vec<u8>]),
}

/// The original bytes, or `None` if the stream breaks a rule or its sheet is not given.
pub fn decode(stream: &[u8], sheets: &[Sheet]) -> Option<Vec<u8>> {
    let mut input = Bytes(stream);
    let mut original = Vec::new();
    loop {
        original.extend(read_frame(&mut input, sheets)?);
        if input.0.is_empty() {
            return Some(original);
        }
    }
}

fn read_frame(input: &mut Bytes, sheets: &[Sheet]) -> Option<Vec<u8>> {
    require(input.take(MAGIC.len())? == MAGIC)?;
    let method = read_method(input, sheets)?;
    let mut original = Vec::new();
    let mut previous_checksum = 0u32;
    loop {
        let head = input.varint_of(if matches!(method, Method::Mixing(..)) { 5 } else { 4 })?;
        let length = input.varint()?;
        let checksum = input.u32()?;
        let payload = input.take(head / 16)?;
        let (kind, crlf, last) = (head / 4 % 4, head & 2 != 0, head & 1 != 0);
        let most = match method {
            Method::Mixing(..) => 32 << 20,
            Method::Adaptive(_) => 8 << 20,
            _ => 4 << 20,
        };
        require(payload.len() <= length && length <= most)?;

        let block = decode_block(&method, kind, crlf, payload, length)?;
        require(block.len() == length)?;
        let carried = previous_checksum.wrapping_mul(CHECKSUM_FACTOR);
        require(checksum == carried.wrapping_add(hash(&block)))?;
        previous_checksum = checksum;
        original.extend(block);
        if last {
            return Some(original);
        }
    }
}

fn read_method<'a>(input: &mut Bytes, sheets: &'a [Sheet]) -> Option<Method<'a>> {
    let version_and_method = input.byte()?;
    require(version_and_method / 16 == 1)?;
    match version_and_method % 16 {
        method @ (1 | 2 | 5 | 6) => {
            let id = input.u32()?;
            let own = sheets.iter().find(|sheet| sheet.id() == id)?;
            match (method, &own.model) {
                (5, Model::Full(_)) => {
                    Some(Method::Adaptive(adaptive::Sheets { own, built_in: sheets }))
                }
                (6, Model::Full(_)) => {
                    Some(Method::Mixing(adaptive::Sheets { own, built_in: sheets }, &[]))
                }
                (1, Model::Full(model)) => Some(Method::Tokens(model)),
                (2, Model::Plain(model)) => Some(Method::Plain(model)),
                _ => None,
            }
        }
        7 => {
            let ids = (input.u32()?, Some(input.u32()?));
            let own = sheets.iter().find(|sheet| (sheet.id(), sheet.counts_id()) == ids)?;
            Some(Method::Mixing(adaptive::Sheets { own, built_in: sheets }, &own.tables))
        }
        3 => Some(Method::Words),
        4 => Some(Method::Lz78),
        _ => None,
    }
}

/// The result may differ from `length`, which the caller checks once for all methods.
fn decode_block(
    method: &Method,
    kind: usize,
    crlf: bool,
    payload: &[u8],
    length: usize,
) -> Option<Vec<u8>> {
    require(!crlf || matches!(method, Method::Tokens(_)))?;
    let text = match (kind, method) {
        (0, _) => payload.to_vec(),
        (1, Method::Tokens(model)) => model.decode(payload, length)?,
        (1, Method::Plain(model)) => model.decode(payload, length)?,
        (1, Method::Words) => words::decode(payload, length)?,
        (1, Method::Lz78) => lz78::decode(payload, length)?,
        (1, Method::Adaptive(sheets)) => adaptive::decode(*sheets, &[], payload, length)?,
        (1, Method::Mixing(sheets, tables)) => mixing::decode(*sheets, tables, payload, length)?,
        (2, Method::Tokens(_)) => {
            let mut input = Bytes(payload);
            let text = input.inflate(length)?;
            require(input.0.is_empty())?;
            text
        }
        _ => return None,
    };
    Some(if crlf { with_crlf(&text) } else { text })
}

fn with_crlf(text: &[u8]) -> Vec<u8> {
    text.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

fn hash(bytes: &[u8]) -> u32 {
    twox_hash::XxHash3_64::oneshot(bytes) as u32
}

/// Lets `?` refuse input that breaks a rule.
fn require(rule_holds: bool) -> Option<()> {
    rule_holds.then_some(())
}
