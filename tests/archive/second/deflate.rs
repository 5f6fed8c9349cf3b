//! Writes an original's DEFLATE streams, from docs/originals-format.md and RFC 1951 alone.

use std::collections::{HashMap, HashSet};

use super::fields::{Fields, require};
use super::trees::{self, Bits};

/// A length and a distance. A literal is `(1, 0)`.
type Token = (usize, usize);
const LITERAL: Token = (1, 0);

pub struct Streams<'a> {
    corrections: Fields<'a>,
    /// The seven varints.
    parse: [usize; 7],
}

/// The state of one stream.
struct Predictor<'a> {
    text: &'a [u8],
    parse: [usize; 7],
    block_end: usize,
    floor: usize,
    held: Option<Token>,
    skipped: HashSet<usize>,
    /// The positions below `hashed`, by their hashes.
    positions: HashMap<u32, Vec<usize>>,
    hashed: usize,
}

/// The symbol, counted from the first of its kind, and its extra bits with their number.
fn code(value: usize, symbols_a_width: usize) -> (usize, usize, usize) {
    let width = |symbol: usize| (symbol / symbols_a_width).saturating_sub(1);
    let (mut symbol, mut extra) = (0, value);
    while extra >= 1 << width(symbol) {
        (symbol, extra) = (symbol + 1, extra - (1 << width(symbol)));
    }
    (symbol, extra, width(symbol))
}

impl<'a> Streams<'a> {
    pub fn new(corrections: &'a [u8]) -> Self {
        Self { corrections: Fields(corrections), parse: [2, 8, 16, 128, 128, 32505, 4096] }
    }

    fn varint(&mut self) -> Option<usize> {
        self.corrections.varint().map(|number| number as usize)
    }

    fn byte(&mut self) -> Option<usize> {
        self.corrections.fixed(1).map(|byte| byte as usize)
    }

    pub fn gzip(&mut self, mut text: &[u8]) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        while !self.corrections.0.is_empty() {
            if let count @ 1.. = self.corrections.varint()? {
                out.extend(self.corrections.take(count)?);
                continue;
            }
            let (stream, used) = self.stream(text)?;
            let sums = [zlib_rs::crc32::crc32(0, text.split_off(..used)?), used as u32];
            out.extend(stream.into_iter().chain(sums.map(u32::to_le_bytes).concat()));
        }
        require(text.is_empty()).map(|()| out)
    }

    pub fn of_known_size(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        self.stream(text).filter(|it| it.1 == text.len()).map(|it| it.0)
    }

    /// The stream, and how much of the text it has taken.
    fn stream(&mut self, text: &[u8]) -> Option<(Vec<u8>, usize)> {
        let (block_end, floor, held, skipped, positions, hashed) = Default::default();
        let parse = self.parse;
        let mut predictor =
            Predictor { text, parse, block_end, floor, held, skipped, positions, hashed };
        let mut bits = Bits::default();
        loop {
            let (start, mut flags) = (predictor.block_end, self.byte()?);
            if flags == 6 {
                (predictor.floor, flags) = (start, self.byte()?);
            }
            predictor.block_end = if flags & 16 == 0 { start + self.varint()? } else { text.len() };
            let block = text.get(start..predictor.block_end)?;
            let padding = if flags & 128 == 0 { 0 } else { self.byte()? };
            if flags & 8 != 0 {
                self.parse =
                    (0..7).map(|_| self.varint()).collect::<Option<Vec<_>>>()?.try_into().ok()?;
                (predictor.skipped, predictor.positions, predictor.hashed) = Default::default();
                predictor.parse = self.parse;
            }
            bits.put(flags, 3);
            if flags & 6 == 0 {
                bits.pad(padding);
                [block.len(), !block.len()].into_iter().for_each(|length| bits.put(length, 16));
                block.iter().for_each(|&byte| bits.put(byte.into(), 8));
            } else {
                let tokens = self.tokens(&mut predictor, start, flags & 32 != 0)?;
                self.write(&tokens, block, flags, &mut bits)?;
            }
            if flags & 1 != 0 {
                bits.pad(padding);
                return Some((bits.bytes(), predictor.block_end));
            }
        }
    }

    fn tokens(
        &mut self,
        predictor: &mut Predictor,
        mut at: usize,
        has_misses: bool,
    ) -> Option<Vec<Token>> {
        let (mut tokens, mut miss) = (Vec::new(), if has_misses { self.varint()? } else { 0 });
        while at < predictor.block_end {
            let mut token = predictor.predict(at);
            if tokens.len() + 1 == miss {
                token = match self.varint()? {
                    0 => LITERAL,
                    1 => (self.varint()?, self.varint()?),
                    code => {
                        let found = predictor.search(at, 2, 4096, 258, [32768; 2]);
                        let (length, distance) = *found.iter().nth_back(code / 2 - 1)?;
                        (length - if code % 2 == 1 { self.varint()? } else { 0 }, distance)
                    }
                };
                miss += self.varint()?;
            }
            let [kind, _, lazy, ..] = predictor.parse;
            predictor.held = predictor.held.filter(|_| token == LITERAL);
            if kind % 2 == 1 && token.0 > lazy {
                predictor.skipped.extend(at + 1..at + token.0);
            }
            tokens.push(token);
            at += token.0;
        }
        require(at == predictor.block_end && miss <= tokens.len()).map(|()| tokens)
    }

    fn write(
        &mut self,
        tokens: &[Token],
        mut text: &[u8],
        flags: usize,
        bits: &mut Bits,
    ) -> Option<()> {
        let mut symbols = Vec::new();
        for &(length, distance) in tokens {
            let first = text.split_off(..length)?[0];
            if distance == 0 {
                symbols.push((first.into(), 0, 0));
                continue;
            }
            let length = if length == 258 { (28, 0, 0) } else { code(length - 3, 4) };
            let distance = code(distance - 1, 2);
            symbols.extend([
                (257 + length.0, length.1, length.2),
                (288 + distance.0, distance.1, distance.2),
            ]);
        }
        symbols.push((256, 0, 0));
        let mut lengths =
            [[8].repeat(144), [9].repeat(112), [7].repeat(24), [8].repeat(8), [5].repeat(32)]
                .concat();
        if flags & 6 == 4 {
            let mut counts = [0; 320];
            symbols.iter().for_each(|symbol| counts[symbol.0] += 1);
            let changes = (flags & 64 != 0).then_some(&mut self.corrections);
            lengths = trees::write_header(&counts, changes, bits)?;
        }
        let codes = [trees::codes(&lengths[..288]), trees::codes(&lengths[288..])].concat();
        for (symbol, extra, width) in symbols {
            bits.put_code(codes[symbol], lengths[symbol]);
            bits.put(extra, width);
        }
        Some(())
    }
}

