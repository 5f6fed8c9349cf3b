//! Huffman-decodes a block's symbols, from all its lanes (independent bit streams) side by side, so
//! that their cache misses overlap.

use std::hint::black_box;

use super::lanes::{Head, MAX_LANES};
use super::moves::BATCH;
use super::scratch;
use crate::coding::bits::BitReader;
use crate::coding::cpu::Cpu;
use crate::coding::simd::chunk;
use crate::error::{Error, Result};
use crate::model::tables::{
    CLASS_BITS, CLASS_SLOT, CLASS_SLOTS, DecodeTables, GROUP_BITS, Groups, MoveAndContext,
};
use crate::sheet::symbol::FIRST_CONTEXT;

/// Lanes are read this many symbols at a time, into an array whose fixed shape spares registers.
const ROWS: usize = 32;
/// How many bits one load gives, wherever in a byte they start.
const WORD_BITS: u32 = 57;

/// A symbol's three look-ups: its class, its group, and then its move and the next context.
///
/// Bounds checks are wanted here: without them the compiler packs the lanes into vectors, and the
/// lanes then wait for each other.
pub trait Lookup: Copy {
    /// How a lane keeps its context.
    type Context: Copy;

    fn first_context(self) -> Self::Context;

    fn class(self, context: Self::Context, slot: usize) -> u16;

    /// By class.
    fn groups(&self) -> &[Groups];

    fn place(self, place: usize) -> (u32, Self::Context);
}

/// The model's own codes. The next symbol waits only for the context, which has a small table of
/// its own.
#[derive(Clone, Copy)]
pub struct ModelLookup<'a> {
    classes: &'a [u16],
    groups: &'a [Groups],
    places: &'a [MoveAndContext],
    contexts: &'a [u8],
}

impl<'a> ModelLookup<'a> {
    #[inline(always)]
    pub fn new(tables: &'a DecodeTables) -> Self {
        let (classes, groups) = (&*tables.classes, tables.groups());
        Self { classes, groups, places: tables.places(), contexts: &tables.contexts }
    }
}

impl Lookup for ModelLookup<'_> {
    type Context = u8;

    #[inline(always)]
    fn first_context(self) -> u8 {
        FIRST_CONTEXT
    }

    #[inline(always)]
    fn class(self, context: u8, slot: usize) -> u16 {
        self.classes[usize::from(context) * CLASS_SLOTS + slot]
    }

    #[inline(always)]
    fn groups(&self) -> &[Groups] {
        self.groups
    }

    #[inline(always)]
    fn place(self, place: usize) -> (u32, u8) {
        let context = self.contexts[..self.places.len()][place];
        let [step @ .., _] = &self.places[place];
        (u32::from_le_bytes(*step), context)
    }
}

/// Reads symbols, in memory that it reuses.
#[derive(Default)]
pub struct SymbolReader {
    /// The payload and a word of zeros, so that its last bits are read as the others are.
    padded: Vec<u8>,
    moves: Vec<u32>,
}

impl SymbolReader {
    /// Reads the lanes that come next, and gives their moves in whole batches.
    pub fn read<L: Lookup>(
        &mut self,
        cpu: Cpu,
        (lookup, tables): (L, &DecodeTables),
        reader: &mut BitReader<'_>,
        head: &Head,
    ) -> Result<&mut [[u32; BATCH]]> {
        reader.bytes().clone_into(&mut self.padded);
        self.padded.extend([0; 8]);
        let batches = scratch(&mut self.moves, head.symbols.next_multiple_of(BATCH));
        let (moves, spare) = batches.split_at_mut(head.symbols);
        // Anything but a copy.
        spare.fill(u32::MAX);
        let read = match head.lanes {
            1 => read_lanes::<1, L>,
            4 => read_lanes::<4, L>,
            8 => read_lanes::<8, L>,
            _ => read_lanes::<MAX_LANES, L>,
        };
        let start = reader.position();
        let end = read(cpu, (lookup, tables), &self.padded, head, start, moves);
        reader.skip(end.ok_or(Error::Damaged("a lane does not end where it should"))? - start);
        Ok(batches.as_chunks_mut().0)
    }
}

