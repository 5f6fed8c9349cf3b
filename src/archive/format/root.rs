//! The root, which is read on opening: where every sheet, group, block and page lies.

use std::ops::Range;

use super::chunk::{MIN_OVERHEAD, Place};
use super::header::HEADER_BYTES;
use super::numbers::{self, Fields};
use super::page::MAX_PAGE_MEMBERS;
use crate::archive::member::{self, MAX_NAME_BYTES};
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::adaptive::MAX_TEXT_BYTES;

/// Enough for 30 million blocks.
pub const MAX_ROOT_BYTES: usize = 256 << 20;
pub const MAX_SHEETS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ModelName {
    Builtin(ModelId),
    Stored(usize),
}

/// Blocks that share a model and a history, and lie one after another.
#[derive(Clone)]
pub struct Group {
    pub model: ModelName,
    pub history: Option<Place>,
    pub filters: Option<Place>,
    pub blocks: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Block {
    pub place: Place,
    /// Of its text, among the texts of all blocks.
    pub position: u64,
    pub text_len: u32,
    pub group: u32,
}

impl Block {
    pub fn end(&self) -> u64 {
        self.position + u64::from(self.text_len)
    }
}

#[derive(Clone)]
pub struct Page {
    pub place: Place,
    pub members: usize,
    pub first_name: Box<[u8]>,
}

#[derive(Clone, Default)]
pub struct Root {
    pub sheets: Vec<Place>,
    pub groups: Vec<Group>,
    pub blocks: Vec<Block>,
    pub pages: Vec<Page>,
}

impl Root {
    pub fn text_len(&self) -> u64 {
        self.blocks.last().map_or(0, Block::end)
    }

    /// The block that holds a position, or the number of blocks.
    pub fn block_at(&self, position: u64) -> usize {
        self.blocks.partition_point(|block| block.end() <= position)
    }

    /// The blocks that hold some of a stretch.
    pub fn blocks_of(&self, stretch: Range<u64>) -> Range<usize> {
        if stretch.is_empty() {
            return 0..0;
        }
        let first = self.block_at(stretch.start);
        first
            ..first + self.blocks[first..].iter().take_while(|it| it.position < stretch.end).count()
    }

    /// The only page that can hold a name.
    pub fn page_of(&self, name: &[u8]) -> usize {
        let is_before = |page: &Page| member::compare(&page.first_name, name).is_le();
        self.pages.partition_point(is_before).saturating_sub(1)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut text = Vec::new();
        let count = |count: usize, text: &mut Vec<u8>| numbers::write(count as u64, text);
        let place = |place: Option<Place>, text: &mut Vec<u8>| match place {
            Some(place) => {
                [place.len, place.offset].into_iter().for_each(|it| numbers::write(it, text))
            }
            None => text.push(0),
        };
        count(self.sheets.len(), &mut text);
        self.sheets.iter().for_each(|&sheet| place(Some(sheet), &mut text));
        count(self.groups.len(), &mut text);
        for group in &self.groups {
            match group.model {
                ModelName::Builtin(id) => text.extend([0].into_iter().chain(id.0.to_le_bytes())),
                ModelName::Stored(sheet) => count(sheet + 1, &mut text),
            }
            place(group.history, &mut text);
            place(group.filters, &mut text);
            let blocks = &self.blocks[group.blocks.clone()];
            numbers::write(blocks[0].place.offset, &mut text);
            count(blocks.len(), &mut text);
            for block in blocks {
                numbers::write(block.place.len, &mut text);
                numbers::write(block.text_len.into(), &mut text);
            }
        }
        count(self.pages.len(), &mut text);
        for page in &self.pages {
            place(Some(page.place), &mut text);
            count(page.members, &mut text);
            text.extend(page.first_name.iter().chain(&[0]));
        }
        text
    }

    /// All that the root names must lie before `end`. Its memory is thereby bound to the file's size.
    pub fn decode(text: &[u8], end: u64) -> Result<Self> {
        let mut reader = RootReader { fields: Fields(text), end, root: Self::default() };
        for _ in 0..reader.fields.at_most(MAX_SHEETS)? {
            let sheet = reader.place()?.ok_or(OUTSIDE)?;
            if reader.root.sheets.last().is_some_and(|last| last.end() > sheet.offset) {
                return Err(OVERLAP);
            }
            reader.root.sheets.push(sheet);
        }
        for _ in 0..reader.fields.count()? {
            reader.group()?;
        }
        for _ in 0..reader.fields.at_most((end / MIN_OVERHEAD).try_into().unwrap_or(usize::MAX))? {
            reader.page()?;
        }
        reader.fields.end().map(|()| reader.root)
    }
}

const OUTSIDE: Error = Error::Damaged("the index points outside the archive");
const OVERLAP: Error = Error::Damaged("chunks overlap");
const EMPTY: Error = Error::Damaged("a group, block or page is empty");

struct RootReader<'a> {
    fields: Fields<'a>,
    end: u64,
    root: Root,
}

impl RootReader<'_> {
    fn checked(&self, offset: u64, len: u64) -> Result<Place> {
        let is_inside = offset >= HEADER_BYTES && offset.saturating_add(len) <= self.end;
        if is_inside && len >= MIN_OVERHEAD { Ok(Place { offset, len }) } else { Err(OUTSIDE) }
    }

    fn place(&mut self) -> Result<Option<Place>> {
        let len @ 1.. = self.fields.number()? else { return Ok(None) };
        let offset = self.fields.number()?;
        self.checked(offset, len).map(Some)
    }

    fn group(&mut self) -> Result<()> {
        let model = match self.fields.at_most(self.root.sheets.len())? {
            0 => ModelName::Builtin(ModelId(u32::from_le_bytes(self.fields.array()?))),
            sheet => ModelName::Stored(sheet - 1),
        };
        let (history, filters) = (self.place()?, self.place()?);
        let (mut offset, count) = (self.fields.number()?, self.fields.count()?);
        if self.root.blocks.last().is_some_and(|last| last.place.end() > offset) {
            return Err(OVERLAP);
        }
        let (first, group) = (self.root.blocks.len(), self.root.groups.len() as u32);
        for _ in 0..count {
            let (len, text_len) = (self.fields.number()?, self.fields.at_most(MAX_TEXT_BYTES)?);
            let (place, position) = (self.checked(offset, len)?, self.root.text_len());
            self.root.blocks.push(Block { place, position, text_len: text_len as u32, group });
            offset = place.end();
        }
        if count == 0 || self.root.blocks[first..].iter().any(|block| block.text_len == 0) {
            return Err(EMPTY);
        }
        self.root.groups.push(Group { model, history, filters, blocks: first..first + count });
        Ok(())
    }

    fn page(&mut self) -> Result<()> {
        let place = self.place()?.ok_or(OUTSIDE)?;
        let members @ 1.. = self.fields.at_most(MAX_PAGE_MEMBERS)? else { return Err(EMPTY) };
        let first_name = self.fields.until_nul()?;
        let is_after = |last: &Page| member::compare(&last.first_name, first_name).is_lt();
        if first_name.len() > MAX_NAME_BYTES || !self.root.pages.last().is_none_or(is_after) {
            return Err(Error::Damaged("the names are out of order"));
        }
        self.root.pages.push(Page { place, members, first_name: first_name.into() });
        Ok(())
    }
}
