//! Codes a block with the token method.

use std::iter;

use super::indent::{self, Folder};
use super::lanes::{self, Head, MAX_LANES, TOKEN_LANES};
use super::parse::{Parse, Parser, Step};
use super::quick::Quick;
use super::scratch;
use crate::coding::bits::BitWriter;
use crate::coding::cpu::Cpu;
use crate::coding::huffman::Code;
use crate::methods::Level;
use crate::methods::Piece;
use crate::model::FullTables;
use crate::model::tables::{Coder, Encoding};
use crate::sheet::symbol::{FIRST_CONTEXT, FIRST_DISTANCE, MIN_COPY, is_copy, stage};

/// Whether a block looked like what the model was trained on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Good,
    /// Codes made for the block itself may do better, if they take few bytes to send.
    Doubtful,
    /// Even a segment's codes may.
    Poor,
}

#[derive(Default)]
pub struct Encoder {
    pub cpu: Cpu,
    folder: Folder,
    quick: Quick,
    parser: Parser,
    parse: Parse,
    /// For each copy: `index in the parse << 8 | bits of its symbol`.
    copies: Vec<u32>,
    /// The codes, which wait here until the head that goes before them is known.
    body: Vec<u8>,
}

impl Encoder {
    /// Appends the payload for `text`, which is not empty.
    pub fn encode(
        &mut self,
        tables: &FullTables,
        level: Level,
        text: &[u8],
        output: &mut Vec<u8>,
    ) -> Fit {
        /// No symbol's code is longer, and no distance's.
        const MOST_CODE_BITS: usize = 32;
        let (cpu, folder) = (self.cpu, &mut self.folder);
        let folded = cpu.run(
            #[inline(always)]
            move || folder.fold(text),
        );
        self.parse.clear();
        let automaton = &*tables.automaton(folded.text());
        if level == Level::FASTEST {
            cpu.run(
                #[inline(always)]
                || self.quick.parse(automaton, folded.padded, &mut self.parse),
            );
        } else {
            let whole = iter::once(0..folded.text().len());
            self.parser.parse(
                cpu,
                Encoding { automaton, coder: tables.coder() },
                level,
                folded.padded,
                whole,
                &mut self.parse,
            );
        }

        let (parse, copies, body) = (&self.parse[..], &mut self.copies, &mut self.body);
        cpu.run(
            #[inline(always)]
            move || {
                body.clear();
                let mut writer = BitWriter::new(body, 2 * MOST_CODE_BITS * parse.len());
                let tally = emit_codes(tables.coder(), parse, copies, &mut writer);
                let bits = writer.bits();
                writer.finish();

                let mut writer = BitWriter::new(output, Head::MOST_BITS + bits);
                let (symbols, lane_bits) = (parse.len(), tally.lane_bits);
                Head {
                    unit: folded.unit,
                    symbols,
                    lanes: lanes::lane_count(symbols, TOKEN_LANES),
                    lane_bits,
                }
                .write(&mut writer);
                writer.append(body, bits);
                writer.finish();
                let token_bits = lane_bits.iter().sum::<usize>() - tally.length_bits;
                fit(token_bits, folded.text().len() - tally.copied_bytes, bits)
            },
        )
    }

    /// The pieces that `text` is encoded as.
    pub fn pieces(&mut self, tables: &FullTables, level: Level, text: &[u8]) -> Vec<Piece> {
        self.encode(tables, level, text, &mut Vec::new());
        let mut codes = CodeLengths::default();
        emit_codes(tables.coder(), &self.parse, &mut self.copies, &mut codes);
        let mut lengths = indent::unfolded_lengths(self.folder.fold(text));
        let (symbol_bits, distance_bits) = codes.0.split_at(self.parse.len());
        let mut distance_bits = distance_bits.iter().copied();
        let piece = |(step, &symbol_bits): (&Step, &u32)| Piece {
            bytes: lengths.by_ref().take(tables.coder().entry(step.symbol).length()).sum(),
            symbol_bits,
            distance_bits: is_copy(step.symbol).then(|| distance_bits.next()).flatten(),
        };
        self.parse.iter().zip(symbol_bits).map(piece).collect()
    }
}

/// A model loses to codes of the block's own where its tokens are nearly as dear as plain letters,
/// or where copies, which it can only price in general, are nearly all there is.
fn fit(token_bits: usize, token_bytes: usize, all_bits: usize) -> Fit {
    /// Sending a segment's codes takes about this much.
    const CODES_BITS: usize = 400;
    let excess = token_bits.saturating_sub(4 * token_bytes);
    let few_tokens = 100 * token_bits < 12 * all_bits;
    if excess > CODES_BITS || few_tokens && all_bits > 10 * CODES_BITS {
        Fit::Poor
    } else if excess > 0 || few_tokens {
        Fit::Doubtful
    } else {
        Fit::Good
    }
}

/// Where codes go.
trait Sink {
    fn put(&mut self, code: Code);
    /// How many bits it has taken.
    fn bits(&self) -> usize;
}

impl Sink for BitWriter<'_> {
    #[inline(always)]
    fn put(&mut self, code: Code) {
        self.write_code(code);
    }

    #[inline(always)]
    fn bits(&self) -> usize {
        self.position()
    }
}

#[derive(Default)]
struct CodeLengths(Vec<u32>);

impl Sink for CodeLengths {
    fn put(&mut self, code: Code) {
        self.0.push(code.bits);
    }

    fn bits(&self) -> usize {
        self.0.iter().map(|&bits| bits as usize).sum()
    }
}

#[derive(Default)]
struct Tally {
    lane_bits: [usize; MAX_LANES],
    /// Of the copies' symbols.
    length_bits: usize,
    copied_bytes: usize,
}

/// Gives the sink the code of every symbol, and then of every distance.
#[inline(always)]
fn emit_codes(
    coder: Coder<'_>,
    parse: &[Step],
    copies: &mut Vec<u32>,
    sink: &mut impl Sink,
) -> Tally {
    let (mut tally, copies, mut copy_count) = (Tally::default(), scratch(copies, parse.len()), 0);
    for (lane, range) in lanes::ranges(parse.len(), TOKEN_LANES).enumerate() {
        let (mut context, bits_before) = (FIRST_CONTEXT, sink.bits());
        for (index, step) in range.clone().zip(&parse[range]) {
            let entry = coder.entry(step.symbol);
            let code = coder.symbol_code(context, entry);
            sink.put(code);
            context = entry.next_context();
            copies[copy_count] = (index as u32) << 8 | code.bits;
            copy_count += usize::from(is_copy(step.symbol));
        }
        tally.lane_bits[lane] = sink.bits() - bits_before;
    }

    let mut last = FIRST_DISTANCE;
    for &copy in &copies[..copy_count] {
        let index = copy as usize >> 8;
        let Step { symbol, distance } = parse[index];
        let length = usize::from(symbol) + MIN_COPY;
        sink.put(coder.distance_code(stage(index), length, distance, last));
        last = distance;
        tally.length_bits += usize::from(copy as u8);
        tally.copied_bytes += length;
    }
    tally
}
