//! Numbers every content that a writer knows, and holds the batch of those that wait to be
//! compressed.
//!
//! The versions of a file are *gathered*: the new lines of each go into the stream right after the
//! first version. There LZ77 finds what a changed line shares with the old one, and one block holds
//! all that any version needs.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::coding;
use super::delta::Delta;
use super::options::Settings;
use super::plan::{self, Item};
use super::sink::Sink;
use crate::archive::format::pieces::Pieces;
use crate::archive::format::recipe::{Base, Recipe, Step};
use crate::archive::member::Content;
use crate::archive::read::end_to_end;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// Files are sorted by kind within a batch of this many bytes or contents.
const BATCH_BYTES: Threshold<usize> = Threshold::new(96 << 20, 24 << 10);
const BATCH_CONTENTS: Threshold<usize> = Threshold::new(128 << 10, 20);
/// Until the batch is coded, its bytes are taken to lie in the stream from here on.
const WAITING: u64 = 1 << 61;

#[derive(Clone, Copy)]
enum Home {
    Stored(Content),
    Waiting(usize),
}

/// A recipe whose base may have no place in the stream yet.
pub struct Draft {
    /// None for the stream.
    pub base: Option<u32>,
    pub delta: Delta,
}

struct Waiting {
    number: u32,
    size: u64,
    tag: u16,
    name: Range<usize>,
    /// All of a plain content, or a recipe's own text.
    text: Range<usize>,
    draft: Option<Draft>,
    /// The first of those that it is gathered with, and where its text starts among theirs.
    family: usize,
    offset: usize,
    /// For a family's first: the length of all their texts.
    family_len: usize,
}

#[derive(Default)]
pub struct Batch {
    /// The texts that wait, and after them the one that is being read.
    pub bytes: Vec<u8>,
    homes: Vec<Home>,
    names: Vec<u8>,
    waiting: Vec<Waiting>,
    /// Those of the latest version in each family.
    pieces: HashMap<u32, Arc<Pieces>, foldhash::fast::RandomState>,
    step_bytes: usize,
}

impl Batch {
    pub fn note_stored(&mut self, content: Content) -> u32 {
        self.homes.push(Home::Stored(content));
        self.homes.len() as u32 - 1
    }

    /// None while it waits.
    pub fn stored(&self, number: u32) -> Option<Content> {
        if let Home::Stored(content) = self.homes[number as usize] { Some(content) } else { None }
    }

    pub fn size(&self, number: u32) -> u64 {
        match self.homes[number as usize] {
            Home::Stored(content) => content.size,
            Home::Waiting(index) => self.waiting[index].size,
        }
    }

    /// Takes in the text from `start` on. With a draft, only its own text stays.
    pub fn push(
        &mut self,
        (name, tag): (&[u8], u16),
        start: usize,
        predecessor: Option<u32>,
        made: Option<(Draft, Pieces)>,
    ) -> u32 {
        let (index, number) = (self.waiting.len(), self.homes.len() as u32);
        let size = (self.bytes.len() - start) as u64;
        let family = match predecessor.map(|number| self.homes[number as usize]) {
            Some(Home::Waiting(predecessor)) => self.waiting[predecessor].family,
            _ => index,
        };
        let superseded = predecessor.and_then(|number| self.pieces.remove(&number));
        self.step_bytes -= superseded.map_or(0, |pieces| pieces.bytes());
        let draft = made.map(|(draft, pieces)| {
            let mut end = start;
            for own in draft.delta.own() {
                self.bytes.copy_within(start + own.start..start + own.end, end);
                end += own.len();
            }
            self.bytes.truncate(end);
            self.step_bytes += draft.delta.steps.len() * size_of::<Step>() + pieces.bytes();
            self.pieces.insert(number, Arc::new(pieces));
            draft
        });
        self.names.extend_from_slice(name);
        let (name, text) =
            (self.names.len() - name.len()..self.names.len(), start..self.bytes.len());
        let (len, offset) = (text.len(), self.waiting.get(family).map_or(0, |it| it.family_len));
        self.waiting.push(Waiting {
            number,
            size,
            tag,
            name,
            text,
            draft,
            family,
            offset,
            family_len: 0,
        });
        self.waiting[family].family_len += len;
        self.homes.push(Home::Waiting(index));
        number
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() + self.step_bytes >= BATCH_BYTES.get()
            || self.waiting.len() >= BATCH_CONTENTS.get()
    }

    /// Where the text from `start` on is taken to lie.
    pub fn position_of(start: usize) -> u64 {
        WAITING + start as u64
    }

    pub fn pieces<S: Storage>(&self, number: u32, sink: &mut Sink<S>) -> Result<Arc<Pieces>> {
        let waiting = match self.homes[number as usize] {
            Home::Stored(content) => return sink.written(content)?.pieces(content),
            Home::Waiting(index) => &self.waiting[index],
        };
        let position = Self::position_of(waiting.text.start);
        let Some(Draft { base, delta }) = &waiting.draft else {
            return Ok(Arc::new(Pieces::plain(position..position + waiting.size)));
        };
        if let Some(pieces) = self.pieces.get(&number) {
            return Ok(pieces.clone());
        }
        let base = base.map_or_else(|| Ok(Arc::new(whole_stream())), |it| self.pieces(it, sink))?;
        base.apply(&delta.steps, position, delta.is_rough).map(Arc::new)
    }

