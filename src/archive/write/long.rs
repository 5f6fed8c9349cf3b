//! Compresses a file that is too long to hold in memory, a stretch at a time as it is read.
//!
//! If it has a base, each stretch becomes a delta against the part of that which lies around
//! the same offset.

use std::io::Read;
use std::sync::Arc;

use super::coding;
use super::delta::Delta;
use super::drafting::{DEPTH, most_blocks};
use super::duplicates::Digest;
use super::old::unless_unreadable;
use super::options::Setup;
use super::output::Output;
use super::plan::{Cutter, GROUP_BYTES, Item};
use crate::archive::format::pieces::{MAX_PIECES, Pieces};
use crate::archive::format::recipe::{Recipe, Step};
use crate::archive::member::Content;
use crate::archive::read::end_to_end;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

const STRETCH_BYTES: Threshold<u64> = Threshold::new(8 << 20, 4 << 10);
/// So much of the base is compared on either side of where a stretch is expected.
const MARGIN_BYTES: Threshold<u64> = Threshold::new(4 << 20, 2 << 10);
/// A recipe that has come to so many pieces copies no more.
const MOST_PIECES: Threshold<usize> = Threshold::new(MAX_PIECES, 24);

/// What a long file came to. A recipe has yet to be put in a book.
pub struct Long {
    pub digest: Digest,
    pub recipe: Option<Recipe>,
    /// Whether the file equals its base, which then need not be read again to be hashed.
    pub equals_base: bool,
}

/// Makes a long file's delta, a stretch at a time.
struct Differ {
    /// Where the base's text lies in the stream.
    pieces: Arc<Pieces>,
    recipe: Recipe,
    /// How many pieces the recipe makes at most, and where in the base the next stretch is expected.
    count: usize,
    expected: u64,
    /// The part of the base that was read last.
    window: Vec<u8>,
    /// How much of the file there has been, as long as all that is the start of the base.
    equal_bytes: Option<u64>,
}

impl Differ {
    /// None if the base is unreadable, too scattered, or at the end of too long a chain of deltas.
    fn against<S: Storage>(
        base: Content,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<Option<Self>> {
        let pieces = output.reading(base).and_then(|reading| reading.pieces(base));
        let Some(pieces) = unless_unreadable(pieces)? else { return Ok(None) };
        let mut blocks: Vec<usize> =
            pieces.all().flat_map(|it| output.root().blocks_of(it)).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let is_short = blocks.len() as u64 <= most_blocks(base.size, setup.settings.block_bytes);
        let position = output.root().text_len();
        let recipe = Recipe { base: base.into(), position, splits_lines: true, steps: Vec::new() };
        let (window, equal_bytes) = (Vec::new(), Some(0));
        let differ = Self { pieces, recipe, count: 0, expected: 0, window, equal_bytes };
        Ok((is_short && differ.pieces.depth < DEPTH.get()).then_some(differ))
    }

    /// Appends the stretch's own text.
    fn compare<S: Storage>(
        &mut self,
        text: &[u8],
        own: &mut Vec<u8>,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<()> {
        let end = self.pieces.size().min(self.expected + STRETCH_BYTES.get() + MARGIN_BYTES.get());
        let start = self.expected.saturating_sub(MARGIN_BYTES.get()).min(end);
        self.window.resize((end - start) as usize, 0);
        let read = output
            .gather(end_to_end(self.pieces.stretches(start..end)).collect(), &mut self.window);
        let window = unless_unreadable(read)?.map_or(&[][..], |()| &self.window);
        self.equal_bytes = self.equal_bytes.and_then(|done| {
            let same_place = window.get(done.checked_sub(start)? as usize..)?;
            same_place.starts_with(text).then_some(done + text.len() as u64)
        });
        let mut delta = Delta::between(window, text);
        delta.steps.iter_mut().for_each(|step| step.from += start);
        let count = |step: &Step| 1 + self.pieces.stretches(step.copy()).count();
        self.count += delta.steps.iter().map(count).sum::<usize>();
        if self.count >= MOST_PIECES.get() {
            delta = Delta::between(&[], text);
        }
        delta.own().for_each(|stretch| own.extend_from_slice(&text[stretch]));
        setup.watcher.note(delta.copied())?;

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

/// Puts the text, or what its delta does not copy, at the end of the stream. `head` is its start,
/// which has been read. After [`Error::Read`], what was written is for the caller to take back.
pub fn write<S: Storage>(
    name: &[u8],
    head: Vec<u8>,
    rest: &mut dyn Read,
    base: Option<Content>,
    setup: &Setup,
    output: &mut Output<S>,
) -> Result<Long> {
    let mut differ = base.map(|base| Differ::against(base, setup, output)).transpose()?.flatten();
    let (mut hasher, mut cutter, mut is_last) = (blake3::Hasher::new(), None, false);
    hasher.update(&head);
    // Without a base, all that is read is the file's own text.
    let (mut uncompared, mut own) =
        if differ.is_some() { (head, Vec::new()) } else { (Vec::new(), head) };
    loop {
        if let Some(differ) = &mut differ {
            for stretch in uncompared.chunks(STRETCH_BYTES.get() as usize) {
                differ.compare(stretch, &mut own, setup, output)?;
            }
            uncompared.clear();
            uncompared.shrink_to(2 * STRETCH_BYTES.get() as usize);
        }
        let is_enough = own.len() >= GROUP_BYTES.get().max(5 * setup.settings.part_bytes());
        if is_enough || is_last && !own.is_empty() {
            let cutter = cutter.get_or_insert_with(|| Cutter::new(&own, setup.settings));
            let group = cutter.group(Item { name, text: &own }, is_last);
            let coded = group.len();
            coding::write(&[group], setup, output)?;
            own.drain(..coded);
        }
        if is_last {
            let digest = Digest { hash: hasher.finalize(), size: hasher.count() };
            let is_all = |differ: &Differ| differ.equal_bytes == Some(differ.pieces.size());
            let equals_base = differ.as_ref().is_some_and(is_all);
            let recipe = differ.map(|it| it.recipe).filter(|it| it.own_len() < it.size());
            return Ok(Long { digest, recipe, equals_base });
        }
        let text = if differ.is_some() { &mut uncompared } else { &mut own };
        let start = text.len();
        let len = rest.take(STRETCH_BYTES.get()).read_to_end(text).map_err(Error::Read)?;
        hasher.update(&text[start..]);
        is_last = (len as u64) < STRETCH_BYTES.get();
    }
}
