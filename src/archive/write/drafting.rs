//! Decides whether a new text is stored whole or as a recipe (a delta), and bounds how long a chain
//! of recipes gets.

use std::collections::{HashMap, HashSet};

use super::batch::{self, Batch, Draft};
use super::delta::Delta;
use super::kin::{Evidence, Kin};
use super::plan::GROUP_BYTES;
use super::sink::Sink;
use crate::archive::format::pieces::Pieces;
use crate::archive::format::recipe::{MAX_BOOK_STEPS, Step};
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// A shorter file has nothing to gain.
pub const LEAST_BYTES: u64 = 64;
/// Among the files of one writer, LZ77 finds most of what a recipe would. So there a recipe's copies
/// must be this long on average, and add up to more if they are from a file with another path.
const RUN_BYTES: u64 = 400;
const LEAST_STRANGER_BYTES: u64 = 8 << 10;
/// A shorter file is not looked for under other names.
pub const LEAST_RENAMED_BYTES: u64 = 256;
/// A read follows at most so many recipes.
pub const DEPTH: Threshold<usize> = Threshold::new(64, 3);
/// It decodes at most so many blocks more than twice those that the content would fill.
const EXTRA_BLOCKS: Threshold<u64> = Threshold::new(48, 2);
/// So many phrases of a text are looked for in a namesake before the two are compared.
const PROBES: usize = 8;
const PROBE_BYTES: usize = 32;
/// Guesses may read this many bytes at first, this share of the input, and so many times what they
/// have saved. So they cost little in a tree that has no versions.
const FIRST_CREDIT: Threshold<u64> = Threshold::new(32 << 20, 512 << 10);
const CREDIT_SHARE: u64 = 16;
const CREDIT_GAIN: u64 = 16;
/// What a read of stored text costs at least: a block, and perhaps its history.
const READ_COST: u64 = 256 << 10;
/// So much text in blocks of the level ultra stays in the cache, and is decoded only once.
const SLOW_TEXT_BYTES: Threshold<u64> = Threshold::new(64 << 20, 8 << 10);

/// Whether a short file has enough to gain from a long version of it, or to give to one.
pub fn is_large(size: u64) -> bool {
    size >= GROUP_BYTES.get() as u64 / 32
}

pub fn most_blocks(size: u64, block_bytes: usize) -> u64 {
    EXTRA_BLOCKS.get() + 2 * size.div_ceil(block_bytes as u64)
}

/// A text's predecessor, its recipe, and what that comes to.
type Made = (u32, Draft, Pieces);

pub struct Drafter {
    pub kin: Kin,
    credit: u64,
    base: Vec<u8>,
}

/// A text at the end of the batch, and the sink that has all that was stored.
pub struct Newcomer<'a, S> {
    pub name: &'a [u8],
    pub start: usize,
    pub batch: &'a Batch,
    pub sink: &'a mut Sink<S>,
}

impl<'a, S> Newcomer<'a, S> {
    fn text(&self) -> &'a [u8] {
        &self.batch.bytes[self.start..]
    }

    /// Whether each read of this content may take many seconds, which only its path is worth.
    fn is_slow_to_read(&self, number: u32) -> bool {
        let is_ultra = self.sink.settings.solid_bytes.is_some()
            || self.sink.old.as_ref().is_some_and(|old| old.has_slow_blocks());
        is_ultra
            && self.sink.root.text_len() > SLOW_TEXT_BYTES.get()
            && self.batch.stored(number).is_some()
    }
}

impl Drafter {
    pub fn new() -> Self {
        Self { kin: Kin::default(), credit: FIRST_CREDIT.get(), base: Vec::new() }
    }

    /// Notes a file that had been stored before, which shows that there are versions to find.
    pub fn note_repeat(&mut self, size: u64) {
        self.credit += size.min(READ_COST / 4) + READ_COST / 16;
    }

    /// A draft from the content that the file's own name had, if that is a good one.
    pub fn succeed<S: Storage>(
        &mut self,
        base: u32,
        new: &mut Newcomer<'_, S>,
    ) -> Result<Option<Made>> {
        let made = self.attempt(base, Evidence::Path, true, new)?;
        Ok(made.filter(|made| made.1.delta.copied() >= new.text().len() as u64 / 4))
    }