    /// Replaces `text` with some of a content.
    pub fn read<S: Storage>(
        &self,
        (pieces, part): (&Pieces, Range<u64>),
        text: &mut Vec<u8>,
        sink: &mut Sink<S>,
    ) -> Result<()> {
        text.resize((part.end - part.start) as usize, 0);
        let mut stored = Vec::new();
        for (offset, stretch) in end_to_end(pieces.stretches(part)) {
            match stretch.start.checked_sub(WAITING) {
                Some(start) => {
                    let len = (stretch.end - stretch.start) as usize;
                    text[offset..][..len].copy_from_slice(&self.bytes[start as usize..][..len]);
                }
                None => stored.push((offset, stretch)),
            }
        }
        let Some(end) = stored.iter().map(|(_, stretch)| stretch.end).max() else { return Ok(()) };
        sink.written(Content::plain(0..end))?.gather(stored.into_iter(), text)
    }

    /// The one that waits with this position in its text, and the offset there.
    fn locate(&self, position: u64) -> Option<(usize, usize)> {
        let start = position.checked_sub(WAITING)? as usize;
        let index = self.waiting.partition_point(|waiting| waiting.text.end <= start);
        Some((index, start - self.waiting.get(index)?.text.start))
    }

    /// Numbers for the blocks that hold a stretch. Text that waits is counted as if its family were
    /// cut evenly.
    pub fn blocks_of<S: Storage>(&self, stretch: &Range<u64>, sink: &Sink<S>) -> Range<u64> {
        if stretch.start < WAITING {
            let blocks = sink.root.blocks_of(stretch.clone());
            return blocks.start as u64..blocks.end as u64;
        }
        let Some((index, offset)) = self.locate(stretch.start) else { return 0..0 };
        let (waiting, size) = (&self.waiting[index], sink.settings.block_bytes as u64);
        let (family, start) = ((waiting.family as u64 + 1) << 40, (waiting.offset + offset) as u64);
        family + start / size..family + (start + stretch.end - stretch.start).div_ceil(size)
    }

    /// Codes all that waits.
    pub fn flush<S: Storage>(&mut self, sink: &mut Sink<S>) -> Result<()> {
        let mut order: Vec<usize> = (0..self.waiting.len()).collect();
        order.sort_by_key(|&index| self.waiting[index].family);
        let positions = self.write_texts(&order, sink)?;
        for index in order {
            let Waiting { number, size, tag, .. } = self.waiting[index];
            let content = match self.waiting[index].draft.take() {
                None => Content::plain(positions[index]..positions[index] + size),
                Some(draft) => {
                    let recipe = self.settle(draft, positions[index], &positions);
                    Content::made(sink.put_recipe(recipe)?, size)
                }
            };
            self.homes[number as usize] = Home::Stored(Content { tag, ..content });
        }
        self.bytes.clear();
        self.names.clear();
        self.waiting.clear();
        self.pieces.clear();
        self.step_bytes = 0;
        sink.close_book()
    }

    /// Returns the position of each text. `order` has the families together.
    fn write_texts<S: Storage>(&mut self, order: &[usize], sink: &mut Sink<S>) -> Result<Vec<u64>> {
        let families =
            order.chunk_by(|&one, &next| self.waiting[one].family == self.waiting[next].family);
        let families: Vec<_> = families.filter(|it| self.waiting[it[0]].family_len > 0).collect();
        let text = |&index: &usize| &self.bytes[self.waiting[index].text.clone()];
        let is_several = |family: &&&[usize]| family.len() > 1;
        let several = families.iter().filter(is_several).map(|it| self.waiting[it[0]].family_len);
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
            name: &self.names[self.waiting[family[0]].name.clone()],
            text: if gathered.is_empty() {
                &self.bytes[self.waiting[family[0]].text.clone()]
            } else {
                gathered
            },
        });
        let settings = Settings { solid_bytes: None, ..sink.settings };
        let (arranged, groups) = plan::arrange(&items.collect::<Vec<_>>(), settings);
        let (mut positions, mut position) = (vec![0; order.len()], sink.root.text_len());
        for &index in arranged.into_iter().flat_map(|family| families[family]) {
            positions[index] = position;
            position += self.waiting[index].text.len() as u64;
        }
        coding::write_batch(&groups, sink).map(|()| positions)
    }

    fn settle(&self, draft: Draft, position: u64, positions: &[u64]) -> Recipe {
        let Delta { mut steps, is_rough } = draft.delta;
        let base = draft.base.map(|base| self.stored(base).expect("a base is stored first").into());
        for step in steps.iter_mut().filter(|_| base.is_none()) {
            if let Some((index, offset)) = self.locate(step.from) {
                step.from = positions[index] + offset as u64;
            }
        }
        Recipe { base: base.unwrap_or(Base::Stream), position, is_rough, steps }
    }
}

/// With the text that waits.
pub fn whole_stream() -> Pieces {
    Pieces::plain(0..2 * WAITING)
}
