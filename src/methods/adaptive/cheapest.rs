//! The edges of the optimal parse in a segment: tokens and copies at the prices of its own codes.

use std::ops::Range;

use super::alphabet::MAX_LONG_COPY;
use super::chains::{self, Chains};
use super::distances::{Last, MAX_DISTANCE, line};
use super::prices::{BIT, Prices};
use crate::methods::tokens::Step;
use crate::methods::tokens::paths::{Ahead, Arrival, Edges, Settle};
use crate::methods::window::Window;
use crate::model::tables::{Coder, Encoding};
use crate::sheet::symbol::{FIRST_CONTEXT, MIN_COPY, copy_symbol, is_copy};

#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// How many sources to try in each chain.
    pub candidates: [usize; chains::KEYS],
    /// A position is passed over if it costs more than this many bits above the next one.
    pub slack: i32,
    /// A copy this long is taken as it is, which bounds the work on long repeats.
    pub take_from: usize,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    last: Last,
    context: u8,
}

impl State {
    pub fn first() -> Self {
        Self { last: Last::default(), context: FIRST_CONTEXT }
    }
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub encoding: Encoding<'a>,
    pub window: Window<'a>,
    pub chains: &'a Chains,
    pub prices: &'a Prices,
    pub effort: Effort,
}

impl Edges for Search<'_> {
    type State = State;
    const REACH: usize = 4096;

    #[inline(always)]
    fn coder(&self) -> Coder<'_> {
        self.encoding.coder
    }

    #[inline(always)]
    fn slack(&self) -> i32 {
        self.effort.slack * BIT as i32
    }

    #[inline(always)]
    fn after(&self, state: State, step: Step) -> State {
        let context = self.encoding.coder.entry(step.symbol).wide_context();
        if is_copy(step.symbol) {
            let last = state.last.after(state.last.code(step.distance).0, step.distance);
            State { last, context }
        } else {
            State { context, ..state }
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
        if let Some(long_copy) = self.offer_copies(rest.clone(), cost, state, ahead) {
            return Some(Settle::Before(long_copy));
        }
        let Encoding { automaton, coder } = self.encoding;
        automaton.walk(&self.window.0[rest], |token| {
            let price = self.prices.symbol(state.context, token.symbol, coder.entry(token.symbol));
            let arrival = &mut ahead[usize::from(token.length)];
            *arrival = Arrival::new(cost + price, token.symbol, 0).min(*arrival);
        });
        None
    }
}

impl Search<'_> {
    /// Offers the copies at the start of `rest` to the arrivals ahead, or returns a long one.
    #[inline(always)]
    fn offer_copies(
        &self,
        rest: Range<usize>,
        cost: u32,
        state: State,
        ahead: &mut Ahead,
    ) -> Option<Step> {
        let (position, window, take_from) = (rest.start, self.window, self.effort.take_from);
        let (most, copies) = (MAX_LONG_COPY.min(rest.len()), self.prices.copies(state.context));
        let mut offer = |lengths: Range<usize>, distance: u32| {
            let buckets = self.prices.bucket(state.last.code(distance).0);
            for length in lengths {
                let price = copies[length] + buckets[line(length)];
                let arrival = Arrival::new(cost + u32::from(price), copy_symbol(length), distance);
                ahead[length] = arrival.min(ahead[length]);
            }
        };
        // The last distances are the cheapest, and then each chain gives its nearest sources
        // first. So each length is offered once, from the first source that has it.
        let (mut longest, mut its_distance) = (MIN_COPY - 1, 0);
        for distance in state.last.0.into_iter().filter(|&distance| distance as usize <= position) {
            let length = window.length(position - distance as usize, position, most);
            if length > longest {
                offer(longest + 1..length.min(take_from) + 1, distance);
                (longest, its_distance) = (length, distance);
            }
        }
        for (key, candidates) in self.effort.candidates.into_iter().enumerate() {
            let links = self.chains.links(key);
            let enough = chains::KEY_BYTES.get(key + 1).map_or(MAX_LONG_COPY, |&it| it).min(most);
            let mut source = position;
            for _ in 0..candidates {
                source = links[source] as usize;
                if source == 0 || longest >= enough || position - source > MAX_DISTANCE {
                    break;
                }
                let (length, distance) =
                    (window.length(source, position, most), (position - source) as u32);
                if length > longest {
                    offer(longest + 1..length.min(take_from) + 1, distance);
                    (longest, its_distance) = (length, distance);
                } else if length >= MIN_COPY && length < take_from && state.last.is_near(distance) {
                    offer(length..length + 1, distance);
                }
            }
        }
        (longest >= take_from).then(|| Step::copy(longest, its_distance))
    }
}
