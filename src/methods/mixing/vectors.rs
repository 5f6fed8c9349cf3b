//! The steps that work on all of a decision's inputs at once, and their plain form, which defines
//! them. `x86.rs` has the same steps in AVX2.

use std::array;

/// How many contexts have a slot, and how many a counter.
pub const SLOTS: usize = 10;
pub const COUNTERS: usize = 3;
/// How many bytes a slot remembers.
pub const DEPTH: usize = 14;

/// A number for each input. Each half starts with five slots, as the vector steps leave them.
pub type Lanes = [i16; 16];
pub const SLOT_LANES: [usize; SLOTS] = [0, 1, 2, 3, 4, 8, 9, 10, 11, 12];
pub const MATCH_LANES: [usize; 2] = [5, 6];
pub const BIAS_LANE: usize = 7;
pub const COUNTER_LANES: [usize; COUNTERS] = [13, 14, 15];

/// Something for each byte of a slot.
pub type Row = [u8; 16];
/// A row for each slot, in pairs that share a vector: see [`row`].
pub type Rows = [[Row; 2]; SLOTS / 2];

#[inline(always)]
pub fn row(rows: &mut Rows, slot: usize) -> &mut Row {
    &mut rows[slot % 5][slot / 5]
}

/// A weight for each cell's logit, and one for its leaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Weights(pub [Lanes; 2]);

/// The leaning of a cell that is sure of true.
pub const SURE: i16 = 16383;

pub trait Vectors: Copy {
    #[inline(always)]
    fn prefetch<T>(self, _table: &[T], _index: usize) {}

    /// For each slot, the votes of its ranks that equal `rank`. It takes those out of `votes`.
    fn take_equal(self, ranks: &Rows, votes: &mut Rows, rank: u8) -> Lanes;

    /// For each slot, the votes of its ranks from `threshold` up.
    fn tally_from(self, ranks: &Rows, votes: &Rows, threshold: u8) -> Lanes;

    /// A bit for each lane that is above 0 in `first`, and from bit 8 for `second`, by halves.
    fn positive(self, first: Lanes, second: Lanes) -> [u16; 2];

    /// For each logit, about `2p - 1` in units of [`SURE`]. Its curve is a Laplace distribution's,
    /// which needs no table.
    fn leanings(self, logits: Lanes) -> Lanes;

    /// Adds `factors × scale / 2^15`, rounded, to each lane.
    fn add_scaled(self, lanes: Lanes, factors: Lanes, scale: Lanes) -> Lanes;

    fn saturating_add(self, first: Lanes, second: Lanes) -> Lanes;

    /// The sum of all products, which the caller keeps within 31 bits.
    fn dot(self, weights: [Lanes; 2], inputs: [Lanes; 2]) -> i32;

    /// A bit for each byte of `row` that equals `rank`.
    fn places_of(self, row: Row, rank: u8) -> u32;

    /// `row` with `rank` in front, without the byte at `dropped`, and with `tag` as its last two.
    fn push(self, row: Row, rank: u8, dropped: usize, tag: u16) -> Row;
}

#[derive(Clone, Copy)]
pub struct Plain;

#[inline(always)]
fn tally(ranks: &Rows, votes: &Rows, counts: impl Fn(u8) -> bool) -> Lanes {
    let mut lanes = [0; 16];
    for (slot, lane) in SLOT_LANES.into_iter().enumerate() {
        let (ranks, votes) = (ranks[slot % 5][slot / 5], votes[slot % 5][slot / 5]);
        let counted: Row = array::from_fn(|age| if counts(ranks[age]) { votes[age] } else { 0 });
        lanes[lane] = counted.into_iter().map(i16::from).sum();
    }
    lanes
}

impl Vectors for Plain {
    #[inline(always)]
    fn take_equal(self, ranks: &Rows, votes: &mut Rows, rank: u8) -> Lanes {
        let lanes = tally(ranks, votes, |other| other == rank);
        let votes = votes.as_flattened_mut().as_flattened_mut();
        for (vote, &other) in votes.iter_mut().zip(ranks.as_flattened().as_flattened()) {
            *vote = if other == rank { 0 } else { *vote };
        }
        lanes
    }

    #[inline(always)]
    fn tally_from(self, ranks: &Rows, votes: &Rows, threshold: u8) -> Lanes {
        tally(ranks, votes, |rank| rank >= threshold)
    }

    #[inline(always)]
    fn positive(self, first: Lanes, second: Lanes) -> [u16; 2] {
        let bits = |lanes: &[i16]| (0..8).map(|at| u16::from(lanes[at] > 0) << at).sum::<u16>();
        [0, 8].map(|start| bits(&first[start..]) | bits(&second[start..]) << 8)
    }

    #[inline(always)]
    fn leanings(self, logits: Lanes) -> Lanes {
        logits.map(|logit| {
            let start = !(logit.unsigned_abs() << 1);
            let doubt = (0..5).fold(start, |doubt, _| (u32::from(doubt).pow(2) >> 16) as u16);
            (!doubt >> 2) as i16 * logit.signum()
        })
    }

    #[inline(always)]
    fn add_scaled(self, lanes: Lanes, factors: Lanes, scale: Lanes) -> Lanes {
        let product = |at: usize| (i32::from(factors[at]) * i32::from(scale[at]) + (1 << 14)) >> 15;
        self.saturating_add(lanes, array::from_fn(|at| product(at) as i16))
    }

    #[inline(always)]
    fn saturating_add(self, first: Lanes, second: Lanes) -> Lanes {
        array::from_fn(|at| first[at].saturating_add(second[at]))
    }

    #[inline(always)]
    fn dot(self, weights: [Lanes; 2], inputs: [Lanes; 2]) -> i32 {
        let pairs = weights.as_flattened().iter().zip(inputs.as_flattened());
        pairs.map(|(&weight, &input)| i32::from(weight) * i32::from(input)).sum()
    }

    #[inline(always)]
    fn places_of(self, row: Row, rank: u8) -> u32 {
        (0..16).map(|at| u32::from(row[at] == rank) << at).sum()
    }

    #[inline(always)]
    fn push(self, row: Row, rank: u8, dropped: usize, tag: u16) -> Row {
        let older = (u128::from_le_bytes(row) << 8 | u128::from(rank)).to_le_bytes();
        let mut row: Row = array::from_fn(|at| if at <= dropped { older[at] } else { row[at] });
        row[DEPTH..].copy_from_slice(&tag.to_le_bytes());
        row
    }
}
