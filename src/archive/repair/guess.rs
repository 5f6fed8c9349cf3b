//! Tells what the chunks of a commit are when its root is lost.
//!
//! Pages, books, filters and sheets are known by their texts, which must parse to the last byte. A
//! block's model and history are found by trying them until its text passes its checksum.

use std::ops::Range;
use std::sync::Arc;

use super::outcome::unless_damaged;
use super::scan::Found;
use super::survey::Survey;
use crate::archive::format::chunk::{self, CHECKSUM_BYTES, MAX_OVERHEAD, Place};
use crate::archive::format::head::Head;
use crate::archive::format::page::{self, MAX_PAGE_BYTES};
use crate::archive::format::recipe::{self, Recipe};
use crate::archive::format::root::{Block, Group, ModelName};
use crate::archive::format::{Version, letters, spare, table};
use crate::archive::read::{Decoded, Reading, Workspace};
use crate::archive::write::Sheet;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::model::BuiltinModel;
use crate::sheet::MAX_SHEET_BYTES;

/// Beyond every position and every recipe's number.
pub const FAR: u64 = 1 << 61;
/// No release has put more in a book, or in a page of format 1, which do not state their counts.
const MOST_RECIPES: u64 = 256;
const MOST_MEMBERS: usize = 1024;
/// A longer book is never stored as it is.
const STORED_BOOK_BYTES: u64 = 4 << 10;

/// What a block is decoded with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Basis {
    pub model: ModelName,
    pub history: Option<Place>,
}

/// A chunk that the numbering of the stream and the recipes depends on, or tells of it.
#[derive(Clone, Copy)]
pub enum Part {
    Block(BlockPart),
    Book {
        place: Place,
        recipes: u64,
    },
    Page {
        place: Place,
        members: usize,
    },
    /// Any number of blocks and books are missing here.
    Gap,
}

#[derive(Clone, Copy)]
pub struct BlockPart {
    pub place: Place,
    pub text_len: u32,
    /// None if it cannot be decoded.
    pub basis: Option<Basis>,
    /// Whether it is taken for a block only as it is nothing else.
    pub is_doubtful: bool,
}

pub struct Guesser<'a> {
    survey: &'a Survey,
    /// It knows the sheets, and lets a page or a book refer to anything.
    pub reading: Reading,
    /// The last that served comes first.
    models: Vec<ModelName>,
    /// The latest run of histories, each with each model that decodes it.
    histories: Vec<Basis>,
    has_blocks_after_histories: bool,
    last: Option<Basis>,
    workspace: Workspace,
    text: Vec<u8>,
}

pub fn sheets_in(survey: &Survey, bytes: Range<u64>) -> Result<Vec<Place>> {
    let mut sheets = Vec::new();
    for (_, found) in survey.chunks.range(bytes).filter(|(_, it)| it.head.is_deflated()) {
        let text = unless_damaged(chunk::read_text(&*survey.image, found.place, MAX_SHEET_BYTES))?;
        if text.is_some_and(|text| Sheet::new(&text).is_ok()) {
            sheets.push(found.place);
        }
        survey.watcher.check_cancelled()?;
    }
    Ok(sheets)
}

/// Under a wrong model, decoding may fail in any way.
fn passes<T>(trial: Result<T>) -> Result<Option<T>> {
    match trial {
        Err(cause @ (Error::Cancelled | Error::Read(_))) => Err(cause),
        trial => Ok(trial.ok()),
    }
}

impl<'a> Guesser<'a> {
    pub fn new(survey: &'a Survey, reading: Reading) -> Self {
        let sheets = (0..reading.root().sheets.len()).map(ModelName::Stored);
        let builtins = BuiltinModel::all().iter().map(|it| ModelName::Builtin(it.id()));
        let (models, histories, workspace, text) =
            (sheets.chain(builtins).collect(), Vec::new(), Workspace::default(), Vec::new());
        Self {
            survey,
            reading,
            models,
            histories,
            has_blocks_after_histories: false,
            last: None,
            workspace,
            text,
        }
    }

    fn version(&self) -> Version {
        self.reading.root().version
    }

