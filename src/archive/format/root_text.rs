//! Writes and reads the root, the archive's directory. In format 2 each append writes a root that
//! names only what was added since an earlier one, its parent.

use std::collections::HashSet;
use std::ops::Range;

use super::Version;
use super::chunk::{self, MIN_OVERHEAD, OUTSIDE, Place};
use super::header::Header;
use super::numbers::{self, Fields};
use super::page::MAX_PAGE_MEMBERS;
use super::parity;
use super::recipe::MAX_BOOK_RECIPES;
use super::root::{Block, Book, Group, Index, Link, ModelName, Page, Root, Table};
use super::root::{MAX_BLOCK_RUNS, MAX_ROOT_BYTES, MAX_SHEETS};
use crate::archive::member::MAX_NAME_BYTES;
use crate::archive::names;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::{adaptive, mixing};

pub const MAX_CHAIN: usize = 256;

const OVERLAP: Error = Error::Damaged("chunks overlap");
const EMPTY: Error = Error::Damaged("a group, block or page is empty");
const DISORDER: Error = Error::Damaged("the names are out of order");

/// The text of a root that follows `root.chain`, and stands for `link`.
pub fn encode(root: &Root, link: &Link) -> Vec<u8> {
    let parent = root.chain.last().map(|parent| parent.place);
    let since = parent.map_or(0, Place::end);
    let mut writer = RootWriter { text: Vec::new(), root };
    let is_second = root.version == Version::Two;
    if is_second {
        writer.place(parent);
        writer.number(link.commits);
        writer.text.extend(root.digest.to_le_bytes());
    }
    let sheets = root.sheets.iter().filter(|sheet| sheet.offset >= since);
    writer.list(sheets, |writer, &sheet| writer.place(Some(sheet)));
    let groups = root.groups.iter().filter(|it| root.blocks[it.blocks.start].place.offset >= since);
    writer.list(groups, RootWriter::group);
    if is_second {
        writer.list(root.tables.iter().filter(|it| it.head.offset >= since), |writer, table| {
            writer.place(Some(table.head));
            writer.stretch(&table.blocks, 0);
        });
        writer.list(root.books.iter().filter(|it| it.place.offset >= since), |writer, book| {
            writer.place(Some(book.place));
            writer.number(book.recipes.end - book.recipes.start);
        });
        writer.list(link.dropped.iter(), |writer, &offset| writer.number(offset));
    }
    writer.list(root.pages.iter().filter(|it| it.place.offset >= since), RootWriter::page);
    let originals = root.original_pages.iter().filter(|it| it.place.offset >= since);
    if originals.clone().next().is_some() {
        writer.list(originals, RootWriter::page);
    }
    writer.text
}

/// Whether one root that named all of `root`, and these pages too, would have at most `most` bytes.
/// That is encoded only if an upper bound does not settle it.
pub fn fits<'a>(root: &Root, more: impl Iterator<Item = &'a Page> + Clone, most: usize) -> bool {
    /// No entry has more than six varints, beside a page's name and runs.
    const ENTRY_BYTES: usize = 64;
    let Root { sheets, groups, blocks, tables, books, .. } = root;
    let entries = 2 + sheets.len() + groups.len() + blocks.len() + tables.len() + books.len();
    let page_bytes =
        |page: &Page| page.first_name.len() + ENTRY_BYTES * (1 + page.block_runs.len());
    let own = || root.pages.iter().chain(&root.original_pages);
    let whole = || Root {
        pages: own().cloned().chain(more.clone().cloned()).collect(),
        chain: Vec::new(),
        ..root.without_pages()
    };
    let pages: usize = own().map(page_bytes).chain(more.clone().map(page_bytes)).sum();
    ENTRY_BYTES * entries + pages <= most || encode(&whole(), &Link::default()).len() <= most
}

struct RootWriter<'a> {
    text: Vec<u8>,
    root: &'a Root,
}

impl RootWriter<'_> {
    fn number(&mut self, number: u64) {
        numbers::write(number, &mut self.text);
    }

    fn place(&mut self, place: Option<Place>) {
        chunk::write_place(place, &mut self.text);
    }

    fn list<T>(
        &mut self,
        items: impl Iterator<Item = T> + Clone,
        mut write: impl FnMut(&mut Self, T),
    ) {
        self.number(items.clone().count() as u64);
        items.for_each(|item| write(self, item));
    }

    fn stretch(&mut self, blocks: &Range<usize>, after: usize) {
        self.number((blocks.start - after) as u64);
        self.number(blocks.len() as u64);
    }

    fn group(&mut self, group: &Group) {
        match group.model {
            ModelName::Builtin(id) => self.text.extend([0].into_iter().chain(id.0.to_le_bytes())),
            ModelName::Stored(sheet) => self.number(sheet as u64 + 1),
        }
        self.place(group.history);
        if self.root.version == Version::One {
            self.place(group.filters);
        }
        let blocks = &self.root.blocks[group.blocks.clone()];
        self.number(blocks[0].place.offset);
        self.list(blocks.iter(), |writer, block| {
            writer.number(block.place.len);
            writer.number(block.text_len.into());
        });
    }

    fn page(&mut self, page: &Page) {
        self.place(Some(page.place));
        self.number(page.members as u64);
        numbers::write_string(&page.first_name, &mut self.text);
        if self.root.version == Version::Two {
            self.number(page.base.map_or(0, |base| page.place.offset - base));
            let mut after = 0;
            self.list(page.block_runs.iter(), |writer, blocks| {
                writer.stretch(blocks, std::mem::replace(&mut after, blocks.end));
            });
        }
    }
}

