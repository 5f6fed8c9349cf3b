//! The greedy parse: at each position, the longest token or the best copy, whichever gains more.
//!
//! Its prices leave out the context. That costs little size, and spares each step two look-ups that
//! the next would wait for.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::choices::Choices;
use super::step::Parse;
use super::{Step, extend_back};
use crate::coding::simd::chunk;
use crate::model::tables::{Match, Walk};
use crate::sheet::symbol::{MAX_COPY, MIN_COPY};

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

/// On a shorter stretch, joining two halves costs more than they gain.
const HALVED_FROM: usize = 256;

/// Appends the steps of a stretch. `later` is scratch.
///
/// The two halves take turns, so that each waits for the automaton while the other makes a step.
#[inline(always)]
pub fn parse(
    choices: Choices<'_>,
    effort: Effort,
    stretch: Range<usize>,
    parse: &mut Parse,
    later: &mut Parse,
) {
    let search = Search { choices, effort, text: &choices.chains.window.0[..stretch.end] };
    let mut middle = match stretch.len() {
        ..HALVED_FROM => stretch.end,
        len => stretch.start + len / 2,
    };
    let (mut first, mut second) = (search.at(stretch.start), search.at(middle));
    later.clear();
    while first.position < middle || second.position < stretch.end {
        if first.position < middle {
            first = search.step(stretch.start, first, parse);
        }
        if second.position < stretch.end {
            second = search.step(middle, second, later);
        }
    }
    // The first half goes on until one of its steps ends where one of the second's starts.
    let mut later = &later[..];
    while first.position != middle {
        if first.position < middle {
            first = search.step(stretch.start, first, parse);
        } else {
            middle += usize::from(later[0].length);
            later = &later[1..];
        }
    }
    parse.extend_from_slice(later);
}

#[derive(Clone, Copy)]
struct Search<'a> {
    choices: Choices<'a>,
    effort: Effort,
    /// Up to the end of the stretch.
    text: &'a [u8],
}

/// Where the next step starts, and the search for its token.
#[derive(Clone, Copy)]
struct Cursor {
    position: usize,
    walk: Walk,
}

impl Search<'_> {
    #[inline(always)]
    fn at(&self, position: usize) -> Cursor {
        let Choices { automaton, chains, .. } = self.choices;
        Cursor { position, walk: automaton.begin(chunk(chains.window.0, position)) }
    }

    /// Appends one step to those that lead from `start` to the cursor.
    #[inline(always)]
    fn step(&self, start: usize, cursor: Cursor, parse: &mut Parse) -> Cursor {
        let (Self { choices, effort, text }, Cursor { position, walk }) = (self, cursor);
        let (length, distance) =
            if position == 0 { (0, 0) } else { best_copy(choices, *effort, position) };
        let length = length.min(text.len() - position);
        if length < effort.skip_token_from {
            let token = choices.automaton.finish(walk, &text[position..]);
            if !copy_wins(length, distance, token) {
                parse.push(Step::token(token));
                return self.at(position + usize::from(token.length));
            }
        }

        // The copy may also cover the steps before it, or the end of a token.
        let (next, most) = (self.at(position + length), (position - start).min(MAX_COPY - length));
        let spare = choices.chains.window.length_back(position - distance as usize, position, most);
        let start = extend_back(choices.automaton, &text[..position], parse, spare);
        parse.push(Step::copy(next.position - start, distance));
        next
    }
}