/// Returns where the last lane ends, if each of the others ends where the next starts.
fn read_lanes<const LANES: usize, L: Lookup>(
    cpu: Cpu,
    (lookup, tables): (L, &DecodeTables),
    padded: &[u8],
    head: &Head,
    start: usize,
    moves: &mut [u32],
) -> Option<usize> {
    let mut starts = [start; LANES];
    for lane in 1..LANES {
        starts[lane] = starts[lane - 1] + head.lane_bits[lane - 1].min(8 * padded.len());
    }
    cpu.run(
        #[inline(always)]
        move || {
            let (rows, mut lanes) =
                (moves.len() / LANES, Lanes::new(starts, lookup.first_context()));
            let takes_two = tables.longest_code() <= WORD_BITS / 2;
            for first in (0..rows).step_by(ROWS) {
                let count = ROWS.min(rows - first);
                let paired = if takes_two { count & !1 } else { 0 };
                lanes.read_rows::<2>(lookup, padded, 0..paired)?;
                lanes.read_rows::<1>(lookup, padded, paired..count)?;
                for (lane, read) in lanes.moves.iter().enumerate() {
                    let moves = &mut moves[lane * rows + first..];
                    match count {
                        ROWS => moves[..ROWS].copy_from_slice(read),
                        _ => moves[..count].copy_from_slice(&read[..count]),
                    }
                }
            }
            let mut last = Lanes::new([lanes.positions[LANES - 1]], lanes.contexts[LANES - 1]);
            let rest = &mut moves[LANES * rows..];
            last.read_rows::<1>(lookup, padded, 0..rest.len())?;
            rest.copy_from_slice(&last.moves[0][..rest.len()]);
            (lanes.positions[..LANES - 1] == starts[1..]).then_some(last.positions[0])
        },
    )
}

/// Where each lane has got to, and its last moves.
struct Lanes<L: Lookup, const LANES: usize> {
    positions: [usize; LANES],
    contexts: [L::Context; LANES],
    moves: [[u32; ROWS]; LANES],
}

impl<L: Lookup, const LANES: usize> Lanes<L, LANES> {
    fn new(positions: [usize; LANES], context: L::Context) -> Self {
        Self { positions, contexts: [context; LANES], moves: [[0; ROWS]; LANES] }
    }

    /// Fills in `rows`, taking `STEP` of them from one word of each lane.
    #[inline(always)]
    fn read_rows<const STEP: usize>(
        &mut self,
        lookup: L,
        padded: &[u8],
        rows: std::ops::Range<usize>,
    ) -> Option<()> {
        let last_word = padded.len().checked_sub(8)?;
        for row in rows.step_by(STEP) {
            let mut windows = [0; LANES];
            for (window, &position) in windows.iter_mut().zip(&self.positions) {
                if position / 8 > last_word {
                    return None;
                }
                // The lowest bit moves up as bits are used, and so counts them.
                *window = u64::from_be_bytes(*chunk(padded, position / 8)) << (position % 8) | 1;
            }
            // As a loop, this would not be unrolled.
            self.read_row(lookup, &mut windows, row);
            if STEP == 2 {
                self.read_row(lookup, &mut windows, row | 1);
            }
            for (position, window) in self.positions.iter_mut().zip(windows) {
                *position += window.trailing_zeros() as usize;
            }
        }
        Some(())
    }

    /// All lanes make one look-up before any makes the next, so that their cache misses overlap.
    /// Without `black_box`, the compiler would put them back in the lanes' order.
    #[inline(always)]
    fn read_row(&mut self, lookup: L, windows: &mut [u64; LANES], row: usize) {
        let (mut classes, mut groups) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            let slot = usize::from(CLASS_SLOT[(windows[lane] >> (64 - CLASS_BITS)) as usize]);
            classes[lane] = lookup.class(self.contexts[lane], slot);
        }
        black_box(&mut classes);
        for lane in 0..LANES {
            windows[lane] = windows[lane].wrapping_shl(classes[lane].into());
            let next_bits = (windows[lane] >> (64 - GROUP_BITS)) as usize;
            groups[lane] = lookup.groups()[usize::from(classes[lane] >> 6)][next_bits];
        }
        black_box(&mut groups);
        for lane in 0..LANES {
            let (base, bits) = ((groups[lane] >> 8) as u32, groups[lane] as u32);
            let place = base.wrapping_add(((windows[lane] >> 32).wrapping_shl(bits) >> 32) as u32);
            windows[lane] = windows[lane].wrapping_shl(bits);
            (self.moves[lane][row % ROWS], self.contexts[lane]) = lookup.place(place as usize);
        }
    }
}