    /// The page at a place, unless it is damaged.
    pub fn page(&self, place: Place, members: usize) -> Result<Option<Arc<Decoded>>> {
        self.survey.watcher.check_cancelled()?;
        let page = unless_damaged(self.reading.unlisted_page(place, members))?;
        Ok(page.filter(|it| !it.members.is_empty()))
    }

    /// The recipes of a book, with numbers that mean nothing.
    pub fn book(&self, place: Place, recipes: u64) -> Result<Vec<Recipe>> {
        let text = self.reading.index_text(place, recipe::MAX_BOOK_BYTES);
        let book = text.and_then(|text| recipe::decode(&text, FAR..FAR + recipes, FAR));
        unless_damaged(book).map(Option::unwrap_or_default)
    }

    /// Those that can be read, each with how many members it has.
    pub fn pages_in(&self, bytes: Range<u64>) -> Result<Vec<(Place, usize)>> {
        let mut pages = Vec::new();
        for (_, found) in self.survey.chunks.range(bytes) {
            if let Some(text) = self.index_text(found)?
                && let Some(members) = self.as_page(found.place, &text)?
            {
                pages.push((found.place, members));
            }
        }
        Ok(pages)
    }

    /// In the order of the file.
    pub fn parts_in(&mut self, bytes: Range<u64>, parts: &mut Vec<Part>) -> Result<()> {
        let (mut end, mut rows, mut is_past_blocks) = (bytes.start, 0, false);
        for (_, found) in self.survey.chunks.range(bytes) {
            let place = found.place;
            if end < place.offset {
                parts.extend(self.part_for_hole(end..place.offset)?);
                (rows, is_past_blocks) = (0, false);
            }
            end = place.end();
            if rows > 0 {
                rows -= 1;
                continue;
            }
            if let Some(text) = self.index_text(found)? {
                if let Some(members) = self.as_page(place, &text)? {
                    parts.push(Part::Page { place, members });
                    is_past_blocks = true;
                    continue;
                } else if let Some(count) = self.as_table(place, &text) {
                    rows = count;
                    continue;
                } else if let Some(recipes) = self.as_book(found, &text) {
                    parts.push(Part::Book { place, recipes });
                    continue;
                } else if self.is_other(found, &text) {
                    continue;
                }
            }
            if found.head.is_history(found.checksums) {
                self.note_history(place)?;
            } else if !found.head.is_deflated() && !is_past_blocks {
                parts.extend(self.as_block(found)?.map(Part::Block));
            }
        }
        parts.push(Part::Gap);
        Ok(())
    }

    /// A hole that is one coded chunk, whose head is sound, still tells how long its text was.
    fn part_for_hole(&self, hole: Range<u64>) -> Result<Option<Part>> {
        let (image, place) =
            (&self.survey.image, Place { offset: hole.start, len: hole.end - hole.start });
        let head = Head::parse(&image.bytes(hole.start, MAX_OVERHEAD as u64)?);
        let is_coded = |it: &Head| it.len == place.len && it.is_usual() && !it.needs_no_model();
        let Some(head) = head.filter(is_coded) else { return Ok(Some(Part::Gap)) };
        let checksums = image.bytes(hole.end - CHECKSUM_BYTES, CHECKSUM_BYTES)?;
        let checksums = checksums.try_into().expect("so many were read");
        if head.is_history(checksums) {
            // With both checksums zeroed, it may as well have been a block.
            return Ok((checksums == [0; 8]).then_some(Part::Gap));
        }
        let text_len = head.text_len as u32;
        Ok(Some(Part::Block(BlockPart { place, text_len, basis: None, is_doubtful: true })))
    }

    /// The text of a chunk that is coded as pages and books may be.
    fn index_text(&self, found: &Found) -> Result<Option<Vec<u8>>> {
        self.survey.watcher.check_cancelled()?;
        let most = if found.head.is_deflated() { recipe::MAX_BOOK_BYTES } else { MAX_PAGE_BYTES };
        if found.head.is_adaptive() || found.head.text_len > most as u64 {
            return Ok(None);
        }
        passes(self.reading.index_text(found.place, most))
    }

