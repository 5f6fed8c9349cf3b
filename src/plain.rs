//! The plain method: the longest token of a plain sheet at each position, in one Huffman code.

use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, MatchKind};

use crate::bits::{BitWriter, decode_ranks};
use crate::error::Result;
use crate::huffman::{self, Code, MAX_BITS, RankDecoder};
use crate::sheet::PlainSheet;
use crate::vocabulary::Vocabulary;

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

    pub fn encode(&self, text: &[u8], output: &mut Vec<u8>) {
        let mut writer = BitWriter::new(output, text.len() * MAX_BITS as usize);
        self.parse(text, |code, _| writer.write_code(code));
        writer.finish();
    }

    /// Appends the `len` bytes that `payload` codes.
    pub fn decode(&self, payload: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        let (decoder, ranked) = self.decoder.get_or_init(|| {
            let mut order: Vec<usize> = (0..self.lengths.len()).collect();
            order.sort_by_key(|&index| self.lengths[index]);
            let decoder = RankDecoder::new(huffman::census(&self.lengths));
            let ranked = order.into_iter().map(|index| self.sheet.tokens.get(index)).collect();
            (decoder.expect("Huffman's lengths make a code"), ranked)
        });
        decode_ranks(decoder, payload, len, output, |rank, output| ranked.append_to(rank, output))
    }
}
