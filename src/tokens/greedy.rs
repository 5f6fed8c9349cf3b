//! The greedy parse: at each position, the longest token or the best copy, whichever gains more.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::parse::{Choices, History, Parse, Step};
use crate::symbol::{MAX_COPY, MIN_COPY, copy_symbol};

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many sources to try for a copy.
    pub candidates: usize,
    /// A copy this long is taken without a look at the tokens.
    pub skip_token_from: usize,
}

/// What a step saves, in half bits, against coding its bytes at the usual 2.5 bits each.
#[inline(always)]
fn gain(length: usize, bits: u32) -> i32 {
    5 * length as i32 - 2 * bits as i32
}

/// The length and distance of the best copy at `position`. At 0 they mean nothing.
#[inline(always)]
fn best_copy(choices: &Choices<'_>, effort: Effort, position: usize) -> (usize, u32) {
    let chains = &choices.chains;
    let mut source = chains.earlier(position);
    let (mut best_length, mut best_source) = (chains.length(source, position), source);
    for _ in 1..effort.candidates {
        source = chains.earlier(source);
        // In a short search, a mispredicted exit costs more than comparing with position 0.
        if effort.candidates > 4 && source == 0 {
            break;
        }
        let length = chains.length(source, position);
        (best_length, best_source) = select_unpredictable(
            length > best_length,
            (length, source),
            (best_length, best_source),
        );
    }
    (best_length, (position - best_source) as u32)
}

#[inline(always)]
pub fn parse(
    choices: Choices<'_>,
    effort: Effort,
    stretch: Range<usize>,
    mut history: History,
    parse: &mut Parse,
) -> History {
    let (coder, text) = (choices.coder, &choices.chains.padded[..stretch.end]);
    let mut position = stretch.start;
    while position < text.len() {
        let (length, distance) = best_copy(&choices, effort, position);
        let length =
            if position == 0 { 0 } else { length.min(MAX_COPY).min(text.len() - position) };
        let copy = Step { symbol: copy_symbol(length.max(MIN_COPY)), distance };
        let copy_entry = coder.entry(copy.symbol);

        let (step, entry, length) = if length >= effort.skip_token_from {
            (copy, copy_entry, length)
        } else {
            let copy_bits = coder.symbol_code(history.context, copy_entry).bits
                + coder
                    .distance_code(history.stage(), length, distance, history.last_distance)
                    .bits;
            let copy_gain =
                select_unpredictable(length < MIN_COPY, i32::MIN, gain(length, copy_bits));
            let token = choices.automaton.longest(&text[position..]);
            let (token_entry, token_length) =
                (coder.entry(token.symbol), usize::from(token.length));
            let token_gain =
                gain(token_length, coder.symbol_code(history.context, token_entry).bits);
            select_unpredictable(
                copy_gain > token_gain,
                (copy, copy_entry, length),
                (Step { symbol: token.symbol, distance }, token_entry, token_length),
            )
        };
        parse.push(step);
        history.record(step, entry.next_context());
        position += length;
    }
    history
}