    /// The best draft from any other content.
    pub fn search<S: Storage>(&mut self, new: &mut Newcomer<'_, S>) -> Result<Option<Made>> {
        let size = new.text().len() as u64;
        self.credit += size / CREDIT_SHARE;
        let (mut best, namesakes) = (None::<Made>, self.kin.namesakes(new.name));
        let copied = |made: &Option<Made>| made.as_ref().map_or(0, |made| made.1.delta.copied());
        for &(base, evidence) in &namesakes {
            let is_sure = evidence == Evidence::Path && new.sink.is_old(new.batch.stored(base));
            let made = self.attempt(base, evidence, is_sure, new)?;
            best = if copied(&made) > copied(&best) { made } else { best };
            if copied(&best) >= size / 4 {
                break;
            }
        }
        if copied(&best) < size / 4
            && let Some(base) = self.find_renamed(new)?
            && namesakes.iter().all(|namesake| namesake.0 != base)
        {
            let made = self.attempt(base, Evidence::FileName, true, new)?;
            best = if copied(&made) > copied(&best) { made } else { best };
        }
        if best.is_some() {
            self.credit += CREDIT_GAIN * copied(&best) + READ_COST;
        }
        Ok(best)
    }

    fn find_renamed<S: Storage>(&mut self, new: &mut Newcomer<'_, S>) -> Result<Option<u32>> {
        let size = new.text().len() as u64;
        if size < LEAST_RENAMED_BYTES || !self.kin.is_open() || self.credit < size {
            return Ok(None);
        }
        self.credit -= size;
        for number in self.kin.neighbours(new.name, size as u32) {
            let cost =
                new.batch.size(number) + new.batch.stored(number).map_or(0, |_| READ_COST / 4);
            if cost <= self.credit && !new.is_slow_to_read(number) && self.kin.claim(number) {
                self.credit -= cost;
                if self.read(number, true, new)?.is_some() {
                    self.kin.note_text(&self.base, number);
                }
            }
        }
        Ok(self.kin.likest(new.text()))
    }

    /// Reads a content into `self.base`, unless it is too long, damaged, or more than a guess is worth.
    fn read<S: Storage>(
        &mut self,
        number: u32,
        is_sure: bool,
        new: &mut Newcomer<'_, S>,
    ) -> Result<Option<std::sync::Arc<Pieces>>> {
        let size = new.batch.size(number);
        let cost = new.batch.stored(number).filter(|_| !is_sure).map_or(0, |_| size + READ_COST);
        if size > GROUP_BYTES.get() as u64 || cost > self.credit {
            return Ok(None);
        }
        self.credit -= cost;
        self.read_start(number, size, new)
    }

    fn read_start<S: Storage>(
        &mut self,
        number: u32,
        size: u64,
        new: &mut Newcomer<'_, S>,
    ) -> Result<Option<std::sync::Arc<Pieces>>> {
        let read = new.batch.pieces(number, new.sink).and_then(|pieces| {
            new.batch.read((&pieces, 0..size), &mut self.base, new.sink).map(|()| pieces)
        });
        unless_lost(read)
    }

