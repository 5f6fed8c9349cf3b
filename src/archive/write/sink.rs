//! The writer's output. It appends chunks to the storage, records them in the root (the directory),
//! and commits by rewriting the header.

use std::io::{self, SeekFrom};
use std::sync::Arc;

use super::filters::Filters;
use super::options::{Settings, WriteOptions};
use super::readback::Spool;
use super::sheets::Offer;
use crate::archive::format::chunk::{self, Place, Unplaced};
use crate::archive::format::header::{self, Header};
use crate::archive::format::recipe::{self, MAX_BOOK_STEPS, Recipe};
use crate::archive::format::root::MAX_ROOT_BYTES;
use crate::archive::format::root::{Book, Link, Root, Table};
use crate::archive::format::{Version, root_text, spare};
use crate::archive::member::Content;
use crate::archive::read::Archive;
use crate::archive::storage::{ReadAt, Storage};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// A read decodes a whole book for each recipe in its chain.
const BOOK_RECIPES: Threshold<usize> = Threshold::new(192, 3);
const BOOK_STEPS: Threshold<usize> = Threshold::new(2 << 10, 16);
/// So many roots that stand for as many commits each are merged into one. An entry is then written
/// again a logarithmic number of times, and opening reads as few roots.
const MERGED_ROOTS: Threshold<usize> = Threshold::new(8, 3);
const MOST_ROOTS: Threshold<usize> = Threshold::new(root_text::MAX_CHAIN, 4);
/// It holds a whole batch, so that reading predecessors in any order decodes each block once.
const OLD_CACHE_BYTES: Threshold<usize> = Threshold::new(128 << 20, 64 << 10);
/// What was just written is read only for changed files, each of which may cost a block.
const OWN_CACHE_BYTES: Threshold<usize> = Threshold::new(24 << 20, 8 << 10);

pub struct Sink<S> {
    storage: S,
    end: u64,
    /// The archive that is appended to.
    pub old: Option<Archive>,
    is_stopped: bool,
    pub root: Root,
    pub options: WriteOptions,
    pub settings: Settings,
    pub sheet: Option<Offer>,
    pub filters: Filters,
    /// The offsets of the old archive's pages that are taken out.
    pub dropped: Vec<u64>,
    /// The recipes that are in no book yet.
    recipes: Vec<Recipe>,
    recipe_steps: usize,
    source: Arc<dyn ReadAt>,
    spool: Option<Arc<Spool>>,
    /// All that had been written when something newer was last asked for.
    written: Option<Archive>,
}

/// A state to go back to.
pub struct Mark {
    end: u64,
    digest: u32,
    groups: usize,
    blocks: usize,
    tables: usize,
    sheets: usize,
    filters: Filters,
}

fn failure(cause: &str) -> Error {
    Error::Write(io::Error::other(cause))
}

impl<S: Storage> Sink<S> {
    pub fn new(mut storage: S, old: Option<Archive>, options: WriteOptions) -> Result<Self> {
        let root = old.as_ref().map(Archive::root).cloned().unwrap_or_default();
        let settings = Settings::of(&options, root.version)?;
        let committed = old.as_ref().map(Archive::committed_bytes);
        storage.truncate(committed.unwrap_or(0)).map_err(Error::Write)?;
        if old.is_none() {
            write_at(&mut storage, 0, &header::encode(root.version, None))?;
        }
        let end = committed.unwrap_or(header::len(root.version));
        let spool = Arc::new(Spool::new(old.as_ref().map(|old| old.source().clone()), end));
        let (source, spool): (Arc<dyn ReadAt>, _) = match storage.reader() {
            Some(reader) => (reader.into(), None),
            None => (spool.clone(), (root.version == Version::Two).then_some(spool)),
        };
        let old = old.map(|old| for_writing(old.reopened(), OLD_CACHE_BYTES.get(), &options));
        let mut sink = Self {
            storage,
            end,
            written: None,
            old,
            is_stopped: false,
            filters: Filters::new(root.blocks.len(), settings),
            root,
            options,
            settings,
            sheet: None,
            dropped: Vec::new(),
            recipes: Vec::new(),
            recipe_steps: 0,
            source,
            spool,
        };
        let stored = sink.take_sheet();
        sink.stop_unless(stored).map(|()| sink)
    }

