//! Codes a block with the token method.

use std::iter;

use super::indent::{self, Folder};
use super::lanes::{self, Head, MAX_LANES, TOKEN_LANES};
use super::parse::Parser;
use super::quick::Quick;
use super::step::Parse;
use super::{Step, scratch};
use crate::coding::bits::BitWriter;
use crate::coding::cpu::Cpu;
use crate::coding::huffman::Code;
use crate::methods::Level;
use crate::methods::Piece;
use crate::model::FullTables;
use crate::model::tables::{Coder, Encoding};
use crate::sheet::symbol::{FIRST_CONTEXT, FIRST_DISTANCE, is_copy, stage};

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
    codes: Codes,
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

        let (parse, codes) = (&self.parse[..], &mut self.codes);
        cpu.run(
            #[inline(always)]
            move || {
                let (codes, tally) = codes.look_up(tables.coder(), parse);
                let (symbols, lane_bits) = (parse.len(), tally.lane_bits);
                let symbol_bits: usize = lane_bits.iter().sum();
                let bits = symbol_bits + tally.distance_bits;
                let mut writer = BitWriter::new(output, Head::MOST_BITS + bits);
                let lanes = lanes::lane_count(symbols, TOKEN_LANES);
                Head { unit: folded.unit, symbols, lanes, lane_bits }.write(&mut writer);
                writer.write_codes(codes);
                writer.finish();
                fit(symbol_bits - tally.length_bits, folded.text().len() - tally.copied_bytes, bits)
            },
        )
    }

    /// The pieces that `text` is encoded as.
    pub fn pieces(&mut self, tables: &FullTables, level: Level, text: &[u8]) -> Vec<Piece> {
        self.encode(tables, level, text, &mut Vec::new());
        let (codes, _) = self.codes.look_up(tables.coder(), &self.parse);
        let mut lengths = indent::unfolded_lengths(self.folder.fold(text));
        let (symbols, distances) = codes.split_at(self.parse.len());
        let mut distance_bits = distances.iter().map(|code| code.bits);
        let piece = |(step, code): (&Step, &Code)| Piece {
            bytes: lengths.by_ref().take(step.length.into()).sum(),
            symbol_bits: code.bits,
            distance_bits: is_copy(step.symbol).then(|| distance_bits.next()).flatten(),
        };
        self.parse.iter().zip(symbols).map(piece).collect()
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

#[derive(Default)]
struct Tally {
    lane_bits: [usize; MAX_LANES],
    distance_bits: usize,
    /// Of the copies' symbols.
    length_bits: usize,
    copied_bytes: usize,
}

/// The codes of a parse, which wait here until the head that goes before them is known. A loop that
/// only looks them up is short enough to overlap many cache misses.
#[derive(Default)]
struct Codes {
    codes: Vec<Code>,
    /// Where each copy is in the parse.
    copies: Vec<u32>,
}

impl Codes {
    /// The code of every symbol, and then of every distance.
    #[inline(always)]
    fn look_up(&mut self, coder: Coder<'_>, parse: &[Step]) -> (&[Code], Tally) {
        let (copies, mut copy_count) = (scratch(&mut self.copies, parse.len()), 0);
        for (index, step) in (0..).zip(parse) {
            copies[copy_count] = index;
            copy_count += usize::from(is_copy(step.symbol));
        }
        let codes = scratch(&mut self.codes, parse.len() + copy_count);
        let ((symbols, distances), mut tally) = (codes.split_at_mut(parse.len()), Tally::default());
        for (lane, bits) in lanes::ranges(parse.len(), TOKEN_LANES).zip(&mut tally.lane_bits) {
            let (mut context, mut sum) = (FIRST_CONTEXT, 0);
            for (step, code) in parse[lane.clone()].iter().zip(&mut symbols[lane]) {
                let entry = coder.entry(step.symbol);
                *code = coder.symbol_code(context, entry);
                (context, sum) = (entry.next_context(), sum + code.bits);
            }
            *bits = sum as usize;
        }

        let mut last = FIRST_DISTANCE;
        for (&index, code) in copies.iter().zip(distances) {
            let Step { length, distance, .. } = parse[index as usize];
            let length = usize::from(length);
            *code = coder.distance_code(stage(index as usize), length, distance, last);
            last = distance;
            tally.distance_bits += code.bits as usize;
            tally.length_bits += symbols[index as usize].bits as usize;
            tally.copied_bytes += length;
        }
        (codes, tally)
    }
}
