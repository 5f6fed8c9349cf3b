//! The batch: new texts that are held until there are enough to sort by kind and compress together.
//!
//! The versions of a file are a *family*, and are *gathered*: the new lines of each go into the
//! stream right after the first version. There LZ77 finds what a changed line shares with the old
//! one, and one block holds all that any version needs.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::address::Address;
use super::catalog::{Catalog, ContentId, Home};
use super::coding;
use super::delta::Delta;
use super::options::{Layout, Settings, Setup};
use super::output::Output;
use super::plan::{self, Item};
use crate::archive::format::pieces::Pieces;
use crate::archive::format::recipe::{Base, Recipe, Step};
use crate::archive::member::Content;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// Files are sorted by kind within a batch of this many bytes or contents.
const BATCH_BYTES: Threshold<usize> = Threshold::new(96 << 20, 24 << 10);
const BATCH_CONTENTS: Threshold<usize> = Threshold::new(128 << 10, 20);

/// A delta whose base may have no place in the stream yet. It becomes a [`Recipe`] at the flush.
pub struct Draft {
    pub copies_from: CopiesFrom,
    pub delta: Delta,
}

#[derive(Clone, Copy)]
pub enum CopiesFrom {
    Content(ContentId),
    /// Its copies start at the positions of [`Address`]es.
    Anywhere,
}

/// A draft, the content that the text was compared with, and the pieces that the draft resolves to.
pub struct Drafted {
    pub base: ContentId,
    pub draft: Draft,
    pub pieces: Pieces,
}

impl Drafted {
    pub fn copied(&self) -> u64 {
        self.draft.delta.copied()
    }
}

/// What the earlier stages have found out about the incoming text.
pub struct Incoming<'a> {
    pub name: &'a [u8],
    pub tag: u16,
    /// An earlier version, whose family it joins if that is in the batch.
    pub gathered_with: Option<ContentId>,
    pub drafted: Option<Drafted>,
}

struct Batched {
    id: ContentId,
    tag: u16,
    /// In `Batch::names`.
    name: Range<usize>,
    /// In `Batch::bytes`: all of a plain content, or what a delta does not copy.
    text: Range<usize>,
    draft: Option<Box<Draft>>,
    /// The index of its family's first, and where its text starts among the family's texts.
    family: usize,
    offset: usize,
    /// For a family's first: the length of all the family's texts.
    family_len: usize,
}

#[derive(Default)]
pub struct Batch {
    /// The texts of `batched`, and then the *incoming* one, which is being added.
    bytes: Vec<u8>,
    names: Vec<u8>,
    batched: Vec<Batched>,
    /// Those of the latest version in each family, which is the likeliest base.
    pieces: HashMap<ContentId, Arc<Pieces>, foldhash::fast::RandomState>,
    /// The memory that drafts and `pieces` take.
    draft_bytes: usize,
}

impl Batch {
    /// Reads up to `most` bytes as the incoming text, and returns how many.
    pub fn read_incoming(&mut self, reader: &mut dyn Read, most: usize) -> io::Result<usize> {
        reader.take(most as u64).read_to_end(&mut self.bytes).inspect_err(|_| self.drop_incoming())
    }

    fn incoming_start(&self) -> usize {
        self.batched.last().map_or(0, |last| last.text.end)
    }

    pub fn incoming(&self) -> &[u8] {
        &self.bytes[self.incoming_start()..]
    }

    pub fn incoming_address(&self) -> Address {
        Address::Batch(self.incoming_start())
    }

    pub fn drop_incoming(&mut self) {
        self.bytes.truncate(self.incoming_start());
    }

    /// Gives up the incoming text, and the memory that it took.
    pub fn take_incoming(&mut self) -> Vec<u8> {
        let start = self.incoming_start();
        let text = self.bytes.split_off(start);
        self.bytes.shrink_to(2 * start);
        text
    }

