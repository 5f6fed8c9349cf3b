//! Cuts the text between copies into tokens, for the parses that choose their copies first.

use std::ops::Range;

use crate::coding::cache::warm;
use crate::coding::simd::chunk;
use crate::methods::scratch;
use crate::model::tables::{Automaton, Match, Rows, STOP};

/// A gap is gathered this many bytes at a time.
const STRIDE: usize = 32;
/// A row goes on for up to this much, to end where no token is cut in two.
const SLACK: usize = 32;

/// The gaps of one text, with a stop in place of each copy.
#[derive(Default)]
pub struct Gaps {
    text: Vec<u16>,
    len: usize,
    rows: Rows,
}

impl Gaps {
    /// Takes a part of a padded text, and where its copies are, in order.
    #[inline(always)]
    pub fn gather(
        &mut self,
        padded: &[u8],
        part: Range<usize>,
        copies: impl Iterator<Item = Range<usize>>,
    ) {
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
        self.len = len - 1;
    }

    /// Appends what `step` makes of each token, and of [`Match::STOP`] for each copy.
    #[inline(always)]
    pub fn cut<Step: Copy + Default>(
        &mut self,
        automaton: &Automaton,
        steps: &mut Vec<Step>,
        mut step: impl FnMut(Match) -> Step,
    ) {
        if 2 * self.len > automaton.slots.len() {
            warm(&automaton.slots);
        }
        let mut rest = &self.text[..self.len];
        while !rest.is_empty() {
            for lane in 0..Rows::COUNT {
                let share = rest.len().div_ceil(Rows::COUNT - lane).min(Rows::ROOM - SLACK);
                let len = token_end(automaton, &rest[..rest.len().min(share + SLACK)], share);
                self.rows.set(lane, rest.split_off(..len).expect("no more than the rest"));
            }
            self.rows.walk(automaton);
            for lane in 0..Rows::COUNT {
                let (tokens, first) = (self.rows.tokens(lane), steps.len());
                steps.resize(first + tokens.len(), Step::default());
                for (room, token) in steps[first..].iter_mut().zip(tokens) {
                    *room = step(token);
                }
            }
        }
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
