//! A second reader, written from docs/archive-format.md alone, to show that the page is complete.
//! It is plain rather than fast, reads all of an archive at once, and also checks what only a
//! writer must get right: tags, filters, parity and whole lines. This file reads the header and the roots.

mod deflate;
mod fields;
mod filters;
mod page;
mod recipes;
mod steps;
mod trees;

use std::collections::BTreeMap;
use std::sync::Mutex;

use fields::{Fields, require};
use squeeze::{BuiltinModel, ModelId};
pub use steps::rebuild;
use twox_hash::XxHash3_64;

pub use crate::common::Entry;
use crate::library::reference::adaptive::{self, Sheets};
use crate::library::reference::{Sheet, mixing};

const MIB: u64 = 1 << 20;

struct Chunk<'a> {
    method: u8,
    payload: &'a [u8],
    text_length: u64,
    text_checksum: u64,
}

/// By their offsets and lengths.
type Chunks<'a> = BTreeMap<(u64, u64), Chunk<'a>>;

/// What the roots read so far have named.
#[derive(Default)]
struct Parts<'a> {
    is_second: bool,
    sheets: Vec<Sheet>,
    blocks: Vec<Vec<u8>>,
    /// Each with its number of recipes.
    books: Vec<(Vec<u8>, u64)>,
    /// Those of the members, and those of the originals.
    pages: [Vec<PageEntry<'a>>; 2],
}

struct PageEntry<'a> {
    place: (u64, u64),
    count: u64,
    first_name: &'a [u8],
    base: Option<u64>,
    ranges: Vec<(u64, u64)>,
}

/// The members, or `None` if the archive breaks a rule.
pub fn read(file: &[u8]) -> Option<Vec<Entry>> {
    read_indexes(file).map(|[members, _]| members)
}

/// Its name, the SHA-256 that is stated, and the bytes that its record makes.
type Original = (Vec<u8>, String, Vec<u8>);

pub fn originals(file: &[u8]) -> Option<Vec<Original>> {
    let [members, entries] = read_indexes(file)?;
    let original = |entries: &[Entry]| {
        let [link, corrections, rest, steps] = entries else { return None };
        for (part, name) in [(corrections, "/corrections"), (rest, "/rest"), (steps, "/steps")] {
            require(part.kind == "file" && part.name == [&link.name, name.as_bytes()].concat())?;
        }
        let (mut release, fields) = (Vec::new(), str::from_utf8(&link.data).ok()?);
        let fields: Vec<&str> = fields.splitn(4, ' ').collect();
        if let [_, _, count, suffix] = fields[..] {
            let folder = link.name.strip_suffix(suffix.as_bytes())?;
            for member in &members {
                let name = member.name.strip_prefix(b"./").unwrap_or(&member.name);
                if let Some(name @ [] | [b'/', name @ ..]) = name.strip_prefix(folder) {
                    release.push(Entry { name: name.into(), ..member.clone() });
                }
            }
            require(release.len().to_string() == count)?;
        }
        let bytes = rebuild(&release, &corrections.data, &rest.data, &steps.data)?;
        require(link.kind == "link" && bytes.len().to_string() == *fields.get(1)?)?;
        Some((link.name.clone(), fields[0].into(), bytes))
    };
    entries.chunks(4).map(original).collect()
}

fn read_indexes(file: &[u8]) -> Option<[Vec<Entry>; 2]> {
    let mut header = Fields(file);
    require(header.take(4)? == [0xF9, 0x53, 0x41, 0x52])?;
    let version = header.fixed(4).filter(|version| [1, 2, 4].contains(version))?.min(2);
    let (committed, root) = (header.fixed(8)?, header.fixed(8)?);
    require(header.fixed(8)? == XxHash3_64::oneshot(&file[..24]))?;
    require(version == 1 || header.take(32)? == &file[..32])?;
    let chunks = cut_into_chunks(file.get(..committed as usize)?, 32 * version as usize)?;

    let (mut roots, mut next) = (Vec::new(), Some((root, committed.checked_sub(root)?)));
    while let Some(place) = next {
        let text = chunks.get(&place)?.text(256 * MIB)?;
        next = None;
        if version == 2 {
            check_parity(file, place, &chunks)?;
            next = Fields(&text).place()?;
            require(next.is_none_or(|parent| parent.0 < place.0))?;
        }
        roots.push(text);
    }
    let mut parts = Parts { is_second: version == 2, ..Parts::default() };
    for root in roots.iter().rev() {
        parts.read_root(Fields(root), &chunks)?;
    }
    Some([parts.entries(0, &chunks)?, parts.entries(1, &chunks)?])
}