    fn attempt<S: Storage>(
        &mut self,
        base: u32,
        evidence: Evidence,
        is_sure: bool,
        new: &mut Newcomer<'_, S>,
    ) -> Result<Option<Made>> {
        let (text, size) = (new.text(), new.text().len() as u64);
        if evidence == Evidence::FileName && new.is_slow_to_read(base) {
            return Ok(None);
        }
        let is_guess = evidence == Evidence::FileName && !is_sure;
        if is_guess && !(size / 2..=size * 2).contains(&new.batch.size(base)) {
            return Ok(None);
        }
        let (base_size, group_bytes) = (new.batch.size(base), GROUP_BYTES.get() as u64);
        let pieces = match evidence == Evidence::Path && base_size >= group_bytes && is_large(size)
        {
            true => self.read_start(base, base_size.min(2 * group_bytes), new)?,
            false => self.read(base, is_sure, new)?,
        };
        let Some(pieces) = pieces else { return Ok(None) };
        if is_guess && !seems_alike(&self.base, text) {
            return Ok(None);
        }
        let mut delta = Delta::between(&self.base, text);
        // What was read of a long base may end within a line.
        let cut = Some(self.base.len() as u64).filter(|&len| len < base_size);
        delta.is_rough |= delta.steps.iter().any(|step| Some(step.copy().end) == cut);
        let copies = delta.steps.iter().filter(|step| step.copied > 0).count() as u64;
        let block_bytes = new.sink.settings.block_bytes;
        let least = match (evidence, new.sink.is_old(new.batch.stored(base))) {
            (Evidence::Path, true) => (size / 8).max(LEAST_BYTES / 2),
            (Evidence::FileName, true) => (size / 4).max(LEAST_BYTES),
            // It would seldom share a block with its predecessor.
            (Evidence::Path, false) if size > block_bytes as u64 / 8 => size / 8,
            (Evidence::Path, false) => (size / 4).max(copies * RUN_BYTES),
            (Evidence::FileName, false) => {
                (size / 2).max(copies * RUN_BYTES).max(LEAST_STRANGER_BYTES)
            }
        };
        if delta.copied() < least || delta.steps.len() > MAX_BOOK_STEPS {
            return Ok(None);
        }
        let position = Batch::position_of(new.start);
        // One that the format cannot hold is stored whole.
        let Ok(made) = pieces.apply(&delta.steps, position, delta.is_rough) else {
            return Ok(None);
        };
        let own: u64 = delta.steps.iter().map(|step| step.own).sum();
        let most = most_blocks(size, block_bytes) - 1;
        let used = bytes_by_block(&made, new);
        if made.depth <= DEPTH.get() && used.len() as u64 + own.div_ceil(block_bytes as u64) <= most
        {
            return Ok(Some((base, Draft { base: Some(base), delta }, made)));
        }
        let delta = flattened(
            &made,
            used,
            most - size.div_ceil(block_bytes as u64) - EXTRA_BLOCKS.get() / 2,
            new,
        );
        let made = batch::whole_stream().apply(&delta.steps, position, delta.is_rough).ok();
        Ok(made
            .filter(|_| delta.copied() >= least)
            .map(|made| (base, Draft { base: None, delta }, made)))
    }
}

/// A content that cannot be read is no predecessor, so that adding a file again mends it.
pub fn unless_lost<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(cause @ (Error::Cancelled | Error::Write(_))) => Err(cause),
        read => Ok(read.ok()),
    }
}

fn seems_alike(base: &[u8], text: &[u8]) -> bool {
    let step = (text.len() - PROBE_BYTES) / PROBES;
    // From the end, as files of one tree start with one licence.
    let probes = (1..=PROBES).rev().map(|probe| &text[probe * step - step / 2..][..PROBE_BYTES]);
    probes.filter(|probe| memchr::memmem::find(base, probe).is_none()).nth(PROBES / 2).is_none()
}

/// For the blocks that hold what is copied.
fn bytes_by_block<S: Storage>(made: &Pieces, new: &Newcomer<'_, S>) -> HashMap<u64, u64> {
    let mut used = HashMap::new();
    for stretch in made.all() {
        let blocks = new.batch.blocks_of(&stretch, new.sink);
        let share = (stretch.end - stretch.start) / (blocks.end - blocks.start).max(1);
        blocks.for_each(|block| *used.entry(block).or_default() += share);
    }
    used
}

/// Steps that copy straight from the stream, and only from the `most` blocks that give most. The
/// rest becomes own text again. This starts a new chain for far less than the whole text would.
fn flattened<S: Storage>(
    made: &Pieces,
    used: HashMap<u64, u64>,
    most: u64,
    new: &Newcomer<'_, S>,
) -> Delta {
    /// A shorter copy from anywhere in the stream costs more than the text.
    const LEAST_COPY_BYTES: u64 = 48;
    let mut ranked: Vec<(u64, u64)> =
        used.into_iter().map(|(block, bytes)| (bytes, block)).collect();
    ranked.sort_unstable_by(|one, other| other.cmp(one));
    let kept: HashSet<u64> = ranked.into_iter().take(most as usize).map(|it| it.1).collect();
    let (mut steps, mut own) = (Vec::new(), 0);
    for stretch in made.all() {
        let (mut blocks, copied) =
            (new.batch.blocks_of(&stretch, new.sink), stretch.end - stretch.start);
        if copied >= LEAST_COPY_BYTES && !blocks.is_empty() && blocks.all(|it| kept.contains(&it)) {
            steps.push(Step { own: std::mem::take(&mut own), copied, from: stretch.start });
        } else {
            own += copied;
        }
    }
    steps.extend((own > 0).then_some(Step { own, ..Step::default() }));
    Delta { steps, is_rough: made.is_rough }
}
