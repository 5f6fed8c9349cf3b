//! Cuts several texts into their longest tokens at once, in lanes.
//!
//! One walk through the automaton mostly waits, for a cache miss or a mispredicted branch at a
//! token's end. Eight walks in step, without a branch, hide both.

use std::hint::select_unpredictable;

use super::automaton::{Automaton, Match, STOP, State};

/// More are no faster.
const LANES: usize = 8;
const SIZE: usize = 8 << 10;
/// The lanes take this many steps between looks at their ends.
const ROUND: usize = 16;
/// Counts one token in [`Lane::progress`].
const TOKEN: usize = 1 << 16;

/// A text for each lane, and then its tokens.
pub struct Rows {
    text: Box<[u16; SIZE]>,
    found: Box<[u32; SIZE]>,
    /// Where each row ends: in `text` before the walk, and in `found` after it.
    ends: [usize; LANES],
}

#[derive(Clone, Copy)]
struct Lane {
    /// Where its next token goes in `found`, and below that where it starts in `text`.
    progress: usize,
    position: usize,
    state: State,
}

impl Default for Rows {
    fn default() -> Self {
        Self {
            text: vec![0; SIZE].try_into().expect("its size"),
            found: vec![0; SIZE].try_into().expect("its size"),
            ends: [0; LANES],
        }
    }
}

impl Rows {
    pub const COUNT: usize = LANES;
    /// The most that a row holds.
    pub const ROOM: usize = Self::STRIDE - ROUND - 1;
    /// Less than its share, as rows a power of two apart would crowd into few sets of the cache.
    const STRIDE: usize = SIZE / LANES - 32;

    /// Each row must be set before each walk.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, text: &[u16]) {
        let row = &mut self.text[lane * Self::STRIDE..][..Self::STRIDE];
        row[..text.len()].copy_from_slice(text);
        row[text.len()..][..=ROUND].fill(STOP);
        self.ends[lane] = lane * Self::STRIDE + text.len();
    }

    #[inline(always)]
    pub fn walk(&mut self, automaton: &Automaton) {
        let (slots, text, found) = (&*automaton.slots, &*self.text, &mut *self.found);
        let mut lanes: [Lane; LANES] = std::array::from_fn(|lane| {
            let position = lane * Self::STRIDE;
            Lane { progress: position * (TOKEN + 1), position, state: State::ROOT }
        });
        loop {
            let mut is_done = true;
            for (lane, &end) in lanes.iter_mut().zip(&self.ends) {
                is_done &= lane.progress % TOKEN >= end;
                // A lane that has run on into the stops after its row takes those back.
                let excess = (lane.progress % TOKEN).saturating_sub(end);
                lane.progress -= excess * (TOKEN + 1);
                lane.position -= excess;
            }
            if is_done {
                self.ends = lanes.map(|lane| lane.progress / TOKEN);
                return;
            }
            for _ in 0..ROUND {
                for lane in &mut lanes {
                    let byte = text[lane.position % SIZE];
                    let next = State(slots[lane.state.base() + usize::from(byte)]);
                    let after = lane.progress + TOKEN + usize::from(lane.state.longest().length);
                    let goes_on = u16::from(next.label()) == byte;
                    found[lane.progress / TOKEN % SIZE] = lane.state.0 as u32;
                    lane.progress = select_unpredictable(goes_on, lane.progress, after);
                    lane.position = select_unpredictable(goes_on, lane.position + 1, after);
                    lane.state = select_unpredictable(goes_on, next, State::ROOT);
                }
            }
        }
    }

    /// What the walk found in a row. The tokens have no prices.
    #[inline(always)]
    pub fn tokens(&self, lane: usize) -> impl ExactSizeIterator<Item = Match> {
        let found = &self.found[lane * Self::STRIDE..self.ends[lane]];
        found.iter().map(|&state| State(state.into()).longest())
    }
}
