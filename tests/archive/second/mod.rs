//! A second reader, written from docs/archive-format.md alone, to show that the page is complete.
//! It is plain rather than fast, reads all of an archive at once, and also checks what only a
//! writer must get right: the tags and the filters. This file reads the header and the root.

mod fields;
mod filters;
mod page;

use std::collections::BTreeMap;

use fields::{Fields, require};
use squeeze::{BuiltinModel, ModelId};
use twox_hash::XxHash3_64;

use crate::library::reference::Sheet;
use crate::library::reference::adaptive::{self, Sheets};

const MIB: u64 = 1 << 20;

#[derive(PartialEq)]
pub struct Entry {
    pub name: Vec<u8>,
    pub kind: &'static str,
    pub mode: u64,
    pub time: (i64, u64),
    /// A file's content, or a link's target.
    pub data: Vec<u8>,
}

struct Chunk<'a> {
    method: u8,
    payload: &'a [u8],
    text_length: u64,
    text_checksum: u64,
}

/// By their offsets and lengths.
type Chunks<'a> = BTreeMap<(u64, u64), Chunk<'a>>;

/// The members, or `None` if the archive breaks a rule.
pub fn read(file: &[u8]) -> Option<Vec<Entry>> {
    let mut header = Fields(file);
    require(header.take(4)? == [0xF9, 0x53, 0x41, 0x52] && header.fixed(4)? == 1)?;
    let (committed, root) = (header.fixed(8)?, header.fixed(8)?);
    require(header.fixed(8)? == XxHash3_64::oneshot(&file[..24]))?;
    let mut chunks = cut_into_chunks(file.get(..committed as usize)?)?;
    let root = chunks.remove(&(root, committed.checked_sub(root)?))?.text(256 * MIB)?;
    let mut root = Fields(&root);

    let mut sheets = Vec::new();
    for _ in 0..root.varint().filter(|&count| count <= 64)? {
        sheets.push(Sheet::parse(&chunks.get(&root.place()??)?.text(64 * MIB)?)?);
    }
    let mut stream = Vec::new();
    for _ in 0..root.varint()? {
        stream.extend(read_group(&mut root, &chunks, &sheets)?);
    }
    let mut entries = Vec::new();
    for _ in 0..root.varint()? {
        let (place, count, first_name) = (root.place()??, root.varint()?, root.string()?);
        let page = page::read(&chunks.get(&place)?.text(MIB)?, count, &stream)?;
        require(count <= 4096 && page.first()?.name == first_name)?;
        entries.extend(page);
    }
    let is_sorted = entries.is_sorted_by(|one, next| page::key(&one.name) < page::key(&next.name));
    require(is_sorted && root.0.is_empty()).map(|()| entries)
}

fn cut_into_chunks(archive: &[u8]) -> Option<Chunks<'_>> {
    let (mut chunks, mut input) = (Chunks::new(), Fields(archive.get(32..)?));
    while !input.0.is_empty() {
        let offset = archive.len() - input.0.len();
        let (method, payload_length) = (input.take(1)?[0], input.varint()?);
        let (text_length, payload) = (input.varint()?, input.take(payload_length)?);
        let text_checksum = input.fixed(4)?;
        let sealed = &archive[offset..archive.len() - input.0.len()];
        require(
            input.fixed(4)? == XxHash3_64::oneshot_with_seed(offset as u64, sealed) % (1 << 32),
        )?;
        let chunk = Chunk { method, payload, text_length, text_checksum };
        chunks.insert((offset as u64, sealed.len() as u64 + 4), chunk);
    }
    Some(chunks)
}

impl Chunk<'_> {
    fn text(&self, limit: u64) -> Option<Vec<u8>> {
        require(self.text_length <= limit)?;
        self.checked(match self.method {
            0 => self.payload.to_vec(),
            1 => fields::inflate(self.payload, self.text_length)?,
            _ => return None,
        })
    }

    fn checked(&self, text: Vec<u8>) -> Option<Vec<u8>> {
        let checksum = XxHash3_64::oneshot(&text) % (1 << 32);
        require(text.len() as u64 == self.text_length && checksum == self.text_checksum)
            .map(|()| text)
    }
}

/// The group's part of the stream.
fn read_group(root: &mut Fields, chunks: &Chunks, sheets: &[Sheet]) -> Option<Vec<u8>> {
    let builtin;
    let sheet = match root.varint()? {
        0 => {
            builtin = Sheet::parse(BuiltinModel::with_id(ModelId(root.fixed(4)? as u32))?.sheet())?;
            &builtin
        }
        number => sheets.get(number as usize - 1)?,
    };
    let sheets = Sheets { own: sheet, built_in: &[] };
    let history = match root.place()? {
        Some(place) => {
            let chunk =
                chunks.get(&place).filter(|it| it.method == 5 && it.text_length <= 4 * MIB)?;
            adaptive::history(sheets, chunk.payload, chunk.text_length as usize)?
        }
        None => Vec::new(),
    };
    let (filters, mut offset, mut blocks) = (root.place()?, root.varint()?, Vec::new());
    for _ in 0..root.varint().filter(|&count| count > 0)? {
        let (length, text_length) = (root.varint()?, root.varint()?);
        let chunk = chunks.get(&(offset, length))?;
        require(chunk.text_length == text_length && (1..=8 * MIB).contains(&text_length))?;
        blocks.push(match chunk.method {
            5 => chunk.checked(adaptive::decode(
                sheets,
                &history,
                chunk.payload,
                text_length as usize,
            )?)?,
            _ => chunk.text(8 * MIB)?,
        });
        offset += length;
    }
    if let Some(place) = filters {
        filters::check(&chunks.get(&place)?.text(16 * MIB)?, &blocks)?;
    }
    Some(blocks.concat())
}
