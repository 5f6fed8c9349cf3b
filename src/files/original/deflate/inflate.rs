//! Decodes a block, and keeps every choice that its encoder made.

use std::io::{self, BufRead};

use super::bits::BitReader;
use super::block::{self, Coding, Header, Run, Text, Token};
use super::block::{END_OF_BLOCK, FIRST_DISTANCE, FIRST_LENGTH, REPEAT, RUN_SYMBOLS, SYMBOLS};
use super::block::{MAX_BLOCK_BYTES, MAX_BLOCK_TOKENS, MAX_MATCH, MIN_MATCH};
use super::corrections::invalid;

const TABLE_BITS: u8 = 10;

pub struct Block {
    pub is_last: bool,
    pub coding: Coding,
    pub header: Option<Header>,
    pub tokens: Vec<Token>,
    /// The unused bits before a stored block's length, or after the last block.
    pub padding: u8,
}

#[derive(Clone, Copy, Default)]
struct Code {
    bits: u16,
    len: u8,
    symbol: u16,
}

struct Decoder {
    short: [Code; 1 << TABLE_BITS],
    /// Shortest first, which is the likeliest.
    long: Vec<Code>,
}

impl Decoder {
    fn new(lengths: &[u8]) -> Self {
        let mut new = Self { short: [Code::default(); _], long: Vec::new() };
        for (symbol, (bits, &len)) in (0..).zip(block::codes(lengths).zip(lengths)) {
            let code = Code { bits, len, symbol };
            match len {
                0 => {}
                1..=TABLE_BITS => {
                    let slots = new.short[bits.into()..].iter_mut().step_by(1 << len);
                    slots.for_each(|slot| *slot = code);
                }
                _ => new.long.push(code),
            }
        }
        new.long.sort_by_key(|code| code.len);
        new
    }

    #[inline]
    fn read(&self, input: &mut BitReader<impl BufRead>) -> io::Result<usize> {
        let bits = input.peek()?;
        let mut code = &self.short[usize::from(bits) % self.short.len()];
        if code.len == 0 {
            let found = self.long.iter().find(|code| bits & ((1 << code.len) - 1) == code.bits);
            code = found.ok_or_else(|| invalid("a code is unknown"))?;
        }
        input.skip(code.len.into()).map(|()| code.symbol.into())
    }
}

/// Appends the block's text.
pub fn read_block(input: &mut BitReader<impl BufRead>, text: &mut Text) -> io::Result<Block> {
    let is_last = input.read(1)? == 1;
    let coding = Coding::of(input.read(2)? as u8).ok_or_else(|| invalid("a block has no type"))?;
    let mut block = Block { is_last, coding, header: None, tokens: Vec::new(), padding: 0 };
    if coding == Coding::Stored {
        block.padding = input.padding()?;
        let len = input.read(16)?;
        if input.read(16)? != !len {
            return Err(invalid("a stored block has two lengths"));
        }
        for _ in 0..len {
            text.bytes.push(input.read(8)? as u8);
        }
        return Ok(block);
    }
    block.header = (coding == Coding::Dynamic).then(|| read_header(input)).transpose()?;
    let lengths = block.header.as_ref().map_or_else(block::fixed_lengths, |it| it.lengths);
    block.tokens = read_tokens(input, &lengths, text)?;
    if is_last {
        block.padding = input.padding()?;
    }
    Ok(block)
}

fn read_header(input: &mut BitReader<impl BufRead>) -> io::Result<Header> {
    let sent = [input.read(5)? as u8, input.read(5)? as u8];
    let (run_lengths_sent, mut run_lengths) = (input.read(4)? as u8, [0; RUN_SYMBOLS.len()]);
    for &symbol in &RUN_SYMBOLS[..usize::from(run_lengths_sent) + 4] {
        run_lengths[symbol] = input.read(3)? as u8;
    }
    let (literals, distances) = (usize::from(sent[0]) + FIRST_LENGTH, usize::from(sent[1]) + 1);
    let (decoder, mut runs, mut spelled) = (Decoder::new(&run_lengths), Vec::new(), Vec::new());
    while spelled.len() < literals + distances {
        let symbol = decoder.read(input)? as u8;
        let (least, extra_bits) = Run::shape(symbol);
        let count = least + input.read(extra_bits)? as u8;
        let len = match symbol {
            ..REPEAT => symbol,
            REPEAT => *spelled.last().ok_or_else(|| invalid("a header repeats nothing"))?,
            _ => 0,
        };
        spelled.resize(spelled.len() + usize::from(count), len);
        runs.push(Run { symbol, count });
    }
    if spelled.len() > literals + distances {
        return Err(invalid("a header has too many lengths"));
    }
    let mut lengths = [0; SYMBOLS];
    lengths[..literals].copy_from_slice(&spelled[..literals]);
    lengths[FIRST_DISTANCE..][..distances].copy_from_slice(&spelled[literals..]);
    Ok(Header { lengths, sent, runs, run_lengths, run_lengths_sent })
}

fn read_tokens(
    input: &mut BitReader<impl BufRead>,
    lengths: &[u8; SYMBOLS],
    text: &mut Text,
) -> io::Result<Vec<Token>> {
    let (literals, distances) = lengths.split_at(FIRST_DISTANCE);
    let (literals, distances) = (Decoder::new(literals), Decoder::new(distances));
    let mut tokens = Vec::new();
    while tokens.len() <= MAX_BLOCK_TOKENS && text.block().len() <= MAX_BLOCK_BYTES {
        let symbol = literals.read(input)?;
        if symbol < END_OF_BLOCK {
            text.bytes.push(symbol as u8);
            tokens.push(Token::LITERAL);
            continue;
        }
        if symbol == END_OF_BLOCK {
            return Ok(tokens);
        }
        let len = match symbol - FIRST_LENGTH {
            28 => MAX_MATCH,
            index => MIN_MATCH + read_ranged(input, index, 4)?,
        };
        let index = distances.read(input)?;
        let distance = 1 + read_ranged(input, index, 2)?;
        // 258 has a second spelling, which no known encoder uses.
        if len > MAX_MATCH
            || block::code_length(len as u16).symbol != symbol
            || distance > text.bytes.len().min(block::WINDOW_BYTES)
        {
            return Err(invalid("a match is out of range"));
        }
        let (from, end) = (text.bytes.len() - distance, text.bytes.len() + len);
        while let left @ 1.. = end - text.bytes.len() {
            text.bytes.extend_from_within(from..text.bytes.len().min(from + left));
        }
        tokens.push(Token { len: len as u16, distance: distance as u16 });
    }
    Err(invalid("a block is too large"))
}

/// After the first two groups of symbols, each has one more extra bit than the one before.
#[inline]
fn read_ranged(
    input: &mut BitReader<impl BufRead>,
    index: usize,
    group: usize,
) -> io::Result<usize> {
    let Some(extra_bits) = (index / group).checked_sub(1) else { return Ok(index) };
    Ok(((group + index % group) << extra_bits) + usize::from(input.read(extra_bits as u32)?))
}