/// Reads the root that the header names, and its ancestors.
pub fn read(source: &dyn ReadAt, header: Header) -> Result<Root> {
    let Header { version, lists_originals, .. } = header;
    let mut root = Root { version, lists_originals, ..Root::default() };
    if header.version == Version::One {
        let text = chunk::read_text(source, header.root, MAX_ROOT_BYTES)?;
        RootReader::new(&text, header.root, &mut root).read()?;
        root.digest = chunk::checksum(&text);
    } else {
        for (place, text) in read_chain(source, header.root)?.iter().rev() {
            RootReader::new(text, *place, &mut root).read()?;
        }
        let dropped: HashSet<u64> = root.chain.iter().flat_map(|it| &it.dropped).copied().collect();
        for pages in [&mut root.pages, &mut root.original_pages] {
            pages.retain(|page| !dropped.contains(&page.place.offset));
            pages.sort_by(|one, other| names::compare(&one.first_name, &other.first_name));
        }
    }
    let is_before = |one: &Page, next: &Page| names::compare(&one.first_name, &next.first_name);
    let is_sorted = |pages: &[Page]| pages.is_sorted_by(|one, next| is_before(one, next).is_lt());
    if is_sorted(&root.pages) && is_sorted(&root.original_pages) { Ok(root) } else { Err(DISORDER) }
}

/// Reads one root without its ancestors, and gives its parent and what it names. Its blocks and
/// recipes are counted from 0, and what it says of earlier ones is not checked.
pub fn read_detached(text: &[u8], place: Place, version: Version) -> Result<(Option<Place>, Root)> {
    let parent = if version == Version::Two { Fields(text).place(place.offset)? } else { None };
    let (mut root, since) = (Root { version, ..Root::default() }, parent.map_or(0, Place::end));
    RootReader { fields: Fields(text), own: place, since, is_detached: true, root: &mut root }
        .read()?;
    Ok((parent, root))
}

/// Latest first.
fn read_chain(source: &dyn ReadAt, latest: Place) -> Result<Vec<(Place, Vec<u8>)>> {
    let (mut chain, mut bytes, mut next) = (Vec::new(), 0, Some(latest));
    while let Some(place) = next {
        let text = parity::read_root(source, place)?;
        bytes += text.len();
        if bytes > MAX_ROOT_BYTES || chain.len() == MAX_CHAIN {
            return Err(Error::Damaged("the roots are too many or too long"));
        }
        next = Fields(&text).place(place.offset)?;
        chain.push((place, text));
    }
    Ok(chain)
}

/// All that a root names lies between its parent and itself. Memory is thereby bound to the
/// file's size.
struct RootReader<'a> {
    fields: Fields<'a>,
    own: Place,
    since: u64,
    /// Whether `root` lacks what the ancestors name.
    is_detached: bool,
    root: &'a mut Root,
}

impl<'a> RootReader<'a> {
    fn new(text: &'a [u8], own: Place, root: &'a mut Root) -> Self {
        let since = root.chain.last().map_or(0, |parent| parent.place.end());
        Self { fields: Fields(text), own, since, is_detached: false, root }
    }

    /// How many of a kind the chain may have so far, of which `root` has these.
    fn bound(&self, known: usize) -> usize {
        if self.is_detached { u32::MAX as usize } else { known }
    }

    fn read(mut self) -> Result<()> {
        let is_second = self.root.version == Version::Two;
        let mut link = Link { place: self.own, commits: 1, dropped: Vec::new() };
        if is_second {
            self.fields.place(self.own.offset)?;
            link.commits = self.fields.number()?;
            self.root.digest = u32::from_le_bytes(self.fields.array()?);
        }
        self.list(Self::sheet)?;
        self.list(Self::group)?;
        if is_second {
            self.list(Self::table)?;
            self.list(Self::book)?;
            let pages = self.root.pages.len() + self.root.original_pages.len();
            for _ in 0..self.fields.at_most(self.bound(pages))? {
                let offset = Some(self.fields.number()?).filter(|&offset| offset < self.since);
                link.dropped.push(offset.ok_or(OUTSIDE)?);
            }
        }
        self.list(|reader| reader.page(Index::Members))?;
        // The list is left out if it is empty, so a count of 0 is a stray byte.
        if is_second && self.fields.0.first().is_some_and(|&count| count > 0) {
            self.root.lists_originals = true;
            self.list(|reader| reader.page(Index::Originals))?;
        }
        self.root.chain.push(link);
        self.fields.end()
    }

