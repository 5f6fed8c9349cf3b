//! The archive's directory, called its root: where every sheet, block, book of recipes and page of
//! the index lies.

use std::ops::Range;

use super::Version;
use super::chunk::Place;
use crate::archive::names;
use crate::id::ModelId;

/// For the texts of all roots that are in force. Enough for 30 million blocks.
pub const MAX_ROOT_BYTES: usize = 256 << 20;
pub const MAX_SHEETS: usize = 64;
/// The most runs of blocks that a page's entry may list.
pub const MAX_BLOCK_RUNS: usize = 32;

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
    /// Only in version 1.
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

/// The filters of some blocks, in version 2.
#[derive(Clone)]
pub struct Table {
    pub head: Place,
    pub blocks: Range<usize>,
}

/// A chunk of recipes, which are numbered through all books.
#[derive(Clone)]
pub struct Book {
    pub place: Place,
    pub recipes: Range<u64>,
}

#[derive(Clone)]
pub struct Page {
    pub place: Place,
    pub members: usize,
    pub first_name: Box<[u8]>,
    /// The offset of the page that it gives its differences from.
    pub base: Option<u64>,
    /// Runs of blocks that hold all its files, none of which is a delta; or none, if not stated.
    pub block_runs: Box<[Range<usize>]>,
}

/// Which of an archive's two indexes a page is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Index {
    Members,
    Originals,
}

/// One of the roots that are in force. Each tells what changed since the one before.
#[derive(Clone, Default)]
pub struct Link {
    pub place: Place,
    /// How many commits it stands for.
    pub commits: u64,
    /// The offsets of the pages of earlier roots that it takes out.
    pub dropped: Vec<u64>,
}

#[derive(Default)]
pub struct Root {
    pub version: Version,
    pub sheets: Vec<Place>,
    pub groups: Vec<Group>,
    pub blocks: Vec<Block>,
    pub tables: Vec<Table>,
    pub books: Vec<Book>,
    pub pages: Vec<Page>,
    /// The second index, which lists the originals.
    pub original_pages: Vec<Page>,
    /// Oldest first.
    pub chain: Vec<Link>,
    /// A hash of the checksums of all chunks before the root; or, in version 1, of the root's text.
    pub digest: u32,
    /// Whether the header must give the version 4, since a root of the chain may list originals.
    pub lists_originals: bool,
}

impl Root {
    /// A copy of all but the pages, whose names would make it dear.
    pub fn without_pages(&self) -> Self {
        Self {
            sheets: self.sheets.clone(),
            groups: self.groups.clone(),
            blocks: self.blocks.clone(),
            tables: self.tables.clone(),
            books: self.books.clone(),
            pages: Vec::new(),
            original_pages: Vec::new(),
            chain: self.chain.clone(),
            ..*self
        }
    }

    pub fn pages_mut(&mut self, index: Index) -> &mut Vec<Page> {
        match index {
            Index::Members => &mut self.pages,
            Index::Originals => &mut self.original_pages,
        }
    }

    pub fn text_len(&self) -> u64 {
        self.blocks.last().map_or(0, Block::end)
    }

    pub fn recipes(&self) -> u64 {
        self.books.last().map_or(0, |book| book.recipes.end)
    }

    /// The book that holds a recipe, or the number of books.
    pub fn book_of(&self, recipe: u64) -> usize {
        self.books.partition_point(|book| book.recipes.end <= recipe)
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
        let is_before = |page: &Page| names::compare(&page.first_name, name).is_le();
        self.pages.partition_point(is_before).saturating_sub(1)
    }

    /// The pages that can hold a name, or one below it.
    pub fn pages_within(&self, folder: &[u8]) -> Range<usize> {
        let is_not_past = |page: &Page| !names::is_past(&page.first_name, folder);
        self.page_of(folder)..self.pages.partition_point(is_not_past)
    }
}