    fn as_page(&self, place: Place, text: &[u8]) -> Result<Option<usize>> {
        if self.version() == Version::Two {
            let page = passes(self.reading.unlisted_page(place, 0))?;
            return Ok(page.map(|it| it.members.len()).filter(|&count| count > 0));
        }
        // It starts with the 0 bytes that the first name shares, and each name ends with a NUL.
        let names = if text.first() == Some(&0) { memchr::memchr_iter(0, text).count() } else { 0 };
        let mut counts = 1..names.min(MOST_MEMBERS + 1);
        Ok(counts.find(|&count| page::decode(text, &[], self.reading.root(), count).is_ok()))
    }

    /// How many rows follow it.
    fn as_table(&self, place: Place, text: &[u8]) -> Option<u64> {
        let (rows, len) = table::rows_after(text).filter(|_| self.version() == Version::Two)?;
        self.survey.allows(Place { offset: place.end(), len }).then_some(rows)
    }

    /// How many recipes it has. Only what a writer would make of them again counts.
    fn as_book(&self, found: &Found, text: &[u8]) -> Option<u64> {
        let is_too_long = found.head.is_stored() && found.head.text_len > STORED_BOOK_BYTES;
        let is_book = |recipes: Vec<Recipe>| {
            recipes.iter().all(|it| !it.steps.is_empty())
                && recipe::encode(&recipes, FAR).concat() == text
        };
        let mut counts =
            (1..=MOST_RECIPES).take_while(|_| self.version() == Version::Two && !is_too_long);
        counts.find(|count| recipe::decode(text, FAR..FAR + count, FAR).is_ok_and(is_book))
    }

    /// Filters of format 1, a spare, or a page whose base cannot be read.
    fn is_other(&self, found: &Found, text: &[u8]) -> bool {
        if self.version() == Version::One {
            return letters::is_filters(text);
        }
        let base = page::base_of(text, found.place, Version::Two).ok().flatten();
        base.is_some_and(|base| self.survey.allows(base) && text.contains(&0))
            || spare::root_after(&*self.survey.image, found.place.offset).is_some()
    }

    fn note_history(&mut self, place: Place) -> Result<()> {
        if std::mem::take(&mut self.has_blocks_after_histories) {
            self.histories.clear();
        }
        for &model in &self.models {
            if passes(self.reading.load_history(model, place))?.is_some() {
                self.histories.push(Basis { model, history: Some(place) });
            }
            self.survey.watcher.check_cancelled()?;
        }
        Ok(())
    }

    fn as_block(&mut self, found: &Found) -> Result<Option<BlockPart>> {
        let (place, is_doubtful) = (found.place, found.head.is_stored());
        let Some(text_len) = found.head.block_len() else { return Ok(None) };
        self.has_blocks_after_histories = true;
        let basis = match is_doubtful {
            true => Some(Basis { model: ModelName::Builtin(ModelId(0)), history: None }),
            false => self.find_basis(Block { place, position: 0, text_len, group: 0 }, found)?,
        };
        Ok(Some(BlockPart { place, text_len, basis, is_doubtful }))
    }

    fn find_basis(&mut self, block: Block, found: &Found) -> Result<Option<Basis>> {
        let with_history = self.histories.iter().copied().filter(|_| found.head.is_adaptive());
        let alone = self.models.iter().map(|&model| Basis { model, history: None });
        let others = with_history.chain(alone).filter(|&it| Some(it) != self.last);
        for basis in self.last.into_iter().chain(others).collect::<Vec<_>>() {
            let group =
                Group { model: basis.model, history: basis.history, filters: None, blocks: 0..1 };
            if passes(self.reading.decode_in(block, &group, &mut self.workspace, &mut self.text))?
                .is_some()
            {
                self.models.sort_by_key(|&model| model != basis.model);
                self.last = Some(basis);
                self.survey.watcher.note(block.text_len.into())?;
                return Ok(self.last);
            }
            self.survey.watcher.check_cancelled()?;
        }
        Ok(None)
    }
}
