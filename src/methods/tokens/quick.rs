//! The quickest parse, in passes with few branches: first the copies that start with a word, and
//! then the tokens between them.

use super::gaps::{Gaps, Span};
use super::indent::PADDING;
use super::step::Parse;
use super::words::{is_letter, word_starts};
use crate::coding::bits::width;
use crate::methods::scratch;
use crate::methods::window::Window;
use crate::model::tables::Automaton;
use crate::sheet::symbol::MAX_COPY;

/// A shorter repeat is often one token, which costs half as much as a copy.
const KEY_BYTES: usize = 10;
/// What is left of a repeat after the copy before it must be this long.
const LEAST_COPY: usize = 8;
/// A word this close to the end of a copy may start one that goes further.
const OVERLAP: usize = 4;

#[derive(Default)]
pub struct Quick {
    /// By hash: a position, and above it more bits of the hash.
    heads: Vec<u32>,
    /// Where words start, and then which of those repeat an earlier one.
    starts: Vec<u32>,
    sources: Vec<u32>,
    copies: Vec<Span>,
    gaps: Gaps,
}

impl Quick {
    #[inline(always)]
    pub fn parse(&mut self, automaton: &Automaton, padded: &[u8], parse: &mut Parse) {
        let (window, len) = (Window(padded), padded.len() - PADDING);
        let repeats = self.find_repeats(window, len);
        self.choose_copies(window, len, repeats);
        self.copies.push(Span::default());
        self.gaps.fill(automaton, padded, 0..len, &self.copies, parse);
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
                (last.end, last.distance, end) = (reach as u32, distance, reach);
                continue;
            }
            let start = start.max(end);
            let length = reach.saturating_sub(start).min(MAX_COPY);
            if length >= LEAST_COPY {
                end = start + length;
                self.copies.push(Span { start: start as u32, end: end as u32, distance });
            }
        }
    }
}
