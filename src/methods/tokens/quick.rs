//! The quickest parse, in passes with few branches: first the copies that start with a word, and
//! then the tokens between them.

use std::hint::select_unpredictable;

use super::gaps::Gaps;
use super::indent::PADDING;
use super::parse::{Parse, Step};
use super::words::{is_letter, word_starts};
use crate::coding::bits::width;
use crate::methods::scratch;
use crate::methods::window::Window;
use crate::model::tables::Automaton;
use crate::sheet::symbol::{MAX_COPY, copy_symbol, is_copy};

/// A shorter repeat is often one token, which costs half as much as a copy.
const KEY_BYTES: usize = 10;
/// What is left of a repeat after the copy before it must be this long.
const LEAST_COPY: usize = 8;
/// A word this close to the end of a copy may start one that goes further.
const OVERLAP: usize = 4;

#[derive(Clone, Copy)]
struct Copy {
    start: u32,
    length: u32,
    distance: u32,
}

#[derive(Default)]
pub struct Quick {
    /// By hash: a position, and above it more bits of the hash.
    heads: Vec<u32>,
    /// Where words start, and then which of those repeat an earlier one.
    starts: Vec<u32>,
    sources: Vec<u32>,
    copies: Vec<Copy>,
    gaps: Gaps,
}

impl Quick {
    #[inline(always)]
    pub fn parse(&mut self, automaton: &Automaton, padded: &[u8], parse: &mut Parse) {
        let (window, len) = (Window(padded), padded.len() - PADDING);
        let repeats = self.find_repeats(window, len);
        self.choose_copies(window, len, repeats);
        let span = |copy: &Copy| copy.start as usize..(copy.start + copy.length) as usize;
        self.gaps.gather(padded, 0..len, self.copies.iter().map(span));
        // A step looks at the next copy even if it is a token.
        self.copies.push(Copy { start: 0, length: MAX_COPY as u32, distance: 0 });
        let (copies, mut next) = (&self.copies[..], 0);
        self.gaps.cut(automaton, parse, |token| {
            let (Copy { length, distance, .. }, is_copy) = (copies[next], is_copy(token.symbol));
            next += usize::from(is_copy);
            Step {
                symbol: select_unpredictable(is_copy, copy_symbol(length as usize), token.symbol),
                distance,
            }
        });
    }

    /// Lists the words that seem to have come before, and returns their number.
    #[inline(always)]
    fn find_repeats(&mut self, window: Window<'_>, len: usize) -> usize {
        let in_word = |byte| is_letter(byte) | (byte == b'_');
        let starts = word_starts(window.0, 0..len, in_word, |starts| starts, &mut self.starts);
        let (hash_bits, position_mask) =
            (width(starts.len()).clamp(7, 14) + 1, (1 << width(len)) - 1);
        let heads = scratch(&mut self.heads, 1 << hash_bits);
        heads.fill(0);
        let (sources, mut repeats) = (scratch(&mut self.sources, starts.len()), 0);
        for index in 0..starts.len() {
            let position = starts[index];
            let hash = window.hash(position as usize, KEY_BYTES);
            // The top bit tells an entry from none.
            let entry = ((hash >> 16) as u32 | 1 << 31) & !position_mask | position;
            let old = std::mem::replace(&mut heads[(hash >> (64 - hash_bits)) as usize], entry);
            (starts[repeats], sources[repeats]) = (position, old & position_mask);
            repeats += usize::from(old ^ entry <= position_mask);
        }
        repeats
    }

    #[inline(always)]
    fn choose_copies(&mut self, window: Window<'_>, len: usize, repeats: usize) {
        self.copies.clear();
        let mut end = 0;
        for (&position, &source) in self.starts[..repeats].iter().zip(&self.sources) {
            let (distance, position, source) =
                (position - source, position as usize, source as usize);
            if position + OVERLAP < end {
                continue;
            }
            let reach = position + window.length(source, position, MAX_COPY.min(len - position));
            let start = position - window.length_back(source, position, 64);
            // It may cover the copy before it.
            if let Some(last) = self.copies.last_mut()
                && let last_start = last.start as usize
                && start <= last_start
                && (end..=last_start + MAX_COPY).contains(&reach)
            {
                (last.length, last.distance, end) = ((reach - last_start) as u32, distance, reach);
                continue;
            }
            let start = start.max(end);
            let length = reach.saturating_sub(start).min(MAX_COPY);
            if length >= LEAST_COPY {
                self.copies.push(Copy { start: start as u32, length: length as u32, distance });
                end = start + length;
            }
        }
    }
}
