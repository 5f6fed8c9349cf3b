//! The optimal parse: a shortest path through a text, with each token and copy as an edge whose
//! length is its price in bits.
//!
//! A price also depends on the steps before, through a state. Only the state of the cheapest way to
//! each position is kept. Each method brings its own [`Edges`].

use std::ops::Range;

use super::scratch;
use super::step::Step;
use crate::model::tables::Coder;
use crate::sheet::symbol::{MAX_COPY, Symbol};

/// A way to reach a position: its cost, then its last step. Cheaper ones compare less.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival(u64);

impl Arrival {
    const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub fn new(cost: u32, symbol: Symbol, distance: u32) -> Self {
        Self(u64::from(cost) << 40 | u64::from(symbol) << 24 | u64::from(distance))
    }

    #[inline(always)]
    fn cost(self) -> u32 {
        (self.0 >> 40) as u32
    }

    #[inline(always)]
    fn step(self, coder: Coder<'_>) -> Step {
        let (symbol, distance) = ((self.0 >> 24) as Symbol, self.0 as u32 & 0xFF_FFFF);
        Step { symbol, length: coder.entry(symbol).length() as u16, distance }
    }
}

/// By length: the best way so far to each position that one step may reach.
pub type Ahead = [Arrival; MAX_COPY + 1];

/// Where a long copy settles the path, which bounds the work on long repeats.
pub enum Settle {
    /// This many bytes ahead, where the copy was offered.
    After(usize),
    /// Here, and the copy follows.
    Before(Step),
}

/// The steps that a method has at each position, and their prices.
pub trait Edges {
    /// What the steps so far leave behind that bears on the price of the next.
    type State: Copy + Default;
    /// The path is settled after at most this many bytes, which keeps the arrivals in the cache.
    const REACH: usize;

    fn coder(&self) -> Coder<'_>;

    /// A position is passed over if it costs more than this above the next one.
    fn slack(&self) -> i32;

    fn after(&self, state: Self::State, step: Step) -> Self::State;

    /// Offers the steps at the start of `rest`, which is reached at `cost`, to the arrivals ahead.
    fn offer(
        &self,
        rest: Range<usize>,
        cost: u32,
        state: Self::State,
        ahead: &mut Ahead,
    ) -> Option<Settle>;
}

#[derive(Default)]
pub struct Paths<State> {
    arrivals: Vec<Arrival>,
    states: Vec<State>,
}

impl<State: Copy + Default> Paths<State> {
    /// Appends the steps of a part of a text.
    #[inline(always)]
    pub fn parse<E: Edges<State = State>>(
        &mut self,
        edges: E,
        mut state: State,
        part: Range<usize>,
        steps: &mut Vec<Step>,
    ) {
        let arrivals = scratch(&mut self.arrivals, E::REACH + 2 * MAX_COPY + 2);
        let states = scratch(&mut self.states, arrivals.len());
        arrivals.fill(Arrival::NONE);
        let mut start = part.start;
        while start < part.end {
            states[0] = state;
            let (settled, long_copy) = fill(&edges, start..part.end, arrivals, states);
            let (first, mut offset) = (steps.len(), settled);
            while offset > 0 {
                let step = arrivals[offset].step(edges.coder());
                steps.push(step);
                offset -= usize::from(step.length);
            }
            steps[first..].reverse();
            (state, start) = (states[settled], start + settled);
            if let Some(step) = long_copy {
                steps.push(step);
                (state, start) = (edges.after(state, step), start + usize::from(step.length));
            }
            arrivals[..=settled + MAX_COPY].fill(Arrival::NONE);
        }
    }
}

/// Fills in `arrivals` from the start of `part`. Returns the offset to settle the path at, and the
/// long copy that follows it, if any.
#[inline(always)]
fn fill<E: Edges>(
    edges: &E,
    part: Range<usize>,
    arrivals: &mut [Arrival],
    states: &mut [E::State],
) -> (usize, Option<Step>) {
    let (mut cost, mut offset, mut state) = (0, 0, states[0]);
    let mut end = E::REACH.min(part.len());
    while offset < end {
        let ahead = arrivals[offset..].first_chunk_mut().expect("a step's reach");
        match edges.offer(part.start + offset..part.end, cost, state, ahead) {
            Some(Settle::Before(long_copy)) => return (offset, Some(long_copy)),
            Some(Settle::After(length)) => (offset, end) = (offset + length, 0),
            None => loop {
                offset += 1;
                cost = arrivals[offset].cost();
                let next_cost = arrivals[offset + 1].cost();
                if arrivals[offset] != Arrival::NONE
                    && cost as i32 - edges.slack() <= next_cost as i32
                {
                    break;
                }
            },
        }
        let step = arrivals[offset].step(edges.coder());
        state = edges.after(states[offset - usize::from(step.length)], step);
        states[offset] = state;
    }
    (offset, None)
}
