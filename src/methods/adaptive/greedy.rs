//! The greedy parse: at each position, the longest token or the best of a few copies.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::alphabet::MAX_LONG_COPY;
use super::estimate::Estimate;
use super::recent::{KEYS, QUICK_KEYS, Recent};
use crate::coding::simd::chunk;
use crate::methods::tokens::{Step, extend_back};
use crate::methods::window::Window;
use crate::model::tables::Automaton;
use crate::sheet::symbol::MIN_COPY;

/// In eighths of a bit: what a copy costs at a recent distance, and at another beside its bits.
const REPEAT_PRICE: i32 = 64;
const COPY_PRICE: i32 = 88;

#[derive(Clone, Copy)]
pub struct Effort {
    /// A copy this long is taken without a look at the tokens.
    pub skip_token_from: usize,
    /// How many positions at the end of a copy are entered.
    pub entered: usize,
    /// Whether to use every key, and to look for a better copy after the token.
    pub is_thorough: bool,
}

impl Effort {
    pub const THOROUGH: Self = Self { skip_token_from: 24, entered: 8, is_thorough: true };
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub automaton: &'a Automaton,
    pub window: Window<'a>,
    pub estimate: &'a Estimate,
    pub effort: Effort,
}

impl Search<'_> {
    #[inline(always)]
    pub fn parse(self, recent: &mut Recent, part: Range<usize>, steps: &mut Vec<Step>) {
        steps.clear();
        if self.effort.is_thorough {
            self.parse_with::<KEYS>(recent, part, steps);
        } else {
            self.parse_with::<QUICK_KEYS>(recent, part, steps);
        }
    }

    #[inline(always)]
    fn parse_with<const N: usize>(
        self,
        recent: &mut Recent,
        part: Range<usize>,
        steps: &mut Vec<Step>,
    ) {
        let Self { automaton, window, estimate, effort } = self;
        let text = &window.0[..part.end];
        recent.used_keys = recent.used_keys.max(N);
        let (mut position, mut last) = (part.start, [0; 2]);
        while position < text.len() {
            let walk = automaton.begin(chunk(window.0, position));
            let (gain, length, distance) =
                self.best_copy(position, last, recent.enter::<N>(window, position));
            let most = MAX_LONG_COPY.min(text.len() - position);
            let mut length = length.min(most);
            if length < effort.skip_token_from || gain < 0 {
                let token = automaton.finish(walk, estimate.reach(&text[position..]));
                let token_gain = estimate.gain(token.length.into(), estimate.price(token));
                let after = position + usize::from(token.length);
                let mut token_wins = (length < MIN_COPY) | (gain <= token_gain);
                if N == KEYS && !token_wins && usize::from(token.length) < length {
                    let (later_gain, ..) =
                        self.best_copy(after, last, recent.look::<N>(window, after));
                    token_wins = token_gain.min(0) + later_gain > gain;
                }
                if token_wins {
                    steps.push(Step::token(token));
                    position = after;
                    continue;
                }
            }
            let source = position - distance as usize;
            if length == 32 {
                length = window.length(source, position, most);
            }
            let most_back = (position - part.start).min(MAX_LONG_COPY - length);
            let spare = window.length_back(source, position, most_back);
            let start = extend_back(automaton, &text[..position], steps, spare);
            position += length;
            steps.push(Step::copy(position - start, distance));
            for back in (1..=effort.entered.min(length - 1)).rev() {
                recent.enter::<N>(window, position - back);
            }
            last = select_unpredictable(distance == last[0], last, [distance, last[0]]);
        }
    }

    /// The gain, length and distance of the best copy, as far as 32 bytes show. A distance of 0 is
    /// none.
    #[inline(always)]
    fn best_copy<const N: usize>(
        self,
        position: usize,
        last: [u32; 2],
        found: [u32; N],
    ) -> (i32, usize, u32) {
        let mut best = (i32::MIN, 0, 0);
        let mut offer = |distance: u32, price: i32, price_if_long: i32| {
            let length = self.window.short_length(position - distance as usize, position);
            let length = select_unpredictable(distance == 0, 0, length);
            let gain = self
                .estimate
                .gain(length, select_unpredictable(length == 32, price_if_long, price));
            best = select_unpredictable(gain > best.0, (gain, length, distance), best);
        };
        for &distance in &last[..N - 1] {
            offer(distance, REPEAT_PRICE, REPEAT_PRICE);
        }
        // Of copies that may go on, the one by the longest key is likely to go furthest.
        for distance in found {
            offer(distance, COPY_PRICE + 8 * (distance | 1).ilog2() as i32, COPY_PRICE);
        }
        best
    }
}
