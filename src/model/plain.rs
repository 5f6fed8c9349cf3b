//! What a plain sheet is compiled into: one Huffman code, and a matcher for its tokens.

use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, MatchKind};

use crate::coding::huffman::{self, Code, MAX_BITS, RankDecoder};
use crate::coding::vocabulary::Vocabulary;
use crate::sheet::PlainSheet;

/// A plain sheet, and its tables for each direction once they are needed.
pub struct PlainModel {
    sheet: PlainSheet,
    lengths: Vec<u8>,
    encoder: OnceLock<Encoder>,
    decoder: OnceLock<(RankDecoder, Vocabulary)>,
}

struct Encoder {
    /// Matches the tokens of two bytes or more. What lies between its matches is single bytes.
    matcher: AhoCorasick,
    pattern_codes: Vec<Code>,
    byte_codes: Vec<Code>,
}

impl PlainModel {
    pub fn new(sheet: PlainSheet) -> Self {
        let lengths = huffman::code_lengths(&sheet.counts, MAX_BITS);
        Self { sheet, lengths, encoder: OnceLock::new(), decoder: OnceLock::new() }
    }

    fn build_encoder(&self) -> Encoder {
        let coded = self.sheet.tokens.iter().zip(huffman::codes(&self.lengths));
        let (bytes, patterns): (Vec<_>, Vec<_>) = coded.partition(|(token, _)| token.len() == 1);
        let matcher = AhoCorasick::builder()
            .match_kind(MatchKind::LeftmostLongest)
            .build(patterns.iter().map(|&(token, _)| token))
            .expect("a sheet's limits are far below the automaton's");
        let codes = |coded: Vec<(&[u8], Code)>| coded.into_iter().map(|(_, code)| code).collect();
        Encoder { matcher, pattern_codes: codes(patterns), byte_codes: codes(bytes) }
    }

    /// Calls `emit` with the code and the length of each token of `text`.
    pub fn parse(&self, text: &[u8], mut emit: impl FnMut(Code, usize)) {
        let encoder = self.encoder.get_or_init(|| self.build_encoder());
        let mut done = 0;
        for found in encoder.matcher.find_iter(text).map(Some).chain([None]) {
            for &byte in &text[done..found.map_or(text.len(), |found| found.start())] {
                emit(encoder.byte_codes[usize::from(byte)], 1);
            }
            if let Some(found) = found {
                emit(encoder.pattern_codes[found.pattern()], found.len());
                done = found.end();
            }
        }
    }

    /// The decoder of the code, and the tokens in the order of its ranks.
    pub fn decoding(&self) -> &(RankDecoder, Vocabulary) {
        self.decoder.get_or_init(|| {
            let mut order: Vec<usize> = (0..self.lengths.len()).collect();
            order.sort_by_key(|&index| self.lengths[index]);
            let decoder = RankDecoder::new(huffman::census(&self.lengths));
            let ranked = order.into_iter().map(|index| self.sheet.tokens.get(index)).collect();
            (decoder.expect("Huffman's lengths make a code"), ranked)
        })
    }
}