    /// Keeps the incoming text, or with a draft only what that does not copy.
    pub fn push(&mut self, incoming: Incoming<'_>, catalog: &mut Catalog) -> ContentId {
        let Incoming { name, tag, gathered_with, drafted } = incoming;
        let (index, start) = (self.batched.len(), self.incoming_start());
        let id = catalog.add(Home::Batched { index, size: self.incoming().len() as u64 });
        let family = match gathered_with.map(|id| catalog.home(id)) {
            Some(Home::Batched { index, .. }) => self.batched[index].family,
            _ => index,
        };
        let superseded = gathered_with.and_then(|id| self.pieces.remove(&id));
        self.draft_bytes -= superseded.map_or(0, |pieces| pieces.bytes());
        let draft = drafted.map(|Drafted { draft, pieces, .. }| {
            let mut end = start;
            for own in draft.delta.own() {
                self.bytes.copy_within(start + own.start..start + own.end, end);
                end += own.len();
            }
            self.bytes.truncate(end);
            self.draft_bytes += draft.delta.steps.len() * size_of::<Step>() + pieces.bytes();
            self.pieces.insert(id, Arc::new(pieces));
            Box::new(draft)
        });
        self.names.extend_from_slice(name);
        let name = self.names.len() - name.len()..self.names.len();
        let text = start..self.bytes.len();
        let (len, offset) = (text.len(), self.batched.get(family).map_or(0, |it| it.family_len));
        self.batched.push(Batched { id, tag, name, text, draft, family, offset, family_len: 0 });
        self.batched[family].family_len += len;
        id
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() + self.draft_bytes >= BATCH_BYTES.get()
            || self.batched.len() >= BATCH_CONTENTS.get()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The pieces of the content at an index. `resolve` gives those of its base, if they are needed.
    pub fn pieces(
        &self,
        index: usize,
        resolve: impl FnOnce(ContentId) -> Result<Arc<Pieces>>,
    ) -> Result<Arc<Pieces>> {
        let Batched { id, text, draft, .. } = &self.batched[index];
        let position = Address::Batch(text.start).position();
        let Some(Draft { copies_from, delta }) = draft.as_deref() else {
            return Ok(Arc::new(Pieces::plain(position..position + text.len() as u64)));
        };
        if let Some(pieces) = self.pieces.get(id) {
            return Ok(pieces.clone());
        }
        let base = match *copies_from {
            CopiesFrom::Content(base) => resolve(base)?,
            CopiesFrom::Anywhere => Arc::new(Address::all()),
        };
        base.apply(&delta.steps, position, delta.splits_lines).map(Arc::new)
    }

    /// The index of the text that has this offset, and how far into that it lies. There is none for
    /// the incoming text.
    fn locate(&self, offset: usize) -> Option<(usize, usize)> {
        let index = self.batched.partition_point(|batched| batched.text.end <= offset);
        Some((index, offset - self.batched.get(index)?.text.start))
    }

    /// The same by family: its number, and how far into its gathered texts the offset lies.
    pub fn locate_in_family(&self, offset: usize) -> Option<(usize, usize)> {
        let (index, within) = self.locate(offset)?;
        Some((self.batched[index].family, self.batched[index].offset + within))
    }

    /// Codes and writes all that it holds, and tells the catalog where each content now lies.
    pub fn flush<S: Storage>(
        &mut self,
        catalog: &mut Catalog,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..self.batched.len()).collect();
        order.sort_by_key(|&index| self.batched[index].family);
        let positions = self.write_texts(&order, setup, output)?;
        for index in order {
            let Batched { id, tag, .. } = self.batched[index];
            let (position, size) = (positions[index], catalog.size(id));
            let content = match self.batched[index].draft.take() {
                None => Content::plain(position..position + size),
                Some(draft) => {
                    let recipe = self.recipe_of(*draft, position, &positions, catalog);
                    Content::delta(output.put_recipe(recipe, setup)?, size)
                }
            };
            catalog.set_stored(id, Content { tag, ..content });
        }
        self.bytes.clear();
        self.names.clear();
        self.batched.clear();
        self.pieces.clear();
        self.draft_bytes = 0;
        output.close_book(setup)
    }

    /// Returns each text's position in the stream. `order` has the families together.
    fn write_texts<S: Storage>(
        &mut self,
        order: &[usize],
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<Vec<u64>> {
        let families =
            order.chunk_by(|&one, &next| self.batched[one].family == self.batched[next].family);
        let families: Vec<_> = families.filter(|it| self.batched[it[0]].family_len > 0).collect();
        let text = |&index: &usize| &self.bytes[self.batched[index].text.clone()];
        let is_several = |family: &&&[usize]| family.len() > 1;
        let several = families.iter().filter(is_several).map(|it| self.batched[it[0]].family_len);
        // Where most must be copied, all is, so that the coders can have the batch's memory.
        let moves_all = 2 * several.sum::<usize>() > self.bytes.len();
        let gather = |family: &&[usize]| match moves_all || is_several(&family) {
            true => family.iter().map(text).collect::<Vec<_>>().concat(),
            false => Vec::new(),
        };
        let gathered: Vec<Vec<u8>> = families.iter().map(gather).collect();
        if moves_all {
            self.bytes = Vec::new();
        }
        let items = families.iter().zip(&gathered).map(|(family, gathered)| Item {
            name: &self.names[self.batched[family[0]].name.clone()],
            text: if gathered.is_empty() {
                &self.bytes[self.batched[family[0]].text.clone()]
            } else {
                gathered
            },
        });
        // A solid layout starts from the same order and groups, and joins them later.
        let by_kind = Settings { layout: Layout::ByKind, ..setup.settings };
        let (arranged, groups) = plan::arrange(&items.collect::<Vec<_>>(), by_kind);
        let (mut positions, mut position) = (vec![0; order.len()], output.root().text_len());
        for &index in arranged.into_iter().flat_map(|family| families[family]) {
            positions[index] = position;
            position += self.batched[index].text.len() as u64;
        }
        coding::write_batch(&groups, setup, output).map(|()| positions)
    }

    /// `position` is that of the draft's own text, and `positions` are those of all texts.
    fn recipe_of(
        &self,
        draft: Draft,
        position: u64,
        positions: &[u64],
        catalog: &Catalog,
    ) -> Recipe {
        let Delta { mut steps, splits_lines } = draft.delta;
        let base = match draft.copies_from {
            CopiesFrom::Content(base) => {
                catalog.stored(base).expect("a base is stored first").into()
            }
            CopiesFrom::Anywhere => {
                for step in &mut steps {
                    if let Address::Batch(offset) = Address::of(step.from)
                        && let Some((index, within)) = self.locate(offset)
                    {
                        step.from = positions[index] + within as u64;
                    }
                }
                Base::Stream
            }
        };
        Recipe { base, position, splits_lines, steps }
    }
}
