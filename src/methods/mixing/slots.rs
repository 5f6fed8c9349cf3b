//! A hash table that keeps, for each context, the bytes that last followed it.
//!
//! A slot holds whole bytes, where most context mixers keep a bit history for each decision. So a
//! context costs one cache miss and one update a byte, and can vote on any question about that byte.

use std::hint::select_unpredictable;

use super::vectors::{DEPTH, Lanes, Row, Rows, SLOT_LANES, SLOTS, Vectors, row};
use crate::coding::simd::chunk;

/// What a remembered byte counts for, the latest first. They add up to less than 32.
const VOTES: [u8; DEPTH] = [8, 5, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1];

/// By how many bytes a slot has: their votes, and the sum of those.
static VOTES_BY_FILL: ([Row; 16], [i16; 16]) = {
    let (mut rows, mut sums, mut fill) = ([[0; 16]; 16], [0; 16], 1);
    while fill <= DEPTH {
        (rows[fill], sums[fill]) = (rows[fill - 1], sums[fill - 1] + VOTES[fill - 1] as i16);
        rows[fill][fill - 1] = VOTES[fill - 1];
        fill += 1;
    }
    (rows, sums)
};

/// A slot is [`DEPTH`] ranks and a tag: 12 bits of its context's hash, and then its fill.
#[inline(always)]
fn tag_of(slot: &Row) -> u32 {
    u16::from_le_bytes(*chunk(slot, DEPTH)).into()
}

const FILL: u32 = 15;

/// The slots of one byte's contexts.
#[derive(Default)]
#[repr(align(32))]
pub struct Found {
    pub ranks: Rows,
    pub votes: Rows,
    /// The sum of each slot's votes.
    pub totals: Lanes,
    hashes: [u32; SLOTS],
    places: [u32; SLOTS],
    tags: [u32; SLOTS],
}

impl Found {
    /// The latest rank in the highest of the first four slots that has one.
    #[inline(always)]
    pub fn latest_rank(&self) -> u8 {
        (0..4).fold(0, |lower, slot| {
            select_unpredictable(self.tags[slot] & FILL > 0, self.ranks[slot][0][0], lower)
        })
    }
}

pub struct Slots {
    rows: Vec<Row>,
    /// Where the table starts, so that no bucket of two slots lies across cache lines.
    first: usize,
    bits: u32,
}

impl Slots {
    fn bits(window_len: usize) -> u32 {
        (window_len.ilog2() + 1).min(22)
    }

    pub fn memory_needed(window_len: usize) -> usize {
        size_of::<Row>() << Self::bits(window_len)
    }

    pub fn new(window_len: usize) -> Self {
        let bits = Self::bits(window_len);
        let rows = vec![[0; 16]; (1 << bits) + 1];
        Self { first: rows.as_ptr().addr() / 16 % 2, rows, bits }
    }

    #[inline(always)]
    fn bucket(&self, hash: u32) -> usize {
        self.first + 2 * (hash >> (33 - self.bits)) as usize
    }

    /// Starts to fetch the slots of these contexts, for [`Self::find`].
    #[inline(always)]
    pub fn seek(&self, vectors: impl Vectors, contexts: [u32; SLOTS], found: &mut Found) {
        for (slot, context) in contexts.into_iter().enumerate() {
            let hash = context
                .wrapping_add((slot as u32).wrapping_mul(0x3D4D_51CB))
                .wrapping_mul(0x2C92_77B5);
            found.hashes[slot] = hash;
            vectors.prefetch(&self.rows, self.bucket(hash));
        }
    }

    /// A context that has no slot gets the emptier one of its bucket.
    #[inline(always)]
    pub fn find(&self, found: &mut Found) {
        for (slot, lane) in SLOT_LANES.into_iter().enumerate() {
            let (hash, start) = (found.hashes[slot], self.bucket(found.hashes[slot]));
            let bucket = &self.rows[start..start + 2];
            let check = hash << 4 & 0xFFF0;
            let (first, second) = (tag_of(&bucket[0]) ^ check, tag_of(&bucket[1]) ^ check);
            let takes_second = (first > FILL) & ((second <= FILL) | (second & FILL < first & FILL));
            let nearest = select_unpredictable(takes_second, second, first);
            let fill = select_unpredictable(nearest <= FILL, nearest, 0) & FILL;
            *row(&mut found.ranks, slot) = bucket[usize::from(takes_second)];
            *row(&mut found.votes, slot) = VOTES_BY_FILL.0[fill as usize];
            found.totals[lane] = VOTES_BY_FILL.1[fill as usize];
            found.places[slot] = start as u32 + u32::from(takes_second);
            found.tags[slot] = check | fill;
        }
    }

    /// A full slot drops the third place of the new rank if it has one, and else its oldest. So a
    /// common byte does not push out all the rare ones.
    #[inline(always)]
    pub fn push(&mut self, vectors: impl Vectors, found: &mut Found, rank: u8) {
        for slot in 0..SLOTS {
            let (ranks, tag) = (*row(&mut found.ranks, slot), found.tags[slot]);
            let is_full = tag & FILL == DEPTH as u32;
            let places = select_unpredictable(is_full, vectors.places_of(ranks, rank), 0);
            let without_first = |places: u32| places & places.wrapping_sub(1);
            let dropped =
                (without_first(without_first(places)) | 1 << (DEPTH - 1)).trailing_zeros();
            self.rows[found.places[slot] as usize] =
                vectors.push(ranks, rank, dropped as usize, (tag + u32::from(!is_full)) as u16);
        }
    }
}
