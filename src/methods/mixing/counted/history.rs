//! What the counted model remembers of the text itself: for each context the bytes that last
//! followed it, and for a few small ones how each decision went.

use std::hint::select_unpredictable;

use super::keys::{COUNTERS, SLOTS};
use super::rows::Steps;

/// A slot has six ranks, the latest lowest, and above them 16 bits of its context's key.
const RANKS: u64 = (1 << 48) - 1;
/// What a slot's ranks count for.
const VOTES: u64 = u64::from_le_bytes([5, 3, 2, 2, 2, 1, 0, 0]);

pub struct Slots {
    slots: Vec<u64>,
    shift: u32,
    places: [u32; SLOTS],
}

impl Slots {
    pub fn new(window_len: usize) -> Self {
        let bits = (window_len.ilog2() + 4).min(21);
        Self { slots: vec![0; 1 << bits], shift: 32 - bits, places: [0; SLOTS] }
    }

    /// Starts to fetch the slots of these keys, for [`Self::find`].
    #[inline(always)]
    pub fn seek(&self, steps: impl Steps, keys: &[u32; SLOTS]) {
        keys.iter().for_each(|key| steps.prefetch(&self.slots, (key >> self.shift) as usize));
    }

    /// The last rank, that of the byte 255, marks an empty place. It has no vote.
    #[inline(always)]
    pub fn find(&mut self, keys: [u32; SLOTS], ranks: &mut [u64; SLOTS], votes: &mut [u64; SLOTS]) {
        for (slot, key) in keys.into_iter().enumerate() {
            self.places[slot] = key >> self.shift;
            let (empty, found) =
                (u64::from(key) << 48 | RANKS, self.slots[self.places[slot] as usize]);
            ranks[slot] = select_unpredictable(found | RANKS == empty, found, empty);
        }
        let ranks: &[u8] = bytemuck::cast_slice(ranks);
        let all = [VOTES; SLOTS];
        let places = bytemuck::cast_slice_mut::<_, u8>(votes).iter_mut().zip(ranks);
        for ((vote, &rank), &full) in places.zip(bytemuck::cast_slice::<_, u8>(&all)) {
            *vote = if rank == u8::MAX { 0 } else { full };
        }
    }

    /// `found` is what [`Self::find`] last gave.
    #[inline(always)]
    pub fn push(&mut self, found: &[u64; SLOTS], rank: u8) {
        for (&place, &slot) in self.places.iter().zip(found) {
            self.slots[place as usize] = slot & !RANKS | slot << 8 & RANKS | u64::from(rank);
        }
    }
}

/// By a counter's state and a decision: its next state. A state is 16 times the count of true
/// plus the count of false. A decision wears down a large count of its opposite.
static NEXT: [[u8; 2]; 256] = {
    const fn step(same: u8, opposite: u8) -> (u8, u8) {
        let wears = opposite > 4 || opposite > 0 && same == 15;
        (same + (same < 15) as u8, opposite - wears as u8)
    }
    let (mut next, mut state) = ([[0; 2]; 256], 0);
    while state < 256 {
        let (trues, falses) = (state as u8 / 16, state as u8 % 16);
        let (after_false, after_true) = (step(falses, trues), step(trues, falses));
        next[state] = [16 * after_false.1 + after_false.0, 16 * after_true.0 + after_true.1];
        state += 1;
    }
    next
};

const COUNTER_BITS: u32 = 18;

pub struct Counters {
    states: Box<[u8; 1 << COUNTER_BITS]>,
    starts: [usize; COUNTERS],
}

impl Counters {
    pub fn new() -> Self {
        Self { states: super::super::mixer::boxed(0), starts: [0; COUNTERS] }
    }

    #[inline(always)]
    pub fn find(&mut self, keys: [u32; COUNTERS]) {
        for (start, key) in self.starts.iter_mut().zip(keys) {
            *start = (key >> (32 - COUNTER_BITS)) as usize;
        }
    }

    #[inline(always)]
    fn place(&self, counter: usize, node: usize) -> usize {
        (self.starts[counter] + node) % (1 << COUNTER_BITS)
    }

    #[inline(always)]
    pub fn states(&self, node: usize) -> [u8; COUNTERS] {
        let mut states = [0; COUNTERS];
        for (counter, state) in states.iter_mut().enumerate() {
            *state = self.states[self.place(counter, node)];
        }
        states
    }

    /// `states` are those that the decision was predicted from.
    #[inline(always)]
    pub fn learn(&mut self, node: usize, states: [u8; COUNTERS], decision: bool) {
        for (counter, state) in states.into_iter().enumerate() {
            self.states[self.place(counter, node)] =
                NEXT[usize::from(state)][usize::from(decision)];
        }
    }
}