fn check_parity(file: &[u8], (offset, length): (u64, u64), chunks: &Chunks) -> Option<()> {
    let mut parity = vec![0; length.div_ceil(8) as usize];
    for (index, byte) in file[offset as usize..][..length as usize].iter().enumerate() {
        parity[index % length.div_ceil(8) as usize] ^= byte;
    }
    let stored = chunks.range(..(offset, 0)).next_back()?.1;
    require(stored.method == 0 && stored.text(256 * MIB)? == parity)
}

impl<'a> Parts<'a> {
    fn read_root(&mut self, mut root: Fields<'a>, chunks: &Chunks) -> Option<()> {
        if self.is_second {
            let (_parent, _commits, _digest) = (root.place()?, root.varint()?, root.fixed(4)?);
        }
        for _ in 0..root.varint().filter(|&count| count <= 64)? {
            self.sheets.push(Sheet::parse(&chunks.get(&root.place()??)?.text(64 * MIB)?)?);
        }
        for _ in 0..root.varint()? {
            let blocks = read_group(&mut root, chunks, self)?;
            self.blocks.extend(blocks);
        }
        if self.is_second {
            for _ in 0..root.varint()? {
                let (head, first, count) = (root.place()??, root.varint()?, root.varint()?);
                let after = chunks.range(head..).map(|(_, chunk)| chunk.text(16 * MIB));
                filters::check_table(
                    after,
                    self.blocks.get(first as usize..)?.get(..count as usize)?,
                )?;
            }
            for _ in 0..root.varint()? {
                self.books.push((chunks.get(&root.place()??)?.text(16 * MIB)?, root.varint()?));
            }
            for _ in 0..root.varint()? {
                let offset = root.varint()?;
                self.pages.iter_mut().for_each(|it| it.retain(|page| page.place.0 != offset));
            }
        }
        self.read_entries(0, &mut root)?;
        if self.is_second && !root.0.is_empty() {
            require(self.read_entries(1, &mut root)? > 0)?;
        }
        require(root.0.is_empty())
    }

    /// Returns how many there were.
    fn read_entries(&mut self, index: usize, root: &mut Fields<'a>) -> Option<u64> {
        let entries = root.varint()?;
        for _ in 0..entries {
            let (place, count, first_name) = (root.place()??, root.varint()?, root.string()?);
            let mut page = PageEntry { place, count, first_name, base: None, ranges: Vec::new() };
            if self.is_second {
                page.base = Some(root.varint()?).filter(|&it| it > 0).map(|it| place.0 - it);
                for _ in 0..root.varint()? {
                    let start = page.ranges.last().map_or(0, |last| last.1) + root.varint()?;
                    page.ranges.push((start, start + root.varint()?));
                }
            }
            self.pages[index].push(page);
        }
        Some(entries)
    }

    fn entries(&mut self, index: usize, chunks: &Chunks) -> Option<Vec<Entry>> {
        let (stream, mut made) = (self.blocks.concat(), Vec::new());
        for (text, count) in &self.books {
            recipes::read(text, *count, &stream, &mut made)?;
        }
        if self.is_second {
            self.pages[index].sort_by_key(|page| page::key(page.first_name));
        }
        let text = |place| chunks.get(&place)?.text(MIB);
        let sources = page::Sources { stream: &stream, made: &made, text: &text };
        let position = |block: u64| {
            self.blocks[..block as usize].iter().map(|it| it.len() as u64).sum::<u64>()
        };
        let mut entries = Vec::new();
        for page in &self.pages[index] {
            let (members, base) =
                page::read(page.place, (!self.is_second).then_some(page.count), &sources)?;
            require(members.len() as u64 == page.count && page.count <= 4096 && base == page.base)?;
            require(members.first()?.0.name == page.first_name)?;
            let ranges: Vec<_> =
                page.ranges.iter().map(|it| (position(it.0), position(it.1))).collect();
            for (entry, home) in members {
                let is_listed = |start: u64| {
                    ranges.iter().any(|it| it.0 <= start && start + entry.data.len() as u64 <= it.1)
                };
                let has_content = entry.kind == "file" && !entry.data.is_empty();
                require(
                    ranges.is_empty()
                        || !has_content
                        || matches!(home, page::Home::Position(start) if is_listed(start)),
                )?;
                entries.push(entry);
            }
        }
        let is_sorted =
            entries.is_sorted_by(|one, next| page::key(&one.name) < page::key(&next.name));
        require(is_sorted).map(|()| entries)
    }
}

