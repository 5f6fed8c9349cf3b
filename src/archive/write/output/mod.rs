//! The writer's output. Each call puts a chunk in the [`ChunkLog`] and its entry in the
//! [`RootBuilder`], so that the two always agree. [`ReadBack`] reads what they hold.

mod directory;
mod filters;
mod log;
mod readback;
mod spool;

use std::ops::Range;

use directory::{RootBuilder, RootMark};
use filters::Filters;
use log::{ChunkLog, LogEnd};
use readback::ReadBack;

use super::options::{FilterKind, Setup};
use super::sheets::StoredParts;
use crate::archive::format::chunk::{Place, Unplaced};
use crate::archive::format::grams::Hashes;
use crate::archive::format::recipe::{self, MAX_BOOK_STEPS, Recipe};
use crate::archive::format::root::{Index, ModelName, Page, Root, Table};
use crate::archive::format::table::Filter;
use crate::archive::format::{letters, spare};
use crate::archive::member::Content;
use crate::archive::read::{Archive, Reading};
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;
use crate::id::ModelId;

/// A read decodes a whole book for each recipe in its chain.
const BOOK_RECIPES: Threshold<usize> = Threshold::new(192, 3);
const BOOK_STEPS: Threshold<usize> = Threshold::new(2 << 10, 16);

/// What coding gives: first some groups, and then all their blocks in order.
pub enum Coded {
    Group {
        model: GroupModel,
        history: Option<Unplaced>,
        blocks: usize,
    },
    /// In a table, the filter gets its bits later, from the hashes.
    Block {
        chunk: Unplaced,
        text_len: u32,
        filter: Filter,
        hashes: Option<Hashes>,
    },
}

#[derive(Clone, Copy)]
pub enum GroupModel {
    Builtin(ModelId),
    /// By its index in the sheet of the [`Setup`].
    Part(usize),
}

pub struct Output<S> {
    log: ChunkLog<S>,
    directory: RootBuilder,
    back: ReadBack,
    parts: StoredParts,
    filters: Filters,
    /// The recipes that are in no book yet, and how many steps they have.
    recipes: Vec<Recipe>,
    recipe_steps: usize,
}

/// A state to go back to, as long as only groups and blocks have been put since.
pub struct Mark {
    log: LogEnd,
    root: RootMark,
    filters: Filters,
}

impl<S: Storage> Output<S> {
    pub fn new(storage: S, old: Option<Archive>, setup: &Setup) -> Result<Self> {
        let directory = RootBuilder::new(old.as_ref().map(Archive::root));
        let mut log = ChunkLog::open(storage, old.as_ref(), directory.root().version)?;
        let source = log.start_reading(old.as_ref(), setup.settings.deltas);
        Ok(Self {
            log,
            parts: StoredParts::new(setup.sheet.as_ref(), old.as_ref()),
            filters: Filters::new(directory.root().blocks.len(), setup.settings),
            directory,
            back: ReadBack::new(old, source, &setup.watcher),
            recipes: Vec::new(),
            recipe_steps: 0,
        })
    }

    pub fn storage(&self) -> &S {
        self.log.storage()
    }

    /// The directory so far, without the old archive's pages.
    pub fn root(&self) -> &Root {
        self.directory.root()
    }

    /// The archive that is appended to.
    pub fn old(&self) -> Option<&Reading> {
        self.back.old()
    }

    pub fn is_old(&self, content: Content) -> bool {
        self.back.is_old(content)
    }

    /// A read of the archive that can give a content that is old or has been written.
    pub fn reading(&mut self, content: Content) -> Result<&Reading> {
        if self.back.holder_of(content).is_none() {
            self.log.flush()?;
            return self.back.take_snapshot(self.directory.root());
        }
        Ok(self.back.holder_of(content).expect("it was just found"))
    }

    /// Copies each stretch of the stream to its offset in `text`.
    pub fn gather(&mut self, stretches: Vec<(usize, Range<u64>)>, text: &mut [u8]) -> Result<()> {
        let Some(end) = stretches.iter().map(|(_, it)| it.end).max() else { return Ok(()) };
        self.reading(Content::plain(0..end))?.gather(stretches.into_iter(), text)
    }

    /// Nothing more that is new is going to be read back.
    pub fn stop_reading(&mut self) {
        self.log.stop_reading();
        self.back.drop_snapshot();
    }

    pub fn put_coded(&mut self, coded: Coded, setup: &Setup) -> Result<()> {
        match coded {
            Coded::Group { model, history, blocks } => {
                let model = match model {
                    GroupModel::Builtin(id) => ModelName::Builtin(id),
                    GroupModel::Part(part) => ModelName::Stored(self.put_part(part)?),
                };
                let history = history.map(|chunk| self.log.put(chunk)).transpose()?;
                self.directory.add_group(model, history, blocks);
                Ok(())
            }
            Coded::Block { chunk, text_len, filter, hashes } => {
                let ended_group = self.directory.add_block(self.log.put(chunk)?, text_len);
                let Some(kind) = setup.settings.filters else { return Ok(()) };
                self.filters.push(filter, hashes, text_len);
                ended_group.map_or(Ok(()), |group| self.end_group(group, kind))
            }
        }
    }

