//! Cuts the text between copies into tokens, at eight places side by side.
//!
//! One walk through the automaton mostly waits, for a cache miss or for a mispredicted end. Eight
//! walks without a branch hide both.

use crate::coding::simd::chunk;
use crate::methods::scratch;
use crate::methods::tokens::parse::{Parse, Step};
use crate::model::tables::{Automaton, Match};

/// Follows each gap. A trained sheet has it in no longer token, so no walk runs on into the next.
const STOP: u8 = 0;
const STRIDE: usize = 64;

/// The gaps of one text, one after another.
#[derive(Default)]
pub struct Gaps {
    text: Vec<u8>,
    len: usize,
    /// By position: what [`Automaton::walk_lanes`] found.
    found: Vec<u32>,
}

impl Gaps {
    /// Makes room for gaps of `most` bytes in all, each but the last followed by a copy.
    #[inline(always)]
    pub fn start(&mut self, most: usize) {
        scratch(&mut self.text, most + STRIDE + Automaton::LANES_OVERRUN);
        self.len = 0;
    }

    #[inline(always)]
    pub fn add(&mut self, padded: &[u8], start: usize, end: usize) {
        let (room, len) = (&mut self.text[self.len..], end - start);
        room[..STRIDE].copy_from_slice(chunk::<STRIDE>(padded, start));
        if len > STRIDE {
            room[..len].copy_from_slice(&padded[start..end]);
        }
        room[len] = STOP;
        self.len += len + usize::from(len > 0);
    }

    #[inline(always)]
    pub fn walk<'a>(&'a mut self, automaton: &'a Automaton) -> Tokens<'a> {
        let text = &mut self.text[..self.len + Automaton::LANES_OVERRUN];
        text[self.len..].fill(STOP);
        let found = scratch(&mut self.found, text.len());
        found.fill(0);
        automaton.walk_lanes(text, found);
        Tokens { automaton, text, found, position: 0 }
    }
}

pub struct Tokens<'a> {
    automaton: &'a Automaton,
    text: &'a [u8],
    found: &'a [u32],
    position: usize,
}

impl Tokens<'_> {
    /// Appends the tokens of the next gap, which has `len` bytes.
    #[inline(always)]
    pub fn take(&mut self, len: usize, parse: &mut Parse) {
        let end = self.position + len;
        while self.position < end {
            let mut token = Match::from_lanes(self.found[self.position]);
            // A lane may have started within a token, and so have passed this place by.
            if usize::from(token.length).wrapping_sub(1) >= end - self.position {
                token = self.automaton.longest(&self.text[self.position..end]);
            }
            parse.push(Step { symbol: token.symbol, distance: 0 });
            self.position += usize::from(token.length);
        }
        self.position += usize::from(len > 0);
    }
}
