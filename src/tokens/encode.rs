//! Codes a block with the token method.

use std::iter;

use super::indent::{self, Folder};
use super::lanes::{Head, MAX_LANES, lane_count};
use super::parse::{Parse, Parser, Step};
use super::scratch;
use crate::bits::BitWriter;
use crate::cpu::Cpu;
use crate::explain::Piece;
use crate::huffman::Code;
use crate::level::Level;
use crate::symbol::{FIRST_CONTEXT, FIRST_DISTANCE, MIN_COPY, is_copy, stage};
use crate::tables::{Coder, EncodeTables};

/// Whether a block looked like what the model was trained on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Good,
    /// Codes made for the block itself may do better.
    Doubtful,
}

#[derive(Default)]
pub struct Encoder {
    pub cpu: Cpu,
    folder: Folder,
    parser: Parser,
    parse: Parse,
    codes: Codes,
}

impl Encoder {
    /// Appends the payload for `text`, which is not empty.
    pub fn encode(
        &mut self,
        tables: &EncodeTables,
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
        let whole = iter::once(0..folded.text().len());
        self.parser.parse(cpu, tables, level, folded.padded, whole, &mut self.parse);

        cpu.run(
            #[inline(always)]
            || {
                let tally = self.codes.assign(tables.coder(), &self.parse);
                let (symbols, lane_bits) = (self.parse.len(), tally.lane_bits);
                let mut writer = BitWriter::new(output, Head::MOST_BITS + tally.bits());
                Head { unit: folded.unit, symbols, lane_bits }.write(&mut writer);
                for &code in &self.codes.codes[..symbols + tally.copies] {
                    writer.write_code(code);
                }
                writer.finish();
                tally.fit()
            },
        )
    }

    /// The pieces that `text` is encoded as.
    pub fn pieces(&mut self, tables: &EncodeTables, level: Level, text: &[u8]) -> Vec<Piece> {
        self.encode(tables, level, text, &mut Vec::new());
        let mut lengths = indent::unfolded_lengths(self.folder.fold(text));
        let (symbol_codes, distance_codes) = self.codes.codes.split_at(self.parse.len());
        let mut distance_codes = distance_codes.iter();
        let piece = |(step, code): (&Step, &Code)| {
            let distance = is_copy(step.symbol).then(|| distance_codes.next()).flatten();
            Piece {
                bytes: lengths.by_ref().take(tables.coder().entry(step.symbol).length()).sum(),
                symbol_bits: code.bits,
                distance_bits: distance.map(|code| code.bits),
            }
        };
        self.parse.iter().zip(symbol_codes).map(piece).collect()
    }
}

#[derive(Default)]
struct Codes {
    /// Of every symbol, and then of every distance.
    codes: Vec<Code>,
    copies: Vec<Step>,
}

#[derive(Default)]
struct Tally {
    lane_bits: [usize; MAX_LANES],
    distance_bits: usize,
    copies: usize,
    token_bits: usize,
    token_bytes: usize,
}

impl Codes {
    #[inline(always)]
    fn assign(&mut self, coder: Coder<'_>, parse: &[Step]) -> Tally {
        let mut tally = Tally::default();
        let codes = scratch(&mut self.codes, parse.len());
        let copies = scratch(&mut self.copies, parse.len());
        let lanes = lane_count(parse.len());
        let per_lane = parse.len() / lanes;
        for lane in 0..lanes {
            let end = if lane == lanes - 1 { parse.len() } else { (lane + 1) * per_lane };
            let range = lane * per_lane..end;
            let (mut context, mut lane_bits) = (FIRST_CONTEXT, 0);
            for (&step, code) in parse[range.clone()].iter().zip(&mut codes[range]) {
                let entry = coder.entry(step.symbol);
                *code = coder.symbol_code(context, entry);
                context = entry.next_context();
                lane_bits += code.bits as usize;
                copies[tally.copies] = step;
                let copied = usize::from(is_copy(step.symbol));
                tally.copies += copied;
                tally.token_bits += code.bits as usize & copied.wrapping_sub(1);
                tally.token_bytes += entry.length() & copied.wrapping_sub(1);
            }
            tally.lane_bits[lane] = lane_bits;
        }

        let codes = &mut scratch(&mut self.codes, parse.len() + tally.copies)[parse.len()..];
        let mut last = FIRST_DISTANCE;
        for (index, (copy, code)) in copies.iter().zip(codes).enumerate() {
            let length = usize::from(copy.symbol) + MIN_COPY;
            *code = coder.distance_code(stage(index), length, copy.distance, last);
            tally.distance_bits += code.bits as usize;
            last = copy.distance;
        }
        tally
    }
}

impl Tally {
    fn bits(&self) -> usize {
        self.lane_bits.iter().sum::<usize>() + self.distance_bits
    }

    /// A model loses to codes of the block's own where its tokens are nearly as dear as plain
    /// letters, or where copies, which it can only price in general, are nearly all there is.
    fn fit(&self) -> Fit {
        let dear_tokens = self.token_bits > 4 * self.token_bytes;
        let few_tokens = 100 * self.token_bits < 12 * self.bits();
        if dear_tokens || few_tokens { Fit::Doubtful } else { Fit::Good }
    }
}
