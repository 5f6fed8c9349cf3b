//! Predicts and codes one binary decision by logistic mixing, and learns from its outcome.
//!
//! Each input maps its state to a learned logit, called a cell. The mixer is one neuron over those.
//! Its weights are the sum of several sets, each of which another context selects.

use std::array;

use super::arithmetic::Coder;
use super::logistic::{error, squash};
use super::vectors::{
    BIAS_LANE, COUNTER_LANES, COUNTERS, Lanes, MATCH_LANES, SLOT_LANES, SURE, Vectors, Weights,
};

/// How many sets each selector chooses among.
const SET_COUNTS: [usize; 6] = [512, 512, 2048, 2048, 192, 512];
const ALL_SETS: usize = 8192;
const FIRST_WEIGHT: i16 = 4500;
const BIAS: i16 = 1024;

/// A decision that was missed by no more than this teaches the weights too little to be worth it.
const SMALL_ERROR: i32 = 300;

const COUNTER_BITS: u32 = 17;

/// How fast each lane's cells learn. Counters follow the last few decisions.
const CELL_RATES: Lanes = [28, 28, 28, 28, 28, 60, 60, 0, 28, 28, 28, 28, 28, 1000, 1000, 1000];

/// All that is known of one decision.
pub struct Question {
    /// Whether it asks if the byte is the guess, and not which side of a node it is on.
    pub is_guess: bool,
    /// The threshold, or the rank that is guessed.
    pub rank: u8,
    /// The slots' votes for false and for true.
    pub votes: [Lanes; 2],
    /// Below 1,024.
    pub match_states: [usize; 2],
    pub counter_starts: [usize; COUNTERS],
    pub last_byte: u8,
    pub short_shape: u8,
    /// Below 192.
    pub situation: usize,
}

pub struct Mixer {
    /// By lane, kind of decision, and state.
    cells: Box<[i16; 1 << 16]>,
    counters: [Box<[i16; 1 << COUNTER_BITS]>; COUNTERS],
    sets: Box<[Weights; ALL_SETS]>,
    decisions: u32,
    rate: i32,
}

pub fn boxed<T: Clone, const N: usize>(item: T) -> Box<[T; N]> {
    vec![item; N].try_into().unwrap_or_else(|_| unreachable!("the length is N"))
}

#[inline(always)]
pub fn counter_start(hash: u32) -> usize {
    (hash >> (32 - COUNTER_BITS)) as usize
}

#[inline(always)]
fn shifted(mut lanes: Lanes, bits: u32) -> Lanes {
    lanes.iter_mut().for_each(|lane| *lane >>= bits);
    lanes
}

impl Mixer {
    pub fn new() -> Self {
        let mut cells: Box<[i16; 1 << 16]> = boxed(0);
        let first_cells: [i16; 1024] = array::from_fn(|state| {
            let (against, in_favour) = (state as i32 / 32, state as i32 % 32);
            (2500 * (in_favour - against) / (in_favour + against + 4)) as i16
        });
        for lane in SLOT_LANES {
            cells[2048 * lane..][..2048].as_chunks_mut().0.fill(first_cells);
        }
        let mut sets: Box<[Weights; ALL_SETS]> = boxed(Weights::default());
        let mut first = [FIRST_WEIGHT; 16];
        first[BIAS_LANE] = 0;
        sets[..SET_COUNTS[0]].fill(Weights([first, [0; 16]]));
        Self { cells, counters: array::from_fn(|_| boxed(0)), sets, decisions: 0, rate: 0 }
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        vectors: impl Vectors,
        coder: &mut impl Coder,
        question: &Question,
        known: bool,
    ) -> bool {
        let kind = usize::from(question.is_guess);
        let node = 256 * kind + usize::from(question.rank);
        let [against, in_favour] = question.votes;

        let mut places = [0u16; 16];
        for lane in 0..16 {
            places[lane] =
                (2048 * lane + 1024 * kind) as u16 + (32 * against[lane] + in_favour[lane]) as u16;
        }
        let mut logits = [BIAS; 16];
        for lane in SLOT_LANES {
            logits[lane] = self.cells[usize::from(places[lane])];
        }
        let match_place = |index: usize| {
            2048 * MATCH_LANES[index] + 1024 * kind + question.match_states[index] % 1024
        };
        for (index, lane) in MATCH_LANES.into_iter().enumerate() {
            logits[lane] = self.cells[match_place(index)];
        }
        let counter_place =
            |index: usize| (question.counter_starts[index] + node) % (1 << COUNTER_BITS);
        for (index, lane) in COUNTER_LANES.into_iter().enumerate() {
            logits[lane] = self.counters[index][counter_place(index)];
        }
        let leanings = vectors.leanings(logits);
        let inputs = [shifted(logits, 2), shifted(leanings, 5)];

        let voters = |bits: u16| 1024 * kind + usize::from(bits & 31 | bits >> 3 & 31 << 5);
        let [plain_voters, syntax_voters] = vectors.positive(against, in_favour);
        let mut sets = [
            node,
            256 * kind + usize::from(question.last_byte),
            voters(plain_voters),
            voters(syntax_voters),
            question.situation,
            256 * kind + usize::from(question.short_shape),
        ];
        let (mut weights, mut first_set) = ([[0; 16]; 2], 0);
        for (set, count) in sets.iter_mut().zip(SET_COUNTS) {
            *set = (first_set + *set) % ALL_SETS;
            first_set += count;
            for (sum, part) in weights.iter_mut().zip(self.sets[*set].0) {
                *sum = vectors.saturating_add(*sum, part);
            }
        }
        let probability = squash(vectors.dot(weights, inputs) >> 15);
        let decision = coder.code(probability, known);

        if self.decisions.is_multiple_of(1024) {
            // Quick at first, and then steady.
            self.rate = 224 + (100_000 / (64 + self.decisions / 1024)) as i32;
        }
        self.decisions += 1;
        let error = error(probability, decision);
        if error.abs() > SMALL_ERROR {
            let scale = [((error * self.rate) >> 12) as i16; 16];
            for set in sets {
                for (part, inputs) in self.sets[set].0.iter_mut().zip(inputs) {
                    *part = vectors.add_scaled(*part, inputs, scale);
                }
            }
        }

        let mut shortfalls = [(2 * i16::from(decision) - 1) * SURE; 16];
        for lane in 0..16 {
            shortfalls[lane] -= leanings[lane];
        }
        let logits = vectors.add_scaled(logits, shortfalls, CELL_RATES);
        for lane in SLOT_LANES {
            self.cells[usize::from(places[lane])] = logits[lane];
        }
        for (index, lane) in MATCH_LANES.into_iter().enumerate() {
            self.cells[match_place(index)] = logits[lane];
        }
        for (index, lane) in COUNTER_LANES.into_iter().enumerate() {
            self.counters[index][counter_place(index)] = logits[lane];
        }
        decision
    }
}
