//! Writes the stream that a text and its corrections stand for.

use std::io::{self, BufRead, Write};

use super::bits::BitWriter;
use super::block::{self, Coded, Coding, Header, Run, Text, Token};
use super::block::{END_OF_BLOCK, FIRST_DISTANCE, RUN_SYMBOLS, SYMBOLS};
use super::block::{MAX_BLOCK_BYTES, MAX_BLOCK_TOKENS};
use super::corrections::{CODING_SHIFT, HAS_MISSES, HAS_PADDING, HAS_PARSE, HAS_TREES};
use super::corrections::{
    FORGETS, IS_LAST, TAKES_ALL, invalid, read_byte, read_number, read_token,
};
use super::parse::{Parse, Predictor};
use super::trees;

/// A block whose text is still coming.
#[derive(Clone, Copy)]
struct Open {
    flags: u8,
    len: usize,
}

/// One serves all streams of a file, since each starts with the parse of the one before.
pub struct Encoder {
    predictor: Predictor,
    text: Text,
    size: Option<u64>,
    open: Option<Open>,
    bits: BitWriter,
}

impl Encoder {
    pub fn new() -> Self {
        let (text, bits) = Default::default();
        Self { predictor: Predictor::new(), text, size: None, open: None, bits }
    }

    pub fn start_stream(&mut self, size: Option<u64>) {
        self.size = size;
        self.text.start_stream();
        self.predictor.restart(self.predictor.parse(), &self.text);
    }

    /// Takes the stream's text from the front of `input`, and tells whether the stream has ended.
    pub fn feed(
        &mut self,
        input: &mut &[u8],
        corrections: &mut dyn BufRead,
        out: &mut dyn Write,
    ) -> io::Result<bool> {
        loop {
            let open = self.open.take().map_or_else(|| self.open_block(corrections), Ok)?;
            let (taken, rest) = input.split_at(input.len().min(open.len - self.text.block().len()));
            self.text.bytes.extend(taken);
            *input = rest;
            if self.text.block().len() < open.len {
                self.open = Some(open);
                return Ok(false);
            }
            self.write_block(open.flags, corrections)?;
            out.write_all(&self.bits.bytes)?;
            self.bits.bytes.clear();
            if open.flags & IS_LAST != 0 {
                return Ok(true);
            }
        }
    }

    fn open_block(&mut self, corrections: &mut dyn BufRead) -> io::Result<Open> {
        self.text.start_block();
        let mut flags = read_byte(corrections)?;
        if flags == FORGETS {
            self.text.floor = self.text.position();
            flags = read_byte(corrections)?;
        }
        let len = match flags & TAKES_ALL {
            0 => Some(read_number(corrections)?),
            _ => self.size.and_then(|it| it.checked_sub(self.text.position())),
        };
        let len = len.filter(|&len| len <= MAX_BLOCK_BYTES as u64);
        Ok(Open { flags, len: len.ok_or_else(|| invalid("a block is too large"))? as usize })
    }

    fn write_block(&mut self, flags: u8, corrections: &mut dyn BufRead) -> io::Result<()> {
        let coding = Coding::of(flags >> CODING_SHIFT & 3);
        let coding = coding.ok_or_else(|| invalid("a block has no type"))?;
        let padding = if flags & HAS_PADDING != 0 { read_byte(corrections)? } else { 0 };
        match flags & HAS_PARSE {
            0 => self.predictor.follow(&self.text),
            _ => self.predictor.restart(Parse::read(corrections)?, &self.text),
        }
        self.bits.write(flags.into(), 3);
        if coding == Coding::Stored {
            let len = u16::try_from(self.text.block().len());
            let len = len.map_err(|_| invalid("a block is too large"))?;
            self.bits.pad(padding);
            self.bits.bytes.extend([len.to_le_bytes(), (!len).to_le_bytes()].as_flattened());
            self.bits.bytes.extend(self.text.block());
            return Ok(());
        }
        let tokens = self.parse_block(flags & HAS_MISSES != 0, corrections)?;
        let mut lengths = block::fixed_lengths();
        if coding == Coding::Dynamic {
            let corrections = (flags & HAS_TREES != 0).then_some(corrections);
            let header = trees::rebuild(&self.text.count(&tokens), corrections)?;
            write_header(&header, &mut self.bits);
            lengths = header.lengths;
        }
        write_tokens(&tokens, &lengths, self.text.block(), &mut self.bits);
        if flags & IS_LAST != 0 {
            self.bits.pad(padding);
        }
        Ok(())
    }

    fn parse_block(&mut self, has_misses: bool, input: &mut dyn BufRead) -> io::Result<Vec<Token>> {
        let Self { predictor, text, .. } = self;
        let (mut tokens, mut at) = (Vec::new(), text.start);
        // The miss is the token that brings this to 0. From 0, none comes.
        let mut until_miss = if has_misses { read_number(input)? } else { 0 };
        while at < text.bytes.len() {
            let mut token = predictor.predict(text, at);
            if until_miss == 1 {
                token = read_token(input, || predictor.choices(text, at))?;
                until_miss = read_number(input)?;
            } else {
                until_miss = until_miss.saturating_sub(1);
            }
            if at + token.len() > text.bytes.len() || tokens.len() == MAX_BLOCK_TOKENS {
                return Err(invalid("a block's tokens run past its end"));
            }
            predictor.accept(text, at, token);
            tokens.push(token);
            at += token.len();
        }
        if until_miss == 0 { Ok(tokens) } else { Err(invalid("a miss lies outside its block")) }
    }
}

fn write_header(header: &Header, bits: &mut BitWriter) {
    header.sent.iter().for_each(|&sent| bits.write(sent.into(), 5));
    bits.write(header.run_lengths_sent.into(), 4);
    for &symbol in &RUN_SYMBOLS[..usize::from(header.run_lengths_sent) + 4] {
        bits.write(header.run_lengths[symbol].into(), 3);
    }
    let codes: Vec<u16> = block::codes(&header.run_lengths).collect();
    for run in &header.runs {
        let (symbol, (least, extra_bits)) = (usize::from(run.symbol), Run::shape(run.symbol));
        bits.write(codes[symbol], header.run_lengths[symbol].into());
        bits.write((run.count - least).into(), extra_bits);
    }
}

fn write_tokens(tokens: &[Token], lengths: &[u8; SYMBOLS], text: &[u8], bits: &mut BitWriter) {
    let (literals, distances) = lengths.split_at(FIRST_DISTANCE);
    let codes: Vec<u16> = block::codes(literals).chain(block::codes(distances)).collect();
    let mut write = |Coded { symbol, extra, extra_bits }| {
        bits.write(codes[symbol], lengths[symbol].into());
        bits.write(extra, extra_bits);
    };
    let (plain, mut at) = (|symbol| Coded { symbol, extra: 0, extra_bits: 0 }, 0);
    for &token in tokens {
        if token == Token::LITERAL {
            write(plain(text[at].into()));
        } else {
            write(block::code_length(token.len));
            write(block::code_distance(token.distance));
        }
        at += token.len();
    }
    write(plain(END_OF_BLOCK));
}