    /// Each item names a chunk.
    fn list(&mut self, read: fn(&mut Self) -> Result<()>) -> Result<()> {
        let most = ((self.own.offset - self.since) / MIN_OVERHEAD).try_into().unwrap_or(usize::MAX);
        (0..self.fields.at_most(most)?).try_for_each(|_| read(self))
    }

    fn new_place(&mut self) -> Result<Place> {
        self.fields.place(self.own.offset)?.filter(|it| it.offset >= self.since).ok_or(OUTSIDE)
    }

    fn stretch(&mut self, after: usize) -> Result<Range<usize>> {
        let blocks = self.bound(self.root.blocks.len());
        let start = after + self.fields.at_most(blocks - after)?;
        Ok(start..start + self.fields.at_most(blocks - start)?)
    }

    fn sheet(&mut self) -> Result<()> {
        let sheet = self.new_place()?;
        if self.root.sheets.last().is_some_and(|last| last.end() > sheet.offset) {
            return Err(OVERLAP);
        }
        if self.root.sheets.len() == MAX_SHEETS {
            return Err(Error::Damaged("the index claims too many sheets"));
        }
        self.root.sheets.push(sheet);
        Ok(())
    }

    fn group(&mut self) -> Result<()> {
        let model = match self.fields.at_most(self.bound(self.root.sheets.len()))? {
            0 => ModelName::Builtin(ModelId(u32::from_le_bytes(self.fields.array()?))),
            sheet => ModelName::Stored(sheet - 1),
        };
        let history = self.fields.place(self.own.offset)?;
        let (filters, most_text) = match self.root.version {
            Version::One => (self.fields.place(self.own.offset)?, adaptive::MAX_TEXT_BYTES),
            Version::Two => (None, mixing::MAX_TEXT_BYTES),
        };
        let (mut offset, count) = (self.fields.number()?, self.fields.count()?);
        if offset < self.root.blocks.last().map_or(0, |last| last.place.end()).max(self.since) {
            return Err(OVERLAP);
        }
        let (first, group) = (self.root.blocks.len(), self.root.groups.len() as u32);
        for _ in 0..count {
            let (len, text_len) = (self.fields.number()?, self.fields.at_most(most_text)?);
            let place = Place::before(self.own.offset, offset, len)?;
            let position = self.root.text_len();
            self.root.blocks.push(Block { place, position, text_len: text_len as u32, group });
            offset = place.end();
        }
        if count == 0 || self.root.blocks[first..].iter().any(|block| block.text_len == 0) {
            return Err(EMPTY);
        }
        self.root.groups.push(Group { model, history, filters, blocks: first..first + count });
        Ok(())
    }

    fn table(&mut self) -> Result<()> {
        let table = Table { head: self.new_place()?, blocks: self.stretch(0)? };
        if self.root.tables.last().is_some_and(|last| last.blocks.end > table.blocks.start) {
            return Err(Error::Damaged("a block has two filters"));
        }
        self.root.tables.push(table);
        Ok(())
    }

    fn book(&mut self) -> Result<()> {
        let (place, first) = (self.new_place()?, self.root.recipes());
        let count = self.fields.at_most(MAX_BOOK_RECIPES)? as u64;
        self.root.books.push(Book { place, recipes: first..first + count });
        Ok(())
    }

    fn page(&mut self, index: Index) -> Result<()> {
        let place = self.new_place()?;
        let members @ 1.. = self.fields.at_most(MAX_PAGE_MEMBERS)? else { return Err(EMPTY) };
        let first_name: Box<[u8]> = self.fields.until_nul()?.into();
        if first_name.len() > MAX_NAME_BYTES {
            return Err(DISORDER);
        }
        let (mut base, mut block_runs) = (None, Vec::<Range<usize>>::new());
        if self.root.version == Version::Two {
            if let distance @ 1.. = self.fields.number()? {
                base = Some(place.offset.checked_sub(distance).ok_or(OUTSIDE)?);
            }
            for _ in 0..self.fields.at_most(MAX_BLOCK_RUNS)? {
                block_runs.push(self.stretch(block_runs.last().map_or(0, |last| last.end))?);
            }
        }
        self.root.pages_mut(index).push(Page {
            place,
            members,
            first_name,
            base,
            block_runs: block_runs.into(),
        });
        Ok(())
    }
}
