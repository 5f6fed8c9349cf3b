//! Reads a block's symbols from all its lanes side by side.

use std::hint::black_box;

use super::lanes::{Head, MAX_LANES, lane_count};
use super::moves::BATCH;
use super::scratch;
use crate::coding::bits::BitReader;
use crate::coding::cpu::Cpu;
use crate::coding::simd::chunk;
use crate::error::{Error, Result};
use crate::model::tables::{CLASS_BITS, CLASS_SLOT, CLASS_SLOTS, DecodeTables, GROUP_BITS, sized};
use crate::sheet::symbol::{FIRST_CONTEXT, MAX_CLASSES, MAX_CONTEXTS};

/// The first two of a symbol's three look-ups.
pub trait Lookup {
    /// `class << 6 | bits used`.
    fn class(&self, context: u8, slot: usize) -> u16;
    /// As in [`DecodeTables::groups`].
    fn group(&self, class: usize, next_bits: usize) -> i32;
}

pub struct ModelLookup<'a> {
    classes: &'a [u16; MAX_CONTEXTS * CLASS_SLOTS],
    groups: &'a [i32; MAX_CLASSES << GROUP_BITS],
}

impl<'a> ModelLookup<'a> {
    pub fn new(tables: &'a DecodeTables) -> Self {
        Self { classes: sized(&tables.classes), groups: sized(&tables.groups) }
    }
}

impl Lookup for ModelLookup<'_> {
    #[inline(always)]
    fn class(&self, context: u8, slot: usize) -> u16 {
        self.classes[(usize::from(context) * CLASS_SLOTS + slot) % self.classes.len()]
    }

    #[inline(always)]
    fn group(&self, class: usize, next_bits: usize) -> i32 {
        self.groups[(class << GROUP_BITS | next_bits) % self.groups.len()]
    }
}

/// Reads the lanes that come next, and gives their moves in whole batches.
#[allow(clippy::too_many_arguments)]
pub fn read<'a>(
    cpu: Cpu,
    lookup: &impl Lookup,
    tables: &DecodeTables,
    contexts: &[u8],
    reader: &mut BitReader<'_>,
    head: &Head,
    padded: &mut Vec<u8>,
    moves: &'a mut Vec<u32>,
) -> Result<&'a mut [[u32; BATCH]]> {
    reader.bytes().clone_into(padded);
    padded.extend([0; 8]);
    let batches = scratch(moves, head.symbols.next_multiple_of(BATCH));
    let (moves, spare) = batches.split_at_mut(head.symbols);
    // Anything but a copy.
    spare.fill(u32::MAX);
    let read = match lane_count(head.symbols) {
        1 => read_lanes::<1, _>,
        4 => read_lanes::<4, _>,
        _ => read_lanes::<MAX_LANES, _>,
    };
    let start = reader.position();
    let end = read(cpu, lookup, tables, contexts, padded, head, start, moves);
    reader.skip(end.ok_or(Error::Damaged("a lane does not end where it should"))? - start);
    Ok(batches.as_chunks_mut().0)
}

fn read_lanes<const LANES: usize, L: Lookup>(
    cpu: Cpu,
    lookup: &L,
    tables: &DecodeTables,
    contexts: &[u8],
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
        || {
            let reader = SymbolReader {
                padded,
                last_word: padded.len().checked_sub(8)?,
                lookup,
                moves: &tables.moves,
                contexts: &contexts[..tables.moves.len()],
            };
            let (rows, mut rest) = (moves.len() / LANES, moves);
            let mut lanes: [&mut [u32]; LANES] =
                std::array::from_fn(|_| rest.split_off_mut(..rows).expect("a lane's share"));
            let (mut positions, mut contexts) = (starts, [FIRST_CONTEXT; LANES]);
            let (mut row, takes_two) = (0, tables.longest_code[0] <= WORD_BITS / 2);
            while row + 1 < rows && takes_two {
                reader.read_rows(&mut positions, &mut contexts, &mut lanes, [row, row + 1])?;
                row += 2;
            }
            for row in row..rows {
                reader.read_rows(&mut positions, &mut contexts, &mut lanes, [row])?;
            }
            let (mut position, mut context) = ([positions[LANES - 1]], [contexts[LANES - 1]]);
            for row in 0..rest.len() {
                reader.read_rows(&mut position, &mut context, &mut [rest], [row])?;
            }
            (positions[..LANES - 1] == starts[1..]).then_some(position[0])
        },
    )
}

/// How many bits one load gives, wherever in a byte they start.
const WORD_BITS: u32 = 57;

struct SymbolReader<'a, L> {
    padded: &'a [u8],
    last_word: usize,
    lookup: &'a L,
    moves: &'a [u32],
    contexts: &'a [u8],
}

impl<L: Lookup> SymbolReader<'_, L> {
    /// Fills in one or two `rows` of every lane, from one word of each.
    #[inline(always)]
    fn read_rows<const LANES: usize, const ROWS: usize>(
        &self,
        positions: &mut [usize; LANES],
        contexts: &mut [u8; LANES],
        lanes: &mut [&mut [u32]; LANES],
        rows: [usize; ROWS],
    ) -> Option<()> {
        let mut windows = [0; LANES];
        for (window, &position) in windows.iter_mut().zip(&*positions) {
            if position / 8 > self.last_word {
                return None;
            }
            // The lowest bit moves up as bits are used, and so counts them.
            *window = u64::from_be_bytes(*chunk(self.padded, position / 8)) << (position % 8) | 1;
        }
        // As a loop, this would not be unrolled.
        self.read_row(&mut windows, contexts, lanes, rows[0]);
        if let Some(&second) = rows.get(1) {
            self.read_row(&mut windows, contexts, lanes, second);
        }
        for lane in 0..LANES {
            positions[lane] += windows[lane].trailing_zeros() as usize;
        }
        Some(())
    }

    /// All lanes make one look-up before any makes the next, so that their cache misses overlap.
    /// Without `black_box`, the compiler would put them back in the lanes' order.
    #[inline(always)]
    fn read_row<const LANES: usize>(
        &self,
        windows: &mut [u64; LANES],
        contexts: &mut [u8; LANES],
        lanes: &mut [&mut [u32]; LANES],
        row: usize,
    ) {
        let (mut classes, mut groups) = ([0; LANES], [0; LANES]);
        for lane in 0..LANES {
            let slot = usize::from(CLASS_SLOT[(windows[lane] >> (64 - CLASS_BITS)) as usize]);
            classes[lane] = self.lookup.class(contexts[lane], slot);
        }
        black_box(&mut classes);
        for lane in 0..LANES {
            let class = classes[lane];
            windows[lane] = windows[lane].wrapping_shl(class.into());
            let next_bits = (windows[lane] >> (64 - GROUP_BITS)) as usize;
            groups[lane] = self.lookup.group(usize::from(class >> 6), next_bits);
        }
        black_box(&mut groups);
        for lane in 0..LANES {
            let (base, bits) = ((groups[lane] >> 8) as u32, groups[lane] as u32);
            let place = base.wrapping_add(((windows[lane] >> 32).wrapping_shl(bits) >> 32) as u32);
            windows[lane] = windows[lane].wrapping_shl(bits);
            (lanes[lane][row], contexts[lane]) =
                (self.moves[place as usize], self.contexts[place as usize]);
        }
    }
}