    pub fn storage(&self) -> &S {
        &self.storage
    }

    pub fn put(&mut self, chunk: Unplaced) -> Result<Place> {
        self.put_bytes(&chunk.place(self.end))
    }

    fn put_bytes(&mut self, chunk: &[u8]) -> Result<Place> {
        let place = Place { offset: self.end, len: chunk.len() as u64 };
        write_at(&mut self.storage, place.offset, chunk)?;
        self.spool.iter().for_each(|spool| spool.write_at(place.offset, chunk));
        let seal = &chunk[chunk.len() - 4..];
        self.root.digest = chunk::checksum(&[&self.root.digest.to_le_bytes(), seal].concat());
        self.end = place.end();
        Ok(place)
    }

    /// Returns its number. It cannot be read before its book is closed.
    pub fn put_recipe(&mut self, recipe: Recipe) -> Result<u64> {
        let is_full =
            self.recipes.len() == BOOK_RECIPES.get() || self.recipe_steps >= BOOK_STEPS.get();
        if is_full || self.recipe_steps + recipe.steps.len() > MAX_BOOK_STEPS {
            self.close_book()?;
        }
        self.recipe_steps += recipe.steps.len();
        self.recipes.push(recipe);
        Ok(self.root.recipes() + self.recipes.len() as u64 - 1)
    }

    pub fn close_book(&mut self) -> Result<()> {
        let (first, recipes) = (self.root.recipes(), std::mem::take(&mut self.recipes));
        self.recipe_steps = 0;
        if !recipes.is_empty() {
            let place = self.put(
                self.settings
                    .index_chunk(&recipe::encode(&recipes, first), &self.options.watcher)?,
            )?;
            self.root.books.push(Book { place, recipes: first..first + recipes.len() as u64 });
        }
        Ok(())
    }

    /// Writes the filters that are held, as a table.
    pub fn close_table(&mut self) -> Result<()> {
        let (blocks, chunks) = self.filters.take_table();
        let places: Vec<Place> =
            chunks.into_iter().map(|it| self.put(it)).collect::<Result<_>>()?;
        self.root.tables.extend(places.first().map(|&head| Table { head, blocks }));
        Ok(())
    }

    pub fn is_old(&self, content: Option<Content>) -> bool {
        self.old.as_ref().zip(content).is_some_and(|(old, content)| has(old, content))
    }

    /// An archive from which a content that was written can be read.
    pub fn written(&mut self, content: Content) -> Result<&Archive> {
        if self.is_old(Some(content)) {
            return Ok(self.old.as_ref().expect("the content is old"));
        }
        if !self.written.as_ref().is_some_and(|written| has(written, content)) {
            self.storage.flush().map_err(Error::Write)?;
            let root = Root { pages: Vec::new(), ..self.root.clone() };
            let written = Archive::with_root(self.source.clone(), Header::default(), root)?;
            self.written = Some(for_writing(written, OWN_CACHE_BYTES.get(), &self.options));
        }
        Ok(self.written.as_ref().expect("it was just made"))
    }

    /// Nothing more is going to be read back.
    pub fn stop_reading(&mut self) {
        (self.spool, self.written) = (None, None);
    }

    pub fn bytes_since(&self, mark: &Mark) -> u64 {
        self.end - mark.end
    }

    pub fn mark(&self) -> Mark {
        let Root { groups, blocks, tables, digest, .. } = &self.root;
        let (groups, blocks, tables) = (groups.len(), blocks.len(), tables.len());
        Mark {
            end: self.end,
            digest: *digest,
            groups,
            blocks,
            tables,
            sheets: self.root.sheets.len(),
            filters: self.filters.clone(),
        }
    }

