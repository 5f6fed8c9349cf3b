//! The greedy parse: at each position, the longest token or the best copy, whichever gains more.
//!
//! Its prices leave out the context. That costs little size, and spares each step two look-ups that
//! the next would wait for.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::parse::{Choices, Parse, Step};
use crate::model::tables::Match;
use crate::sheet::symbol::{MAX_COPY, MIN_COPY, copy_symbol, is_copy};

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many sources to try for a copy.
    pub candidates: usize,
    /// A copy this long is taken without a look at the tokens.
    pub skip_token_from: usize,
}

/// What a step saves, in quarters of a bit, against coding its bytes at the usual 2.75 bits each.
#[inline(always)]
fn gain(length: usize, bits: u32) -> i32 {
    11 * length as i32 - 4 * bits as i32
}

/// The length and distance of the best copy at `position`, which is not 0.
#[inline(always)]
fn best_copy(choices: &Choices<'_>, effort: Effort, position: usize) -> (usize, u32) {
    let chains = &choices.chains;
    let mut source = chains.earlier(position);
    let (mut best_length, mut best_source) = (0, 0);
    for _ in 0..effort.candidates {
        if source == 0 {
            break;
        }
        let length = chains.window.length(source, position, MAX_COPY);
        (best_length, best_source) = select_unpredictable(
            length > best_length,
            (length, source),
            (best_length, best_source),
        );
        source = chains.earlier(source);
    }
    (best_length, (position - best_source) as u32)
}

/// Whether a copy gains more than the token.
#[inline(always)]
fn copy_wins(length: usize, distance: u32, token: Match) -> bool {
    /// What a copy costs beside the bits of its distance.
    const COPY_BITS: u32 = 11;
    let copy_gain = gain(length, COPY_BITS + (distance | 1).ilog2());
    (length >= MIN_COPY) & (copy_gain > gain(token.length.into(), token.bits.into()))
}

#[inline(always)]
pub fn parse(choices: Choices<'_>, effort: Effort, stretch: Range<usize>, parse: &mut Parse) {
    let text = &choices.chains.window.0[..stretch.end];
    let mut position = stretch.start;
    while position < text.len() {
        let (length, distance) =
            if position == 0 { (0, 0) } else { best_copy(&choices, effort, position) };
        let length = length.min(text.len() - position);
        if length < effort.skip_token_from {
            let token = choices.automaton.longest(&text[position..]);
            if !copy_wins(length, distance, token) {
                parse.push(Step { symbol: token.symbol, distance });
                position += usize::from(token.length);
                continue;
            }
        }

        // The copy may also cover the steps before it, or the end of a token.
        let (end, most) = (position + length, (position - stretch.start).min(MAX_COPY - length));
        let mut spare =
            choices.chains.window.length_back(position - distance as usize, position, most);
        while let Some(last) = parse.last_mut().filter(|_| spare > 0) {
            let length = choices.coder.entry(last.symbol).length();
            if spare < length {
                if !is_copy(last.symbol) {
                    let token =
                        choices.automaton.cheapest_start(&text[position - length..position], spare);
                    last.symbol = token.symbol;
                    position -= length - usize::from(token.length);
                }
                break;
            }
            parse.pop();
            (position, spare) = (position - length, spare - length);
        }
        parse.push(Step { symbol: copy_symbol(end - position), distance });
        position = end;
    }
}
