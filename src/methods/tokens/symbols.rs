//! Reads a block's symbols from all its lanes side by side.

use std::hint::black_box;

use super::lanes::{Head, MAX_LANES, lane_count};
use crate::coding::cpu::Cpu;
use crate::coding::simd::chunk;
use crate::model::tables::{CLASS_BITS, CLASS_SLOT, CLASS_SLOTS, DecodeTables, GROUP_BITS, sized};
use crate::sheet::symbol::{FIRST_CONTEXT, MAX_CLASSES, MAX_CONTEXTS};

/// Fills `moves` from the lanes that begin at bit `start` of a payload and a word of zeros. Returns
/// where the last lane ends, if each of the others ends where the next starts.
pub fn read(
    cpu: Cpu,
    tables: &DecodeTables,
    padded: &[u8],
    head: &Head,
    start: usize,
    moves: &mut [u32],
) -> Option<usize> {
    let read = match lane_count(head.symbols) {
        1 => read_lanes::<1>,
        4 => read_lanes::<4>,
        _ => read_lanes::<MAX_LANES>,
    };
    read(cpu, tables, padded, head, start, moves)
}

fn read_lanes<const LANES: usize>(
    cpu: Cpu,
    tables: &DecodeTables,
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
            let reader = SymbolReader::new(tables, padded)?;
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

struct SymbolReader<'a> {
    padded: &'a [u8],
    last_word: usize,
    classes: &'a [u16; MAX_CONTEXTS * CLASS_SLOTS],
    groups: &'a [i32; MAX_CLASSES << GROUP_BITS],
    moves: &'a [u32],
    contexts: &'a [u8],
}

impl<'a> SymbolReader<'a> {
    #[inline(always)]
    fn new(tables: &'a DecodeTables, padded: &'a [u8]) -> Option<Self> {
        Some(Self {
            padded,
            last_word: padded.len().checked_sub(8)?,
            classes: sized(&tables.classes),
            groups: sized(&tables.groups),
            moves: &tables.moves,
            contexts: &tables.contexts[..tables.moves.len()],
        })
    }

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
            let slot = usize::from(contexts[lane]) * CLASS_SLOTS + slot;
            classes[lane] = self.classes[slot % self.classes.len()];
        }
        black_box(&mut classes);
        for lane in 0..LANES {
            let class = classes[lane];
            windows[lane] = windows[lane].wrapping_shl(class.into());
            let next_bits = (windows[lane] >> (64 - GROUP_BITS)) as usize;
            groups[lane] = self.groups[usize::from(class >> 8) << GROUP_BITS | next_bits];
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
