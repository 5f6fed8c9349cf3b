//! The greedy parse: at each position, the longest token or the best of a few copies.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::alphabet::{MAX_LONG_COPY, Step};
use super::recent::Recent;
use super::window::Window;
use crate::coding::entropy::log2;
use crate::model::tables::{Automaton, Match};
use crate::sheet::symbol::MIN_COPY;

#[derive(Clone, Copy)]
pub struct Effort {
    /// A copy this long is taken without a look at the tokens.
    pub skip_token_from: usize,
    /// How many positions at the end of a copy are entered.
    pub entered: usize,
}

/// What tokens will cost in the segment's own codes, judged from a sample, in eighths of a bit.
struct Estimate {
    byte: i32,
    /// By the low bits of a symbol.
    tokens: [u8; Self::SLOTS],
}

impl Estimate {
    const SLOTS: usize = 2048;

    #[inline(always)]
    fn new(automaton: &Automaton, text: &[u8]) -> Self {
        const PIECES: usize = 32;
        const PIECE_TOKENS: usize = 32;
        let (mut counts, mut sample) =
            ([0u16; Self::SLOTS], Vec::with_capacity(PIECES * PIECE_TOKENS));
        for mut piece in text.chunks(text.len().div_ceil(PIECES)) {
            let mut previous = Match::NONE;
            for _ in 0..PIECE_TOKENS {
                let [_, ..] = piece else { break };
                let token = automaton.longest(piece);
                // A run would be a copy.
                if token != previous {
                    counts[usize::from(token.symbol) % Self::SLOTS] += 1;
                    sample.push(token);
                }
                (piece, previous) = (&piece[token.length.into()..], token);
            }
        }
        let all = log2(sample.len() as u32);
        let price =
            |count: u16| if count < 3 { u8::MAX } else { (8.0 * (all - log2(count.into()))) as u8 };
        let mut estimate = Self { byte: 0, tokens: counts.map(price) };
        let price: i32 = sample.iter().map(|&token| estimate.token(token)).sum();
        let bytes: i32 = sample.iter().map(|token| i32::from(token.length)).sum();
        estimate.byte = price * 85 / 100 / bytes;
        estimate
    }

    #[inline(always)]
    fn token(&self, token: Match) -> i32 {
        (8 * i32::from(token.bits)).min(self.tokens[usize::from(token.symbol) % Self::SLOTS].into())
    }

    /// What a step saves against coding its bytes at the usual price.
    #[inline(always)]
    fn gain(&self, length: usize, price: i32) -> i32 {
        self.byte * length as i32 - price
    }
}

/// The gain, length and distance of the best copy, as far as 32 bytes show.
#[inline(always)]
fn best_copy(
    window: Window<'_>,
    position: usize,
    last_distance: u32,
    distances: impl IntoIterator<Item = u32>,
    estimate: &Estimate,
) -> (i32, usize, u32) {
    let length_at = |distance: u32| window.short_length(position - distance as usize, position);
    let length = select_unpredictable(last_distance == 0, 0, length_at(last_distance));
    let mut best = (estimate.gain(length, 64), length, last_distance);
    for distance in distances {
        let length = select_unpredictable(distance == 0, 0, length_at(distance));
        // Of copies that may go on, the one by the longest key is likely to go furthest.
        let bits = select_unpredictable(length == 32, 0, (distance | 1).ilog2());
        let gain = estimate.gain(length, (80 + 8 * bits) as i32);
        best = select_unpredictable(gain >= best.0, (gain, length, distance), best);
    }
    best
}

/// The cheapest token to put for `token`, whose bytes are `text`, if the last `spare` may be left.
#[inline(always)]
fn shortened(automaton: &Automaton, text: &[u8], spare: usize) -> Match {
    let mut best = Match { bits: u8::MAX, ..Match::NONE };
    automaton.walk(text, |start| {
        let is_better =
            (usize::from(start.length) + spare >= text.len()) & (start.bits < best.bits);
        best = select_unpredictable(is_better, start, best);
    });
    best
}

#[inline(always)]
pub fn parse(
    automaton: &Automaton,
    window: Window<'_>,
    recent: &mut Recent,
    effort: Effort,
    part: Range<usize>,
    steps: &mut Vec<Step>,
) {
    let text = &window.0[..part.end];
    let estimate = Estimate::new(automaton, &text[part.start..]);
    let (mut position, mut last_distance) = (part.start, 0);
    steps.clear();
    while position < text.len() {
        let distances = recent.enter(window, position);
        let (gain, length, distance) =
            best_copy(window, position, last_distance, distances, &estimate);
        let most = MAX_LONG_COPY.min(text.len() - position);
        let mut length = length.min(most);
        if length < effort.skip_token_from || gain < 0 {
            let token = automaton.longest(&text[position..]);
            if (length < MIN_COPY)
                | (gain <= estimate.gain(token.length.into(), estimate.token(token)))
            {
                steps.push(Step::token(token.symbol, token.length));
                position += usize::from(token.length);
                continue;
            }
        }
        let source = position - distance as usize;
        if length == 32 {
            length = window.length(source, position, most);
        }

        // The copy may also cover the steps before it, or the end of one.
        let end = position + length;
        let most_back = (position - part.start).min(MAX_LONG_COPY - length);
        let mut spare = window.length_back(source, position, most_back);
        while let Some(last) = steps.last_mut().filter(|_| spare > 0) {
            let last_length = usize::from(last.length);
            if spare < last_length {
                if !last.is_copy() {
                    let token =
                        shortened(automaton, &text[position - last_length..position], spare);
                    *last = Step::token(token.symbol, token.length);
                    position -= last_length - usize::from(token.length);
                }
                break;
            }
            steps.pop();
            (position, spare) = (position - last_length, spare - last_length);
        }
        steps.push(Step::copy(end - position, distance));
        for back in 1..=effort.entered {
            recent.enter(window, end - back.min(length - 1));
        }
        (position, last_distance) = (end, distance);
    }
}
