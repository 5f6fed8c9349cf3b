//! Compresses a file that is too long to hold in memory, a stretch at a time as it is read.
//!
//! If it has a predecessor, each stretch becomes a delta against the part of that which lies around
//! the same offset.

use std::io::Read;
use std::sync::Arc;

use super::batch::Batch;
use super::coding;
use super::delta::Delta;
use super::drafting::{DEPTH, most_blocks, unless_lost};
use super::plan::{Cutter, GROUP_BYTES, Item};
use super::sink::Sink;
use crate::archive::format::pieces::{MAX_PIECES, Pieces};
use crate::archive::format::recipe::{Recipe, Step};
use crate::archive::member::Content;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

const STRETCH_BYTES: Threshold<u64> = Threshold::new(8 << 20, 4 << 10);
/// So much of the predecessor is compared on either side of where a stretch is expected.
const MARGIN_BYTES: Threshold<u64> = Threshold::new(4 << 20, 2 << 10);
/// A recipe that has come to so many pieces copies no more.
const MOST_PIECES: Threshold<usize> = Threshold::new(MAX_PIECES, 24);

/// What a long file came to. A recipe has yet to be put in a book.
pub struct Long {
    pub hash: blake3::Hash,
    pub size: u64,
    pub recipe: Option<Recipe>,
}

struct Predecessor {
    pieces: Arc<Pieces>,
    recipe: Recipe,
    /// How many pieces the recipe makes at most, and where in the base the next stretch is expected.
    count: usize,
    expected: u64,
    window: Vec<u8>,
}

impl Predecessor {
    /// There is none if the chain is to start anew.
    fn of<S: Storage>(base: Content, sink: &mut Sink<S>) -> Result<Option<Self>> {
        let pieces = sink.written(base).and_then(|archive| archive.pieces(base));
        let Some(pieces) = unless_lost(pieces)? else { return Ok(None) };
        let mut blocks: Vec<usize> = pieces.all().flat_map(|it| sink.root.blocks_of(it)).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let is_short = blocks.len() as u64 <= most_blocks(base.size, sink.settings.block_bytes);
        let position = sink.root.text_len();
        let recipe = Recipe { base: base.into(), position, is_rough: true, steps: Vec::new() };
        let predecessor = Self { pieces, recipe, count: 0, expected: 0, window: Vec::new() };
        Ok((is_short && predecessor.pieces.depth < DEPTH.get()).then_some(predecessor))
    }

    /// Appends the stretch's own text.
    fn compare<S: Storage>(
        &mut self,
        text: &[u8],
        own: &mut Vec<u8>,
        sink: &mut Sink<S>,
    ) -> Result<()> {
        let end = self.pieces.size().min(self.expected + STRETCH_BYTES.get() + MARGIN_BYTES.get());
        let start = self.expected.saturating_sub(MARGIN_BYTES.get()).min(end);
        let read = Batch::default().read((&self.pieces, start..end), &mut self.window, sink);
        let window = unless_lost(read)?.map_or(&[][..], |()| &self.window);
        let mut delta = Delta::between(window, text);
        delta.steps.iter_mut().for_each(|step| step.from += start);
        let count = |step: &Step| 1 + self.pieces.stretches(step.copy()).count();
        self.count += delta.steps.iter().map(count).sum::<usize>();
        if self.count >= MOST_PIECES.get() {
            delta = Delta::between(&[], text);
        }
        delta.own().for_each(|stretch| own.extend_from_slice(&text[stretch]));
        sink.options.watcher.note(delta.copied())?;

        // The longest copy tells how far the text has shifted.
        let copies = delta.steps.iter().zip(delta.own()).filter(|(step, _)| step.copied > 0);
        let longest = copies.max_by_key(|(step, _)| step.copied);
        self.expected = longest.map_or(self.expected + text.len() as u64, |(step, own)| {
            step.from + (text.len() - own.end) as u64
        });
        for step in delta.steps {
            match self.recipe.steps.last_mut().filter(|last| last.copied == 0) {
                Some(last) => *last = Step { own: last.own + step.own, ..step },
                None => self.recipe.steps.push(step),
            }
        }
        Ok(())
    }
}

/// The text, or the recipe's own, is then at the end of the stream. After [`Error::Read`], what was
/// written is for the caller to take back.
pub fn write<S: Storage>(
    name: &[u8],
    mut reader: impl Read,
    base: Option<Content>,
    sink: &mut Sink<S>,
) -> Result<Long> {
    let mut predecessor = base.map(|base| Predecessor::of(base, sink)).transpose()?.flatten();
    let (mut hasher, mut cutter) = (blake3::Hasher::new(), None);
    let (mut stretch, mut own) = (Vec::new(), Vec::new());
    loop {
        let text = if predecessor.is_some() { &mut stretch } else { &mut own };
        let start = text.len();
        let len =
            reader.by_ref().take(STRETCH_BYTES.get()).read_to_end(text).map_err(Error::Read)?;
        hasher.update(&text[start..]);
        if let Some(predecessor) = &mut predecessor {
            predecessor.compare(&stretch, &mut own, sink)?;
            stretch.clear();
        }
        let is_last = (len as u64) < STRETCH_BYTES.get();
        if own.len() >= GROUP_BYTES.get().max(5 * sink.settings.part_bytes())
            || is_last && !own.is_empty()
        {
            let cutter = cutter.get_or_insert_with(|| Cutter::new(&own, sink.settings));
            let group = cutter.group(Item { name, text: &own }, is_last);
            let coded = group.len();
            coding::write(&[group], sink)?;
            own.drain(..coded);
        }
        if is_last {
            let recipe = predecessor.map(|it| it.recipe).filter(|it| it.own_len() < it.size());
            return Ok(Long { hash: hasher.finalize(), size: hasher.count(), recipe });
        }
    }
}
