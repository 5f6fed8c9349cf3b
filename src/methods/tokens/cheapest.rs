//! The cheapest parse: a shortest path through the text, with each token and copy as an edge.
//!
//! Only the cheapest way to each position is kept, so its context stands for all the others.

use std::ops::Range;

use super::arrival::Arrival;
use super::parse::{Choices, Parse, Step};
use super::scratch;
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

/// The path is settled after at most this many bytes, which keeps the arrivals in the cache.
const WINDOW: usize = 2048;

/// What the steps so far leave behind that bears on the price of the next.
#[derive(Clone, Copy)]
struct History {
    context: u8,
    last_distance: u32,
}

impl History {
    #[inline(always)]
    fn after(step: Step, choices: &Choices<'_>) -> Self {
        let context = choices.coder.entry(step.symbol).next_context();
        Self { context, last_distance: step.distance }
    }
}

/// A token carries the distance of the last copy before it.
#[inline(always)]
fn last_step(arrival: Arrival) -> Step {
    Step { symbol: arrival.symbol(), distance: arrival.distance() }
}

#[derive(Default)]
pub struct Paths {
    arrivals: Vec<Arrival>,
}

impl Paths {
    #[inline(always)]
    pub fn parse(
        &mut self,
        choices: Choices<'_>,
        effort: Effort,
        stretch: Range<usize>,
        parse: &mut Parse,
    ) {
        let mut history = History { context: FIRST_CONTEXT, last_distance: FIRST_DISTANCE };
        let arrivals = scratch(&mut self.arrivals, WINDOW + 2 * MAX_COPY + 2);
        arrivals.fill(Arrival::NONE);
        let mut start = stretch.start;
        while start < stretch.end {
            let length = search(&choices, effort, start..stretch.end, history, arrivals);
            let first = parse.len();
            let mut offset = length;
            while offset > 0 {
                let step = last_step(arrivals[offset]);
                parse.push(step);
                offset -= choices.coder.entry(step.symbol).length();
            }
            parse[first..].reverse();
            history = History::after(last_step(arrivals[length]), &choices);
            arrivals[..=length + MAX_COPY].fill(Arrival::NONE);
            start += length;
        }
    }
}

/// Fills in `arrivals` from the start of `stretch`, and returns the offset to settle the path at.
#[inline(always)]
fn search(
    choices: &Choices<'_>,
    effort: Effort,
    stretch: Range<usize>,
    mut history: History,
    arrivals: &mut [Arrival],
) -> usize {
    let (coder, text) = (choices.coder, &choices.chains.window.0[..stretch.end]);
    let (mut cost, mut offset) = (0, 0);
    loop {
        let position = stretch.start + offset;
        let ahead: &mut [Arrival; MAX_COPY + 1] =
            (&mut arrivals[offset..][..=MAX_COPY]).try_into().expect("a step's reach");
        let longest = offer_copies(choices, effort, position, text.len(), cost, history, ahead);
        if longest >= effort.take_from {
            return offset + longest;
        }
        choices.automaton.walk(&text[position..], |token| {
            let bits = coder.symbol_code(history.context, coder.entry(token.symbol)).bits;
            let arrival = &mut ahead[usize::from(token.length)];
            *arrival = Arrival::new(cost + bits, token.symbol, history.last_distance).min(*arrival);
        });

        loop {
            offset += 1;
            cost = arrivals[offset].cost();
            let next_cost = arrivals[offset + 1].cost();
            if arrivals[offset] != Arrival::NONE && cost as i32 - effort.slack <= next_cost as i32 {
                break;
            }
        }
        if offset >= WINDOW.min(stretch.len()) {
            return offset;
        }
        history = History::after(last_step(arrivals[offset]), choices);
    }
}

/// Offers the copies at `position` to the arrivals ahead, and returns the length of the longest.
#[inline(always)]
fn offer_copies(
    choices: &Choices<'_>,
    effort: Effort,
    position: usize,
    end: usize,
    cost: u32,
    history: History,
    ahead: &mut [Arrival; MAX_COPY + 1],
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
    let mut source = position - history.last_distance as usize;
    let mut next = chains.earlier(position);
    for _ in 0..=effort.candidates {
        let length = chains.window.length(source, position, most);
        if length > longest {
            let distance = (position - source) as u32;
            let shortest = if length >= effort.take_from { length } else { longest + 1 };
            for (length, arrival) in (shortest..).zip(&mut ahead[shortest..=length]) {
                let symbol = copy_symbol(length);
                let bits = coder.symbol_code(history.context, coder.entry(symbol)).bits
                    + coder.distance_code(stage, length, distance, history.last_distance).bits;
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
