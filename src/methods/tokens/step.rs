//! The steps that a parse cuts a text into, in the token method and the adaptive one.

use crate::model::tables::{Automaton, Match};
use crate::sheet::symbol::{MAX_COPY, Symbol, copy_symbol, is_copy};

/// A token, or a copy with its distance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub symbol: Symbol,
    pub length: u16,
    /// Means nothing for a token.
    pub distance: u32,
}

/// The steps that make up a text.
pub type Parse = Vec<Step>;

impl Step {
    #[inline(always)]
    pub fn token(token: Match) -> Self {
        Self { symbol: token.symbol, length: token.length.into(), distance: 0 }
    }

    #[inline(always)]
    pub fn copy(length: usize, distance: u32) -> Self {
        Self { symbol: copy_symbol(length.min(MAX_COPY)), length: length as u16, distance }
    }

    #[inline(always)]
    pub fn is_copy(self) -> bool {
        is_copy(self.symbol)
    }
}

/// Extends a copy backwards over the steps that make up `text`, by at most `spare` bytes. It takes
/// whole steps, and the end of a token if the rest of that is cheaper. Returns where it then starts.
#[inline(always)]
pub fn extend_back(
    automaton: &Automaton,
    text: &[u8],
    steps: &mut Vec<Step>,
    mut spare: usize,
) -> usize {
    let mut end = text.len();
    while let Some(last) = steps.last_mut().filter(|_| spare > 0) {
        let length = usize::from(last.length);
        if spare < length {
            if !last.is_copy() {
                *last = Step::token(automaton.cheapest_start(&text[end - length..end], spare));
                end -= length - usize::from(last.length);
            }
            break;
        }
        steps.pop();
        (end, spare) = (end - length, spare - length);
    }
    end
}
