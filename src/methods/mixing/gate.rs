//! A shortcut for long matches: a small model of whether the match goes on. Where it is nearly
//! sure, it codes the byte by itself, and the other models are neither asked nor updated. In source
//! code that is between a seventh and a half of all bytes.

use super::arithmetic::CERTAIN;
use super::contexts::{Contexts, hash};
use super::logistic::{MAX_LOGIT, error, squash};
use super::matches::Match;
use super::mixer::boxed;

pub const MIN_LENGTH: u32 = 16;
/// From this probability up, the mixer would gain next to nothing.
pub const SURE: i32 = CERTAIN - 1000;

/// Two logits that add up, with 12 more bits of fraction.
pub struct Gate {
    by_length: [i32; 48],
    by_context: Box<[i32; 1 << 16]>,
}

pub struct Opinion {
    pub probability: i32,
    places: (usize, usize),
}

impl Gate {
    pub fn new() -> Self {
        Self { by_length: [768 << 12; 48], by_context: boxed(0) }
    }

    /// `guesses` are those of the longest match and the aligned one.
    #[inline(always)]
    pub fn ask(&self, contexts: &Contexts, longest: Match, guesses: [u8; 2]) -> Opinion {
        let places = (
            2 * longest.length_step() + usize::from(guesses[0] == guesses[1]),
            (hash(0, contexts.for_gate(guesses[0])) >> 16) as usize,
        );
        let logit = (self.by_length[places.0] + self.by_context[places.1]) >> 12;
        Opinion { probability: squash(logit), places }
    }

    #[inline(always)]
    pub fn learn(&mut self, opinion: &Opinion, goes_on: bool) {
        const MOST: i32 = MAX_LOGIT << 12;
        let error = error(opinion.probability, goes_on);
        let add = |logit: &mut i32, step: i32| *logit = (*logit + step).clamp(-MOST, MOST);
        add(&mut self.by_length[opinion.places.0], error);
        add(&mut self.by_context[opinion.places.1], 16 * error);
    }
}
