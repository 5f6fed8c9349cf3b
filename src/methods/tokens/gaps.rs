//! Cuts the text between copies into tokens, for the parses that choose their copies first.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::Step;
use crate::coding::cache::warm;
use crate::coding::simd::chunk;
use crate::methods::scratch;
use crate::model::tables::{Automaton, Rows, STOP};
use crate::sheet::symbol::{MIN_COPY, is_copy};

/// A gap is gathered this many bytes at a time.
const STRIDE: usize = 32;
/// A row goes on for up to this much, to end where no token is cut in two.
const SLACK: usize = 32;

/// A copy, by its place in the text.
#[derive(Clone, Copy, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
    pub distance: u32,
}

/// The gaps of one text, with a stop in place of each copy.
#[derive(Default)]
pub struct Gaps {
    text: Vec<u16>,
    rows: Rows,
}

impl Gaps {
    /// Appends the steps for a part of a padded text. Its `copies` are in order, and are followed
    /// by one more of any value.
    #[inline(always)]
    pub fn fill(
        &mut self,
        automaton: &Automaton,
        padded: &[u8],
        part: Range<usize>,
        copies: &[Span],
        steps: &mut Vec<Step>,
    ) {
        let len = self.gather(padded, part, &copies[..copies.len() - 1]);
        if 2 * len > automaton.slots.len() {
            warm(&automaton.slots);
        }
        let (mut rest, mut next) = (&self.text[..len], 0);
        while !rest.is_empty() {
            for row in 0..Rows::COUNT {
                let share = rest.len().div_ceil(Rows::COUNT - row).min(Rows::ROOM - SLACK);
                let len = token_end(automaton, &rest[..rest.len().min(share + SLACK)], share);
                self.rows.set(row, rest.split_off(..len).expect("no more than the rest"));
            }
            self.rows.walk(automaton);
            for row in 0..Rows::COUNT {
                let (tokens, first) = (self.rows.tokens(row), steps.len());
                steps.resize(first + tokens.len(), Step::default());
                for (step, token) in steps[first..].iter_mut().zip(tokens) {
                    let (Span { start, end, distance }, is_stop) =
                        (copies[next], is_copy(token.symbol));
                    let copy = Step::copy(MIN_COPY.max(end.wrapping_sub(start) as usize), distance);
                    step.symbol = select_unpredictable(is_stop, copy.symbol, token.symbol);
                    step.length = select_unpredictable(is_stop, copy.length, token.length.into());
                    step.distance = distance;
                    next += usize::from(is_stop);
                }
            }
        }
    }

    /// Returns how much of `self.text` it fills.
    #[inline(always)]
    fn gather(&mut self, padded: &[u8], part: Range<usize>, copies: &[Span]) -> usize {
        let copies = copies.iter().map(|copy| copy.start as usize..copy.end as usize);
        let (text, mut len) = (scratch(&mut self.text, part.len() + STRIDE + 1), 0);
        let mut start = part.start;
        for copy in copies.chain(std::iter::once(part.end..part.end)) {
            let (gap, mut done) = (copy.start - start, 0);
            loop {
                let (bytes, room) =
                    (*chunk::<STRIDE>(padded, start + done), &mut text[len + done..]);
                room[..STRIDE].iter_mut().zip(bytes).for_each(|(wide, byte)| *wide = byte.into());
                done += STRIDE;
                if done >= gap {
                    break;
                }
            }
            text[len + gap] = STOP;
            (len, start) = (len + gap + 1, copy.end);
        }
        len - 1
    }
}

/// A place from `least` on where a token most likely ends.
#[inline(always)]
fn token_end(automaton: &Automaton, text: &[u16], least: usize) -> usize {
    /// Walks that start this far apart have mostly fallen into step.
    const LEAD: usize = 12;
    if let Some(stop) = text[least..].iter().position(|&item| item == STOP) {
        return least + stop;
    }
    let mut bytes = [0; LEAD + SLACK];
    let start = least.saturating_sub(LEAD);
    bytes.iter_mut().zip(&text[start..]).for_each(|(byte, &item)| *byte = item as u8);
    let mut end = start;
    while end < least {
        end += usize::from(automaton.longest(&bytes[end - start..text.len() - start]).length);
    }
    end
}
