//! The cheapest parse in a segment's own codes: a shortest path, with tokens and copies as edges.
//!
//! Only the cheapest way to each position is kept, so its state stands for all the others.

use std::ops::Range;

use super::alphabet::{MAX_LONG_COPY, Step};
use super::chains::{self, Chains};
use super::distances::{Last, MAX_DISTANCE, line};
use super::prices::{BIT, Prices};
use crate::methods::scratch;
use crate::methods::tokens::arrival::Arrival;
use crate::methods::window::Window;
use crate::model::tables::Encoding;
use crate::sheet::symbol::{FIRST_CONTEXT, MAX_COPY, MIN_COPY, copy_symbol, is_copy};

#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// How many sources to try in each chain.
    pub candidates: [usize; chains::KEYS],
    /// A position is passed over if it costs more than this many bits above the next one.
    pub slack: i32,
    /// A copy this long is taken as it is, which bounds the work on long repeats.
    pub take_from: usize,
}

/// The path is settled after at most this many bytes, which keeps the arrivals in the cache.
const REACH: usize = 4096;

/// What the steps so far leave behind that bears on the price of the next.
#[derive(Clone, Copy, Default)]
struct State {
    last: Last,
    context: u8,
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub encoding: Encoding<'a>,
    pub window: Window<'a>,
    pub chains: &'a Chains,
    pub prices: &'a Prices,
    pub effort: Effort,
}

#[derive(Default)]
pub struct Paths {
    arrivals: Vec<Arrival>,
    states: Vec<State>,
}

impl Paths {
    #[inline(always)]
    pub fn parse(&mut self, search: Search<'_>, part: Range<usize>, steps: &mut Vec<Step>) {
        let arrivals = scratch(&mut self.arrivals, REACH + 2 * MAX_COPY + 2);
        let states = scratch(&mut self.states, arrivals.len());
        arrivals.fill(Arrival::NONE);
        states[0] = State { context: FIRST_CONTEXT, ..State::default() };
        steps.clear();
        let mut start = part.start;
        while start < part.end {
            let (settled, long_copy) = search.fill(start..part.end, arrivals, states);
            let (first, mut offset) = (steps.len(), settled);
            while offset > 0 {
                let step = search.step(arrivals[offset]);
                steps.push(step);
                offset -= usize::from(step.length);
            }
            steps[first..].reverse();
            (states[0], start) = (states[settled], start + settled);
            if let Some(step) = long_copy {
                steps.push(step);
                (states[0], start) =
                    (search.after(states[0], step), start + usize::from(step.length));
            }
            arrivals[..=settled + MAX_COPY].fill(Arrival::NONE);
        }
    }
}

impl Search<'_> {
    #[inline(always)]
    fn step(&self, arrival: Arrival) -> Step {
        let (symbol, distance) = (arrival.symbol(), arrival.distance());
        Step { symbol, length: self.encoding.coder.entry(symbol).length() as u16, distance }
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

    /// Fills in `arrivals` from the start of `part`. Returns the offset to settle the path at, and
    /// the long copy that follows it, if any.
    #[inline(always)]
    fn fill(
        &self,
        part: Range<usize>,
        arrivals: &mut [Arrival],
        states: &mut [State],
    ) -> (usize, Option<Step>) {
        let Encoding { automaton, coder } = self.encoding;
        let text = &self.window.0[..part.end];
        let (mut cost, mut offset) = (0, 0);
        loop {
            let (position, state) = (part.start + offset, states[offset]);
            let ahead: &mut [Arrival; MAX_COPY + 1] =
                (&mut arrivals[offset..][..=MAX_COPY]).try_into().expect("a step's reach");
            if let Some(long_copy) = self.offer_copies(position..part.end, cost, state, ahead) {
                return (offset, Some(long_copy));
            }
            automaton.walk(&text[position..], |token| {
                let price =
                    self.prices.symbol(state.context, token.symbol, coder.entry(token.symbol));
                let arrival = &mut ahead[usize::from(token.length)];
                *arrival = Arrival::new(cost + price, token.symbol, 0).min(*arrival);
            });

            let slack = self.effort.slack * BIT as i32;
            loop {
                offset += 1;
                cost = arrivals[offset].cost();
                let next_cost = arrivals[offset + 1].cost();
                if arrivals[offset] != Arrival::NONE && cost as i32 - slack <= next_cost as i32 {
                    break;
                }
            }
            let step = self.step(arrivals[offset]);
            states[offset] = self.after(states[offset - usize::from(step.length)], step);
            if offset >= REACH.min(part.len()) {
                return (offset, None);
            }
        }
    }

    /// Offers the copies at the start of `rest` to the arrivals ahead, or returns a long one.
    #[inline(always)]
    fn offer_copies(
        &self,
        rest: Range<usize>,
        cost: u32,
        state: State,
        ahead: &mut [Arrival; MAX_COPY + 1],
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
