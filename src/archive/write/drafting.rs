//! Makes the delta of the incoming text against a base, if it saves enough, and bounds how much a
//! read of it has to decode.

use std::collections::{HashMap, HashSet};

use super::address::Address;
use super::batch::{CopiesFrom, Draft, Drafted};
use super::catalog::ContentId;
use super::delta::Delta;
use super::earlier::{BlockKey, EarlierTexts};
use crate::archive::format::pieces::Pieces;
use crate::archive::format::recipe::{MAX_BOOK_STEPS, Step};
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;

/// A shorter file has nothing to gain from a delta.
pub const LEAST_BYTES: u64 = 64;
/// Among the files of one writer, LZ77 finds most of what a delta would. So there a delta's copies
/// must be this long on average, and add up to more if they are from a file with another path.
const RUN_BYTES: u64 = 400;
const LEAST_STRANGER_BYTES: u64 = 8 << 10;
/// A read follows a chain of at most so many deltas.
pub const DEPTH: Threshold<usize> = Threshold::new(64, 3);
/// It decodes at most so many blocks more than twice those that the content would fill.
const EXTRA_BLOCKS: Threshold<u64> = Threshold::new(48, 2);

/// Why a content is thought to be an earlier version of the incoming text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// The path is the same, but for a top folder or for version numbers.
    Path,
    FileName,
    /// Their MinHash sketches agree.
    Text,
}

/// A content that may be the base of a delta.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub id: ContentId,
    pub evidence: Evidence,
}

/// The most blocks that a read of a content may decode.
pub fn most_blocks(size: u64, block_bytes: usize) -> u64 {
    EXTRA_BLOCKS.get() + 2 * size.div_ceil(block_bytes as u64)
}

/// `base_text` is the candidate's, or the start of a long one's, and `base_pieces` are all its pieces.
pub fn draft<S: Storage>(
    candidate: Candidate,
    base_text: &[u8],
    base_pieces: &Pieces,
    earlier: &EarlierTexts<'_, S>,
) -> Option<Drafted> {
    let (base, text) = (candidate.id, earlier.batch.incoming());
    let mut delta = Delta::between(base_text, text);
    // What was read of a long base may end within a line.
    let cut = Some(base_text.len() as u64).filter(|&len| len < earlier.catalog.size(base));
    delta.splits_lines |= delta.steps.iter().any(|step| Some(step.copy().end) == cut);
    let least = least_copied(candidate, &delta, earlier);
    if delta.copied() < least || delta.steps.len() > MAX_BOOK_STEPS {
        return None;
    }
    let position = earlier.batch.incoming_address().position();
    // One that the format cannot hold is stored whole.
    let pieces = base_pieces.apply(&delta.steps, position, delta.splits_lines).ok()?;

    let (size, block_bytes) = (text.len() as u64, earlier.settings.block_bytes);
    let blocks_for = |bytes: u64| bytes.div_ceil(block_bytes as u64);
    let (used, most) = (bytes_by_block(&pieces, earlier), most_blocks(size, block_bytes) - 1);
    let own: u64 = delta.steps.iter().map(|step| step.own).sum();
    if pieces.depth <= DEPTH.get() && used.len() as u64 + blocks_for(own) <= most {
        let draft = Draft { copies_from: CopiesFrom::Content(base), delta };
        return Some(Drafted { base, draft, pieces });
    }
    let delta = flattened(&pieces, used, most - blocks_for(size) - EXTRA_BLOCKS.get() / 2, earlier);
    let pieces = Address::all().apply(&delta.steps, position, delta.splits_lines).ok()?;
    let draft = Draft { copies_from: CopiesFrom::Anywhere, delta };
    Some(Drafted { base, draft, pieces }).filter(|drafted| drafted.copied() >= least)
}

/// How much a delta must copy to beat storing the text whole.
fn least_copied<S: Storage>(base: Candidate, delta: &Delta, earlier: &EarlierTexts<'_, S>) -> u64 {
    let size = earlier.batch.incoming().len() as u64;
    let copies = delta.steps.iter().filter(|step| step.copied > 0).count() as u64;
    match (base.evidence, earlier.is_old(base.id)) {
        (Evidence::Path, true) => (size / 8).max(LEAST_BYTES / 2),
        (_, true) => (size / 4).max(LEAST_BYTES),
        // It would seldom share a block with its base.
        (Evidence::Path, false) if size > earlier.settings.block_bytes as u64 / 8 => size / 8,
        (Evidence::Path, false) => (size / 4).max(copies * RUN_BYTES),
        (_, false) => (size / 2).max(copies * RUN_BYTES).max(LEAST_STRANGER_BYTES),
    }
}

/// About how many of the pieces' bytes each block holds.
fn bytes_by_block<S: Storage>(
    pieces: &Pieces,
    earlier: &EarlierTexts<'_, S>,
) -> HashMap<BlockKey, u64> {
    let mut used = HashMap::new();
    for stretch in pieces.all() {
        let blocks = earlier.blocks_of(&stretch);
        let share = (stretch.end - stretch.start) / blocks.clone().count().max(1) as u64;
        blocks.for_each(|block| *used.entry(block).or_default() += share);
    }
    used
}

/// Steps that copy straight from the stream, and only from the `most` blocks that give most. The
/// rest becomes own text again. This starts a new chain for far less than the whole text would.
fn flattened<S: Storage>(
    pieces: &Pieces,
    used: HashMap<BlockKey, u64>,
    most: u64,
    earlier: &EarlierTexts<'_, S>,
) -> Delta {
    /// A shorter copy from anywhere in the stream costs more than the text.
    const LEAST_COPY_BYTES: u64 = 48;
    let mut ranked: Vec<_> = used.into_iter().map(|(block, bytes)| (bytes, block)).collect();
    ranked.sort_unstable_by(|one, other| other.cmp(one));
    let kept: HashSet<BlockKey> = ranked.into_iter().take(most as usize).map(|it| it.1).collect();
    let (mut steps, mut own) = (Vec::new(), 0);
    for stretch in pieces.all() {
        let (mut blocks, copied) =
            (earlier.blocks_of(&stretch).peekable(), stretch.end - stretch.start);
        let is_kept = blocks.peek().is_some() && blocks.all(|block| kept.contains(&block));
        if copied >= LEAST_COPY_BYTES && is_kept {
            steps.push(Step { own: std::mem::take(&mut own), copied, from: stretch.start });
        } else {
            own += copied;
        }
    }
    steps.extend((own > 0).then_some(Step { own, ..Step::default() }));
    Delta { steps, splits_lines: pieces.splits_lines }
}