impl Predictor<'_> {
    fn width(&self) -> usize {
        [3, 3, 4, 4, 4, 3][self.parse[0] / 4]
    }

    fn hash(&self, at: usize) -> u32 {
        let byte = |index| if index < self.width() { u32::from(self.text[at + index]) } else { 0 };
        let [a, b, c, d] = [0, 1, 2, 3].map(byte);
        let word = a | b << 8 | c << 16 | d << 24;
        let shift = |crc: u32, _| (crc >> 1) ^ if crc % 2 == 1 { 0x82F6_3B78 } else { 0 };
        match self.parse[0] / 4 {
            0 => (a << 10 ^ b << 5 ^ c) % (1 << 15),
            1 => (a << 12 ^ b << 6 ^ c) % (1 << 16),
            2 => (word.wrapping_add(1).wrapping_mul(66521) >> 16) % (1 << 15),
            3 => word.swap_bytes().wrapping_mul(0x1E35_A7BD) >> 15,
            4 => word.wrapping_mul(0x9E37_79B1) >> 16,
            _ => (0..32).fold(word, shift) % (1 << 15),
        }
    }

    fn search(
        &mut self,
        at: usize,
        beat: usize,
        depth: usize,
        enough: usize,
        reaches: [usize; 2],
    ) -> Vec<Token> {
        let (most, mut found) = (258.min(self.block_end - at), Vec::new());
        let mut beat = beat.max(self.width() - 1);
        if beat >= most {
            return found;
        }
        while self.hashed <= at {
            self.positions.entry(self.hash(self.hashed)).or_default().push(self.hashed);
            self.hashed += 1;
        }
        let same = self.positions[&self.hash(at)].iter().rev();
        let earlier = same.filter(|&&it| it < at && !self.skipped.contains(&it)).take(depth);
        for (index, &earlier) in earlier.enumerate() {
            if at - earlier > reaches[index.min(1)] {
                break;
            }
            let length =
                (0..most).take_while(|it| self.text[earlier + it] == self.text[at + it]).count();
            if length > beat {
                found.push((length, at - earlier));
                beat = length;
                if length >= enough {
                    break;
                }
            }
        }
        found
    }

    fn longest(&mut self, at: usize, beat: usize) -> Option<Token> {
        let [kind, good, _, nice, depth, reach, too_far] = self.parse;
        let (edge, depth) = (kind / 2 % 2, if beat >= good { depth / 4 } else { depth });
        let known = (at - self.floor).saturating_sub(edge).min(32768);
        let found =
            self.search(at, beat, depth, nice, [reach + edge, reach].map(|it| it.min(known)));
        found
            .last()
            .copied()
            .filter(|&(length, distance)| length != self.width() || distance <= too_far)
    }

    fn predict(&mut self, at: usize) -> Token {
        let Some(here) = self.held.take().or_else(|| self.longest(at, 2)) else { return LITERAL };
        if self.parse[0].is_multiple_of(2) && here.0 < self.parse[2] {
            self.held = self.longest(at + 1, here.0);
        }
        if self.held.is_some() { LITERAL } else { here }
    }
}