    /// The bytes that putting all this would take, without filters and entries in the root.
    pub fn cost_of(&self, coded: &[Coded]) -> u64 {
        let (mut bytes, mut parts) = (0, Vec::new());
        for coded in coded {
            match coded {
                Coded::Block { chunk, .. } => bytes += chunk.len(),
                Coded::Group { model, history, .. } => {
                    bytes += history.as_ref().map_or(0, Unplaced::len);
                    if let GroupModel::Part(part) = *model
                        && self.parts.index_of(part).is_none()
                        && !parts.contains(&part)
                    {
                        parts.push(part);
                        bytes += self.parts.chunk(part).len();
                    }
                }
            }
        }
        bytes
    }

    /// Stores a part of the sheet unless it is stored, and returns its index among the root's sheets.
    pub fn put_part(&mut self, part: usize) -> Result<usize> {
        if let Some(index) = self.parts.index_of(part) {
            return Ok(index);
        }
        self.directory.check_room_for_sheet()?;
        let index = self.directory.add_sheet(self.log.put(self.parts.chunk(part))?);
        self.parts.set_index(part, index);
        Ok(index)
    }

    fn end_group(&mut self, group: usize, kind: FilterKind) -> Result<()> {
        match kind {
            FilterKind::LettersByGroup => {
                if let Some(chunk) = letters::encode(&self.filters.take()) {
                    self.directory.set_filters(group, self.log.put(chunk)?);
                }
                Ok(())
            }
            FilterKind::GramsInTables if self.filters.is_full() => self.close_table(),
            FilterKind::GramsInTables => Ok(()),
        }
    }

    /// Writes the filters that are held, as a table.
    pub fn close_table(&mut self) -> Result<()> {
        let (blocks, chunks) = self.filters.take_table();
        let places: Vec<Place> =
            chunks.into_iter().map(|it| self.log.put(it)).collect::<Result<_>>()?;
        if let Some(&head) = places.first() {
            self.directory.add_table(Table { head, blocks });
        }
        Ok(())
    }

    /// Returns its number. It cannot be read before its book is closed.
    pub fn put_recipe(&mut self, recipe: Recipe, setup: &Setup) -> Result<u64> {
        let is_full =
            self.recipes.len() == BOOK_RECIPES.get() || self.recipe_steps >= BOOK_STEPS.get();
        if is_full || self.recipe_steps + recipe.steps.len() > MAX_BOOK_STEPS {
            self.close_book(setup)?;
        }
        self.recipe_steps += recipe.steps.len();
        self.recipes.push(recipe);
        Ok(self.root().recipes() + self.recipes.len() as u64 - 1)
    }

    pub fn close_book(&mut self, setup: &Setup) -> Result<()> {
        let recipes = std::mem::take(&mut self.recipes);
        self.recipe_steps = 0;
        if !recipes.is_empty() {
            let columns = recipe::encode(&recipes, self.root().recipes());
            let place = self.log.put(setup.settings.index_chunk(&columns, &setup.watcher)?)?;
            self.directory.add_book(place, recipes.len());
        }
        Ok(())
    }

    /// `entry` makes the page's entry in the root, from the place that its chunk gets.
    pub fn put_page(
        &mut self,
        index: Index,
        chunk: Unplaced,
        entry: impl FnOnce(Place) -> Page,
    ) -> Result<Place> {
        self.log.put(chunk).inspect(|&place| self.directory.add_page(index, entry(place)))
    }

    pub fn drop_page(&mut self, old: &Page) {
        self.directory.drop_page(old);
    }

    pub fn mark(&self) -> Mark {
        Mark { log: self.log.end(), root: self.directory.mark(), filters: self.filters.clone() }
    }

    pub fn go_back(&mut self, mark: Mark) -> Result<()> {
        self.directory.go_back(mark.root);
        self.parts.go_back(mark.root.sheets);
        self.back.go_back(mark.root.blocks);
        self.filters = mark.filters;
        self.log.go_back(mark.log)
    }

    /// Gives back the room that an append has taken. Nothing may be put after that.
    pub fn abandon(&mut self) {
        self.log.abandon();
    }

    /// Writes the root, unless an append has changed nothing.
    pub fn put_root(&mut self, setup: &Setup) -> Result<Option<Place>> {
        if self.log.is_unchanged() && !self.directory.drops_pages() {
            return Ok(None);
        }
        let old = self.back.old().map(Reading::root);
        let is_safe = |root| self.back.old().is_some_and(|old| spare::is_safe(old.source(), root));
        let root = self.directory.write(old, setup.settings.roots, is_safe, &mut self.log)?;
        self.log.settle().map(|()| Some(root))
    }

    /// Lets the header name what [`Self::put_root`] gave. If this fails it may have done so all the
    /// same, so nothing is taken back.
    pub fn commit(mut self, root: Option<Place>) -> Result<S> {
        if let Some(root) = root {
            self.log.commit(self.directory.root(), root)?;
        }
        Ok(self.log.into_storage())
    }
}