    pub fn go_back(&mut self, mark: Mark) -> Result<()> {
        self.root.groups.truncate(mark.groups);
        self.root.blocks.truncate(mark.blocks);
        self.root.tables.truncate(mark.tables);
        self.root.sheets.truncate(mark.sheets);
        self.sheet.iter_mut().for_each(|offer| offer.truncate(mark.sheets));
        self.written.take_if(|written| written.root().blocks.len() > mark.blocks);
        (self.end, self.root.digest, self.filters) = (mark.end, mark.digest, mark.filters);
        let truncated = self.storage.truncate(mark.end).map_err(Error::Write);
        self.stop_unless(truncated)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_stopped { Err(failure("the writer has failed before")) } else { Ok(()) }
    }

    /// A failure stops the writer for good, and gives back the room that an append has taken.
    pub fn stop_unless<T>(&mut self, result: Result<T>) -> Result<T> {
        if result.is_err() {
            self.is_stopped = true;
            // If this fails too, what stays is a tail that readers pass over.
            let _ = self.old.as_ref().map(|old| self.storage.truncate(old.committed_bytes()));
        }
        result
    }

    pub fn commit(mut self) -> Result<S> {
        let committed = self.old.as_ref().map(Archive::committed_bytes);
        if committed != Some(self.end) || !self.dropped.is_empty() {
            let root = self.put_root();
            let root = self.stop_unless(root)?;
            write_at(&mut self.storage, 0, &header::encode(self.root.version, Some(root)))?;
            self.settle()?;
        }
        Ok(self.storage)
    }

    fn put_root(&mut self) -> Result<Place> {
        let chain = std::mem::take(&mut self.root.chain);
        let whole = root_text::encode(&self.root, &Link::default());
        // Later roots repeat little, so this leaves them room.
        if whole.len() > MAX_ROOT_BYTES / 2 {
            return Err(failure("the archive has as many blocks and members as it can hold"));
        }
        let place = if self.root.version == Version::One {
            self.put(Unplaced::stored(&whole))?
        } else {
            self.root.chain = chain;
            let link = self.merge_roots();
            let root = Unplaced::deflated(&[&root_text::encode(&self.root, &link)]);
            let offset = self.end + spare::len_for(root.len());
            let root = root.place(offset);
            self.put(spare::of(&root))?;
            self.put_bytes(&root)?
        };
        self.settle().map(|()| place)
    }

    /// Takes the roots that the new one is to stand for off the chain.
    fn merge_roots(&mut self) -> Link {
        let (chain, dropped) = (&mut self.root.chain, std::mem::take(&mut self.dropped));
        let mut link = Link { place: Place::default(), commits: 1, dropped };
        while let Some(first) = chain.len().checked_sub(MERGED_ROOTS.get() - 1)
            && (chain[first].commits <= link.commits || chain.len() >= MOST_ROOTS.get())
        {
            for merged in chain.drain(first..) {
                link.commits = link.commits.saturating_add(merged.commits);
                link.dropped.extend(merged.dropped);
            }
        }
        let since = chain.last().map_or(0, |parent| parent.place.end());
        link.dropped.retain(|&offset| offset < since);
        link
    }

    /// An old archive's header must never reach the disk before what it names.
    fn settle(&mut self) -> Result<()> {
        let is_append = self.old.is_some();
        if is_append { self.storage.sync() } else { self.storage.flush() }.map_err(Error::Write)
    }
}

/// Seeks each time, as a reader of the old archive may share the file's cursor.
fn write_at(storage: &mut impl Storage, offset: u64, bytes: &[u8]) -> Result<()> {
    let sought = storage.seek(SeekFrom::Start(offset));
    sought.and_then(|_| storage.write_all(bytes)).map_err(Error::Write)
}

fn for_writing(archive: Archive, cache_bytes: usize, options: &WriteOptions) -> Archive {
    archive.set_cache_bytes(if archive.has_slow_blocks() {
        OLD_CACHE_BYTES.get()
    } else {
        cache_bytes
    });
    archive.with_watcher(options.watcher.only_stopping())
}

fn has(archive: &Archive, content: Content) -> bool {
    let root = archive.root();
    content.recipe().map_or(content.range().end <= root.text_len(), |it| it < root.recipes())
}
