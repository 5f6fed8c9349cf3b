//! Estimates from a sample what tokens will cost in a segment's own Huffman codes, since the first
//! parse must choose before those exist.

use crate::coding::entropy::log2;
use crate::model::tables::{Automaton, Match};

const SLOTS: usize = 2048;
const PIECE_TOKENS: usize = 32;

/// Prices are in eighths of a bit.
pub struct Estimate {
    /// No longer token is used.
    most_token_bytes: usize,
    byte: i32,
    /// By the low bits of a symbol.
    tokens: [u8; SLOTS],
    /// Whether the tokens are so short that the model says little about this text.
    pub is_unlike: bool,
    /// By what percentage the sample's own prices undercut the model's.
    pub saving: i32,
}

impl Estimate {
    /// `percent` of the sample's price for a byte is what a copy is taken to save.
    #[inline(always)]
    pub fn new(
        automaton: &Automaton,
        text: &[u8],
        pieces: usize,
        most_token_bytes: usize,
        percent: i32,
    ) -> Self {
        let mut estimate = Self {
            most_token_bytes,
            byte: 0,
            tokens: [u8::MAX; SLOTS],
            is_unlike: false,
            saving: 0,
        };
        let (mut counts, mut sample) = ([0u16; SLOTS], Vec::with_capacity(pieces * PIECE_TOKENS));
        let mut pieces: Vec<_> =
            text.chunks(text.len().div_ceil(pieces)).map(|piece| (piece, Match::NONE)).collect();
        // The pieces take turns, so that their cache misses overlap.
        for _ in 0..PIECE_TOKENS {
            for (piece, previous) in pieces.iter_mut().filter(|(piece, _)| !piece.is_empty()) {
                let text = estimate.reach(piece);
                let token = match text.first_chunk() {
                    Some(start) => automaton.finish(automaton.begin(start), text),
                    None => automaton.longest(text),
                };
                // A run would be a copy.
                if token != *previous {
                    counts[usize::from(token.symbol) % SLOTS] += 1;
                    sample.push(token);
                }
                (*piece, *previous) = (&piece[token.length.into()..], token);
            }
        }
        let all = log2(sample.len() as u32);
        for (price, count) in
            estimate.tokens.iter_mut().zip(counts).filter(|(_, count)| *count >= 3)
        {
            *price = (8.0 * (all - log2(count.into()))) as u8;
        }
        let price: i32 = sample.iter().map(|&token| estimate.price(token)).sum();
        let bytes: i32 = sample.iter().map(|token| i32::from(token.length)).sum();
        // Even a run must gain from a copy.
        estimate.byte = (price * percent / 100 / bytes).max(4);
        let in_model: i32 = sample.iter().map(|token| 8 * i32::from(token.bits)).sum();
        estimate.saving = 100 * (in_model - price) / in_model.max(1);
        estimate.is_unlike = 2 * bytes < 5 * sample.len() as i32;
        estimate
    }

    /// As much of a text as one token may cover.
    #[inline(always)]
    pub fn reach<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        &text[..text.len().min(self.most_token_bytes)]
    }

    #[inline(always)]
    pub fn price(&self, token: Match) -> i32 {
        (8 * i32::from(token.bits)).min(self.tokens[usize::from(token.symbol) % SLOTS].into())
    }

    /// What a step saves against coding its bytes at the usual price.
    #[inline(always)]
    pub fn gain(&self, length: usize, price: i32) -> i32 {
        self.byte * length as i32 - price
    }
}
