//! The edges of the optimal parse in the token method: tokens and copies at the model's prices.

use std::ops::Range;

use super::Step;
use super::choices::Choices;
use super::paths::{Ahead, Arrival, Edges, Settle};
use crate::model::tables::Coder;
use crate::sheet::symbol::{
    BYTES_A_SYMBOL, FIRST_CONTEXT, FIRST_DISTANCE, MAX_COPY, MIN_COPY, copy_symbol, stage,
};

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many sources to try for a copy.
    pub candidates: usize,
    /// A position is passed over if it costs more than this many bits above the next one.
    pub slack: i32,
    /// A copy this long is taken as it is, which bounds the work on long repeats.
    pub take_from: usize,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    context: u8,
    last_distance: u32,
}

impl State {
    pub const FIRST: Self = Self { context: FIRST_CONTEXT, last_distance: FIRST_DISTANCE };
}

pub struct Search<'a> {
    pub choices: Choices<'a>,
    pub effort: Effort,
}

impl Edges for Search<'_> {
    type State = State;
    const REACH: usize = 2048;

    #[inline(always)]
    fn coder(&self) -> Coder<'_> {
        self.choices.coder
    }

    #[inline(always)]
    fn slack(&self) -> i32 {
        self.effort.slack
    }

    /// A token is offered with the distance of the last copy before it, which spares a look back.
    #[inline(always)]
    fn after(&self, _: State, step: Step) -> State {
        State {
            context: self.coder().entry(step.symbol).next_context(),
            last_distance: step.distance,
        }
    }

    #[inline(always)]
    fn offer(
        &self,
        rest: Range<usize>,
        cost: u32,
        state: State,
        ahead: &mut Ahead,
    ) -> Option<Settle> {
        let Choices { automaton, coder, chains } = self.choices;
        let longest = offer_copies(&self.choices, self.effort, rest.clone(), cost, state, ahead);
        if longest >= self.effort.take_from {
            return Some(Settle::After(longest));
        }
        automaton.walk(&chains.window.0[rest], |token| {
            let bits = coder.symbol_code(state.context, coder.entry(token.symbol)).bits;
            let arrival = &mut ahead[usize::from(token.length)];
            *arrival = Arrival::new(cost + bits, token.symbol, state.last_distance).min(*arrival);
        });
        None
    }
}

/// Offers the copies at `position` to the arrivals ahead, and returns the length of the longest.
#[inline(always)]
fn offer_copies(
    choices: &Choices<'_>,
    effort: Effort,
    Range { start: position, end }: Range<usize>,
    cost: u32,
    state: State,
    ahead: &mut Ahead,
) -> usize {
    if position == 0 {
        return 0;
    }
    let (coder, chains) = (choices.coder, &choices.chains);
    // How many symbols come before is not known until the path is settled.
    let stage = stage(position / BYTES_A_SYMBOL);
    let most = MAX_COPY.min(end - position);
    let mut longest = MIN_COPY - 1;
    // The last distance is the cheapest, and then the chain gives the nearest sources first. So
    // each length is offered once, from the first source that has it.
    let mut source = position - state.last_distance as usize;
    let mut next = chains.earlier(position);
    for _ in 0..=effort.candidates {
        let length = chains.window.length(source, position, most);
        if length > longest {
            let distance = (position - source) as u32;
            let shortest = if length >= effort.take_from { length } else { longest + 1 };
            for (length, arrival) in (shortest..).zip(&mut ahead[shortest..=length]) {
                let symbol = copy_symbol(length);
                let bits = coder.symbol_code(state.context, coder.entry(symbol)).bits
                    + coder.distance_code(stage, length, distance, state.last_distance).bits;
                *arrival = Arrival::new(cost + bits, symbol, distance).min(*arrival);
            }
            longest = length;
        }
        if next == 0 || longest == most {
            break;
        }
        (source, next) = (next, chains.earlier(next));
    }
    longest
}