fn cut_into_chunks(archive: &[u8], start: usize) -> Option<Chunks<'_>> {
    let (mut chunks, mut input) = (Chunks::new(), Fields(archive.get(start..)?));
    while !input.0.is_empty() {
        let offset = archive.len() - input.0.len();
        let (method, payload_length) = (input.take(1)?[0], input.varint()?);
        let (text_length, payload) = (input.varint()?, input.take(payload_length)?);
        let text_checksum = input.fixed(4)?;
        let summed = &archive[offset..archive.len() - input.0.len()];
        require(
            input.fixed(4)? == XxHash3_64::oneshot_with_seed(offset as u64, summed) % (1 << 32),
        )?;
        let chunk = Chunk { method, payload, text_length, text_checksum };
        chunks.insert((offset as u64, summed.len() as u64 + 4), chunk);
    }
    Some(chunks)
}

impl Chunk<'_> {
    fn text(&self, limit: u64) -> Option<Vec<u8>> {
        require(self.text_length <= limit)?;
        self.checked(match self.method {
            0 => self.payload.to_vec(),
            1 => fields::inflate(self.payload, self.text_length)?,
            6 => {
                let own = built_in(0x1DE6_581E)?;
                mixing::decode(
                    Sheets { own, built_in: &[] },
                    &[],
                    self.payload,
                    self.text_length as usize,
                )?
            }
            _ => return None,
        })
    }

    fn checked(&self, text: Vec<u8>) -> Option<Vec<u8>> {
        let checksum = XxHash3_64::oneshot(&text) % (1 << 32);
        require(text.len() as u64 == self.text_length && checksum == self.text_checksum)
            .map(|()| text)
    }
}

/// Each is parsed once, as an archive may name it in hundreds of groups.
fn built_in(id: u32) -> Option<&'static Sheet> {
    static PARSED: Mutex<BTreeMap<u32, &Sheet>> = Mutex::new(BTreeMap::new());
    let model = BuiltinModel::with_id(ModelId(id))?;
    let parse = || &*Box::leak(Box::new(Sheet::built_in(model)));
    Some(*PARSED.lock().unwrap().entry(id).or_insert_with(parse))
}

/// The texts of the group's blocks.
fn read_group(root: &mut Fields, chunks: &Chunks, parts: &Parts) -> Option<Vec<Vec<u8>>> {
    let sheet = match root.varint()? {
        0 => built_in(root.fixed(4)? as u32)?,
        number => parts.sheets.get(number as usize - 1)?,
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
    let filters = if parts.is_second { None } else { root.place()? };
    let (mut offset, mut blocks) = (root.varint()?, Vec::new());
    for _ in 0..root.varint().filter(|&count| count > 0)? {
        let (length, text_length) = (root.varint()?, root.varint()?);
        let chunk = chunks.get(&(offset, length))?;
        require(chunk.text_length == text_length && (1..=32 * MIB).contains(&text_length))?;
        blocks.push(match chunk.method {
            5 => chunk.checked(adaptive::decode(
                sheets,
                &history,
                chunk.payload,
                text_length as usize,
            )?)?,
            6 if parts.is_second => {
                chunk.checked(mixing::decode(sheets, &[], chunk.payload, text_length as usize)?)?
            }
            7 if parts.is_second => {
                let (id, payload) = chunk.payload.split_first_chunk()?;
                require(sheet.counts_id() == Some(u32::from_le_bytes(*id)))?;
                let length = text_length as usize;
                chunk.checked(mixing::decode(sheets, &sheet.tables, payload, length)?)?
            }
            _ => chunk.text(32 * MIB)?,
        });
        offset += length;
    }
    if let Some(place) = filters {
        filters::check(&chunks.get(&place)?.text(16 * MIB)?, &blocks)?;
    }
    Some(blocks)
}
