//! The network that weighs what is known of a decision. Its weights were fitted in advance and
//! never change, so a file has nothing to learn or to set up.
//!
//! It has one hidden layer of gated units. Each input's state selects a vector, and the layer is the
//! sum of those, so an input costs two additions and no multiplication.

use super::super::arithmetic::Coder;
use super::super::logistic::squash;
use super::super::mixer::boxed;
use super::super::tree::Tree;
use super::predictor::{Candidates, FIRST_GUESS_NODE, Judge, OTHER_INPUTS, Question};
use super::rows::{Steps, Units};
use super::table::MOST_VOTES;

/// A stored weight of an input is a byte, in units of 1/64. The hidden layer's are 1/256.
const WIDENING: i16 = 4;
/// Every gate starts open by 1.
const START: Units = Units { values: [0; 16], gates: [256; 16] };
pub const NODES: usize = 2 * FIRST_GUESS_NODE;

/// Whether a row can be in this state. No weights are stored for the others.
pub fn is_state_of_row(state: usize) -> bool {
    state / 16 + state % 16 <= MOST_VOTES.into()
}

/// One more than there are states. With a power of two, the commonest state of every input would
/// fall into the same set of the cache.
type ByState = [Units; 257];

/// The weights for one kind of decision: the tree's, or the guess's.
struct Layer<const N: usize> {
    rows: Box<[ByState; N]>,
    others: Box<[ByState; OTHER_INPUTS]>,
}

pub struct Network<const N: usize> {
    tree: Tree,
    /// By row and state, and by a match's state: how often its rank was right, of 256.
    row_scores: [[u8; 256]; N],
    match_scores: [u8; 256],
    layers: [Layer<N>; 2],
    outputs: Box<[Units; NODES]>,
}

/// The bytes of a file of weights that have yet to be read.
struct Weights<'a>(&'a [u8]);

impl Weights<'_> {
    fn take<const BYTES: usize>(&mut self) -> [u8; BYTES] {
        let taken;
        (taken, self.0) = self.0.split_first_chunk().expect("the weights are whole");
        *taken
    }

    fn inputs<const N: usize>(&mut self, is_stored: fn(usize) -> bool) -> Box<[ByState; N]> {
        let mut inputs = Vec::with_capacity(N);
        for _ in 0..N {
            inputs.push(std::array::from_fn(|state| {
                let mut half = || self.take().map(|weight| WIDENING * i16::from(weight as i8));
                if state < 256 && is_stored(state) {
                    Units { values: half(), gates: half() }
                } else {
                    Units::default()
                }
            }));
        }
        inputs.try_into().unwrap_or_else(|_| unreachable!("the length is N"))
    }
}

impl<const N: usize> Network<N> {
    /// Reads weights that ship with the library, as docs/format.md describes them.
    pub fn new(weights: &[u8]) -> Self {
        let mut weights = Weights(weights);
        let counts = [(); 256].map(|()| u16::from_le_bytes(weights.take()).into());
        let (row_scores, match_scores) = ([(); N].map(|()| weights.take()), weights.take());
        let layers = [(); 2].map(|()| Layer {
            rows: weights.inputs(is_state_of_row),
            others: weights.inputs(|_| true),
        });
        let mut outputs: Box<[Units; NODES]> = boxed(Units::default());
        for output in outputs.iter_mut() {
            let mut half = || [(); 16].map(|()| i16::from_le_bytes(weights.take()));
            *output = Units { values: half(), gates: half() };
        }
        assert!(weights.0.is_empty(), "the weights are for another number of rows");
        Self { tree: Tree::for_counts(&counts), row_scores, match_scores, layers, outputs }
    }
}

/// The candidate with the best score, and of those the highest rank.
#[inline(always)]
pub fn best_guess<const N: usize>(
    row_scores: &[[u8; 256]; N],
    match_scores: &[u8; 256],
    candidates: &Candidates<'_, N>,
) -> u8 {
    let scored = |scores: &[u8; 256], state: u8, rank: u8| {
        u32::from(scores[usize::from(state)]) << 8 | u32::from(rank)
    };
    let mut best = scored(match_scores, candidates.match_state, candidates.match_rank);
    for (row, scores) in row_scores.iter().enumerate() {
        best = best.max(scored(scores, candidates.states[row] as u8, candidates.ranks[row] as u8));
    }
    best as u8
}

/// Writes or reads each decision with the probability that the network gives it.
pub struct Coding<'a, C, const N: usize> {
    pub network: &'a Network<N>,
    pub coder: &'a mut C,
}

impl<C: Coder, const N: usize> Judge<N> for Coding<'_, C, N> {
    #[inline(always)]
    fn tree(&self) -> &Tree {
        &self.network.tree
    }

    #[inline(always)]
    fn guess(&mut self, candidates: &Candidates<'_, N>, _: u8) -> u8 {
        best_guess(&self.network.row_scores, &self.network.match_scores, candidates)
    }

    #[inline(always)]
    fn decide(&mut self, steps: impl Steps, question: &Question<'_, N>, known: bool) -> bool {
        let layer = &self.network.layers[question.node / FIRST_GUESS_NODE];
        let mut hidden = START;
        for (by_state, state) in layer.others.iter().zip(question.others) {
            hidden = steps.add(hidden, &by_state[usize::from(state)]);
        }
        for (by_state, &state) in layer.rows.iter().zip(question.rows) {
            hidden = steps.add(hidden, &by_state[usize::from(state as u8)]);
        }
        let logit = steps.output(hidden, &self.network.outputs[question.node]) >> 7;
        self.coder.code(squash(logit), known)
    }
}
