//! Rebuilds a content that is stored as a recipe (a delta). It resolves the chain of recipes to
//! ranges of the stream, and copies those together.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::Reading;
use super::cache::Key;
use crate::archive::format::pieces::{MAX_DEPTH, Pieces, TOO_DEEP};
use crate::archive::format::recipe::{self, Base, MAX_BOOK_BYTES, Recipe, Step};
use crate::archive::member::Content;
use crate::error::{Error, Result};

pub const FOREIGN: Error = Error::Damaged("the member is not of this archive");

/// A recipe, in its book.
pub struct RecipeRef(Arc<Vec<Recipe>>, usize);

impl Deref for RecipeRef {
    type Target = Recipe;

    fn deref(&self) -> &Recipe {
        &self.0[self.1]
    }
}

impl Reading {
    /// A step that is going to follow many recipes.
    pub fn prefetching_books(&self) -> Self {
        self.prefetching(self.root().books.iter().map(|book| book.place))
    }

    pub fn recipe(&self, number: u64) -> Result<RecipeRef> {
        let index = self.root().book_of(number);
        let book = self.root().books.get(index).ok_or(FOREIGN)?;
        let recipes = self.archive.caches.decoded.get(Key::Book(index), || {
            let text = self.index_text(book.place, MAX_BOOK_BYTES)?;
            let recipes = recipe::decode(&text, book.recipes.clone(), self.root().text_len())?;
            let bytes = |it: &Recipe| size_of::<Recipe>() + it.steps.len() * size_of::<Step>();
            let bytes = recipes.iter().map(bytes).sum();
            Ok((recipes, bytes))
        })?;
        Ok(RecipeRef(recipes, (number - book.recipes.start) as usize))
    }

    pub fn pieces(&self, content: Content) -> Result<Arc<Pieces>> {
        let Some(number) = content.recipe() else {
            return Ok(Arc::new(Pieces::plain(content.range())));
        };
        let pieces = self.recipe_pieces(number)?;
        if pieces.size() != content.size {
            return Err(Error::Damaged("a recipe makes another size than its member has"));
        }
        Ok(pieces)
    }

    pub(super) fn recipe_pieces(&self, number: u64) -> Result<Arc<Pieces>> {
        self.archive.caches.decoded.get(Key::Pieces(number), || {
            let mut chain = vec![self.recipe(number)?];
            let first = loop {
                match chain[chain.len() - 1].base {
                    Base::Stream => break Arc::new(Pieces::plain(0..self.root().text_len())),
                    Base::Plain { position, size } => {
                        break Arc::new(Pieces::plain(position..position + size));
                    }
                    Base::Recipe(_) if chain.len() == MAX_DEPTH => return Err(TOO_DEEP),
                    Base::Recipe(base) => match self.archive.caches.decoded.peek(Key::Pieces(base))
                    {
                        Some(pieces) => break pieces,
                        None => chain.push(self.recipe(base)?),
                    },
                }
            };
            let apply =
                |base: &Pieces, it: &RecipeRef| base.apply(&it.steps, it.position, it.splits_lines);
            let mut pieces = apply(&first, &chain.pop().expect("a chain has a recipe"))?;
            while let Some(recipe) = chain.pop() {
                pieces = apply(&pieces, &recipe)?;
            }
            let bytes = pieces.bytes();
            Ok((pieces, bytes))
        })
    }

    /// Copies each stretch of the stream to its offset in `text`. Each block is fetched once,
    /// whatever the order of the stretches and the size of the cache.
    pub fn gather(
        &self,
        stretches: impl Iterator<Item = (usize, Range<u64>)>,
        text: &mut [u8],
    ) -> Result<()> {
        let (blocks, mut parts) = (&self.root().blocks, Vec::new());
        for (mut offset, stretch) in stretches {
            if stretch.end > self.root().text_len() {
                return Err(FOREIGN);
            }
            for index in self.root().blocks_of(stretch.clone()) {
                let block = &blocks[index];
                let start = stretch.start.saturating_sub(block.position) as usize;
                let end = (stretch.end.min(block.end()) - block.position) as usize;
                parts.push((index, offset, start..end));
                offset += end - start;
            }
        }
        parts.sort_unstable_by_key(|part| part.0);
        let by_block = || parts.chunk_by(|one, next| one.0 == next.0);
        let reading = self.prefetching_blocks(by_block().map(|parts| parts[0].0));
        // It is told of the text, and not of the blocks.
        let reading = reading.with_watcher(self.watcher.without_progress());
        for parts in by_block() {
            let block = reading.cached_block(parts[0].0)?;
            for (_, offset, part) in parts {
                text[*offset..][..part.len()].copy_from_slice(&block[part.clone()]);
            }
        }
        Ok(())
    }
}

/// Each stretch with its offset, where they are laid end to end.
pub fn end_to_end(
    stretches: impl Iterator<Item = Range<u64>>,
) -> impl Iterator<Item = (usize, Range<u64>)> {
    stretches.scan(0, |offset, stretch| {
        let start = std::mem::replace(offset, *offset + (stretch.end - stretch.start) as usize);
        Some((start, stretch))
    })
}
