//! Chooses a group's history, the LZ77 dictionary that its blocks share, from the stretches of
//! their own text that most of them repeat.
//!
//! This is the COVER method of Liao, Petri, Moffat and Wirth, run on a sample. A phrase scores the
//! number of blocks that have it, less one. The stretch with the highest total is taken, its
//! phrases then score nothing, and so on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::phrases;
use super::plan::BlockPlan;
use crate::archive::threshold::Threshold;

/// Fewer blocks do better with no history.
const FEWEST_BLOCKS: usize = 3;
/// A history has at most one in this many of its group's bytes.
const SHARE: usize = 6;
/// In 256ths of a block. Hashes that collide give noise a worth of up to 64.
const LEAST_WORTH: usize = 100;
/// A stretch goes on to the end of its line, for up to as much again.
const STRETCH_BYTES: usize = 8192;
const LEAST_SPACING: usize = 16;
const MOST_SAMPLES: Threshold<usize> = Threshold::new(512 << 10, 256);
const COUNT_BITS: u32 = 10;
const MOST_BLOCKS: u32 = (1 << COUNT_BITS) - 1;

struct Stretch<'a> {
    text: &'a [u8],
    /// In `Census::samples`.
    samples: Range<usize>,
}

struct Census<'a> {
    /// One phrase in this many is sampled.
    spacing: usize,
    /// By a phrase's hash: the last stretch that had it, from 1, and how many blocks have it.
    slots: Vec<u32>,
    /// The different slots of each stretch.
    samples: Vec<u32>,
    stretches: Vec<Stretch<'a>>,
}

/// At most `most_bytes`, and nothing where blocks share too little.
pub fn choose(blocks: &[BlockPlan<'_>], most_bytes: usize) -> Vec<u8> {
    if blocks.len() < FEWEST_BLOCKS {
        return Vec::new();
    }
    let len: usize = blocks.iter().map(|block| block.len).sum();
    // The levels with short histories are the quick ones.
    let most_samples = (most_bytes / 2).clamp(1, MOST_SAMPLES.get());
    let most_bytes = most_bytes.min(len / SHARE);
    let mut census = Census::new(len, most_samples);
    blocks.iter().for_each(|block| census.count(block));

    let ranked = |census: &Census<'_>, index: usize| (census.worth(index), Reverse(index));
    let mut queue: BinaryHeap<_> =
        (0..census.stretches.len()).map(|it| ranked(&census, it)).collect();
    let (mut chosen, mut bytes) = (Vec::new(), 0);
    while let Some((_, Reverse(index))) = queue.pop() {
        // Worth only falls, so a stretch that is still ahead of the others' old worth is the best.
        let rank = ranked(&census, index);
        if rank.0 < LEAST_WORTH {
            continue;
        }
        if queue.peek().is_some_and(|next| *next > rank) {
            queue.push(rank);
            continue;
        }
        let stretch = &census.stretches[index];
        bytes += stretch.text.len();
        if bytes > most_bytes {
            break;
        }
        census.samples[stretch.samples.clone()]
            .iter()
            .for_each(|&it| census.slots[it as usize] = 0);
        chosen.push(index);
    }
    chosen.sort_unstable();
    chosen.iter().map(|&index| census.stretches[index].text).collect::<Vec<_>>().concat()
}

impl<'a> Census<'a> {
    fn new(len: usize, most_samples: usize) -> Self {
        let spacing = (len / most_samples).max(LEAST_SPACING).next_power_of_two();
        let slots = vec![0; (4 * len / spacing).next_power_of_two()];
        Self { spacing, slots, samples: Vec::new(), stretches: Vec::new() }
    }

    fn count(&mut self, block: &BlockPlan<'a>) {
        let before_block = self.stretches.len() as u32;
        let mut hashes = Vec::new();
        for mut rest in block.pieces.iter().copied() {
            while rest.len() >= phrases::LEAST_BYTES {
                let most = &rest[..rest.len().min(2 * STRETCH_BYTES)];
                let line_end = memchr::memchr(b'\n', most.get(STRETCH_BYTES..).unwrap_or_default());
                let len = line_end.map_or(most.len(), |end| STRETCH_BYTES + end + 1);
                phrases::sample(&rest[..len], self.spacing, &mut hashes);
                self.add(&rest[..len], &hashes, before_block);
                rest = &rest[len..];
            }
        }
    }

    fn add(&mut self, text: &'a [u8], hashes: &[u32], before_block: u32) {
        let (number, first) = (self.stretches.len() as u32 + 1, self.samples.len());
        for hash in hashes {
            let index = hash & (self.slots.len() - 1) as u32;
            let slot = &mut self.slots[index as usize];
            let (last, blocks) = (*slot >> COUNT_BITS, *slot & MOST_BLOCKS);
            if last != number {
                let blocks = (blocks + u32::from(last <= before_block)).min(MOST_BLOCKS);
                *slot = number << COUNT_BITS | blocks;
                self.samples.push(index);
            }
        }
        self.stretches.push(Stretch { text, samples: first..self.samples.len() });
    }

    /// How many other blocks could copy an average byte of a stretch, in 256ths.
    fn worth(&self, index: usize) -> usize {
        let stretch = &self.stretches[index];
        let others = |&slot: &u32| (self.slots[slot as usize] & MOST_BLOCKS).saturating_sub(1);
        let sum: u32 = self.samples[stretch.samples.clone()].iter().map(others).sum();
        (256 * u64::from(sum) * self.spacing as u64 / (stretch.text.len() as u64 + 64)) as usize
    }
}
