//! Decodes a block of the token method, in passes that have few branches to mispredict: symbols
//! from all lanes side by side, then distances, then the text, and last its indentation.

use std::hint::select_unpredictable;

use super::indent::{self, Folded, PADDING};
use super::lanes::{Head, MAX_LANES, lane_count};
use super::scratch;
use crate::bits::{BitReader, peek, top};
use crate::cpu::Cpu;
use crate::error::{Error, Result};
use crate::simd::chunk;
use crate::symbol::{
    FIRST_CONTEXT, FIRST_DISTANCE, LENGTH_RANGES, MAX_CLASSES, MAX_CONTEXTS, STAGES, bucket_start,
    length_range, stage_start,
};
use crate::tables::{
    CLASS_BITS, DISTANCE_BITS, DecodeTables, FIRST_TOKEN_OFFSET, GROUP_BITS, STRIDE, sized,
};

/// A move of text: `source << 8 | length`. A token's source is its place in the pool, and a copy's
/// is minus its distance.
#[derive(Clone, Copy, Default)]
struct Move(i32);

impl Move {
    #[inline(always)]
    fn new(source: i32, length: u8) -> Self {
        Self(source << 8 | i32::from(length))
    }

    #[inline(always)]
    fn source(self) -> isize {
        (self.0 >> 8) as isize
    }

    #[inline(always)]
    fn length(self) -> usize {
        usize::from(self.0 as u8)
    }
}

#[derive(Default)]
pub struct Decoder {
    pub cpu: Cpu,
    /// Entries of [`DecodeTables::symbols`]: a row of one from each lane, then the next row.
    rows: Vec<u32>,
    moves: Vec<Move>,
    /// Which of the moves are copies.
    copies: Vec<u32>,
    folded: Vec<u8>,
    marks: Vec<u32>,
}

impl Decoder {
    /// Appends the text of `payload`, if it has at most `limit` bytes.
    pub fn decode(
        &mut self,
        tables: &DecodeTables,
        payload: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<()> {
        let cpu = self.cpu;
        let mut reader = BitReader::new(payload);
        let head = Head::read(&mut reader);
        // Folding at most doubles a text, and a symbol stands for at least a byte.
        let most_folded = 2 * limit;
        if head.symbols > most_folded.min(8 * payload.len() + limit) {
            return Err(Error::Damaged("a block has more symbols than bytes"));
        }
        let (copies, len) = match lane_count(head.symbols) {
            1 => self.read_symbols::<1>(tables, payload, &head, &mut reader)?,
            4 => self.read_symbols::<4>(tables, payload, &head, &mut reader)?,
            _ => self.read_symbols::<MAX_LANES>(tables, payload, &head, &mut reader)?,
        };
        if len > most_folded {
            return Err(Error::Damaged("a block is longer than it says"));
        }
        let (moves, copies) = (&mut self.moves[..head.symbols], &self.copies[..copies]);
        cpu.run(
            #[inline(always)]
            || read_distances(tables, reader, copies, moves),
        )?;
        let padded = scratch(&mut self.folded, len + PADDING);
        cpu.run(
            #[inline(always)]
            || lay_down(&tables.pool, moves, padded),
        )?;
        let folded = Folded { padded, unit: head.unit };
        cpu.run(
            #[inline(always)]
            || indent::unfold(folded, limit, &mut self.marks, output),
        )
    }

    /// Lists the moves, copies without their distance. Returns how many copies and bytes they are.
    fn read_symbols<const LANES: usize>(
        &mut self,
        tables: &DecodeTables,
        payload: &[u8],
        head: &Head,
        reader: &mut BitReader<'_>,
    ) -> Result<(usize, usize)> {
        let mut starts = [reader.position(); LANES];
        for lane in 1..LANES {
            starts[lane] = starts[lane - 1] + head.lane_bits[lane - 1].min(8 * payload.len());
        }
        let (rows, rest) = scratch(&mut self.rows, head.symbols).as_chunks_mut::<LANES>();
        let ends = self.cpu.run(
            #[inline(always)]
            || read_lanes(tables, payload, starts, rows, rest),
        );
        if ends[..LANES - 1] != starts[1..] {
            return Err(Error::Damaged("a lane does not end where the next one starts"));
        }
        reader.skip(ends[LANES - 1] - starts[0]);

        let moves = scratch(&mut self.moves, head.symbols);
        let copies = scratch(&mut self.copies, head.symbols);
        Ok(self.cpu.run(
            #[inline(always)]
            || list_moves(&tables.pool, rows, rest, moves, copies),
        ))
    }
}

/// Fills `rows` from all lanes and `rest` from the last, and returns where each lane ended.
#[inline(always)]
fn read_lanes<const LANES: usize>(
    tables: &DecodeTables,
    payload: &[u8],
    mut positions: [usize; LANES],
    rows: &mut [[u32; LANES]],
    rest: &mut [u32],
) -> [usize; LANES] {
    let tables = SymbolTables {
        classes: sized(&tables.classes),
        groups: sized(&tables.groups),
        symbols: &tables.symbols,
    };
    let mut previous = [u32::from(FIRST_CONTEXT); LANES];
    for row in rows {
        previous = tables.read_row(payload, &mut positions, previous);
        *row = previous;
    }
    let (mut position, mut previous) = ([positions[LANES - 1]], [previous[LANES - 1]]);
    for entry in rest {
        previous = tables.read_row(payload, &mut position, previous);
        [*entry] = previous;
    }
    [positions[LANES - 1]] = position;
    positions
}

struct SymbolTables<'a> {
    classes: &'a [u16; MAX_CONTEXTS << CLASS_BITS],
    groups: &'a [i32; MAX_CLASSES << GROUP_BITS],
    symbols: &'a [u32],
}

impl SymbolTables<'_> {
    /// One symbol from each lane. All lanes make one look-up before any makes the next, so that
    /// their cache misses overlap.
    #[inline(always)]
    fn read_row<const LANES: usize>(
        &self,
        payload: &[u8],
        positions: &mut [usize; LANES],
        previous: [u32; LANES],
    ) -> [u32; LANES] {
        let (mut windows, mut classes, mut row) = ([0; LANES], [0; LANES], [0; LANES]);
        for lane in 0..LANES {
            windows[lane] = peek(payload, positions[lane]);
        }
        for lane in 0..LANES {
            let context = previous[lane] as usize % MAX_CONTEXTS;
            classes[lane] =
                self.classes[context << CLASS_BITS | (windows[lane] >> (64 - CLASS_BITS)) as usize];
        }
        for lane in 0..LANES {
            let class = classes[lane];
            let window = windows[lane].wrapping_shl(class.into());
            let group = self.groups
                [usize::from(class >> 8) << GROUP_BITS | (window >> (64 - GROUP_BITS)) as usize];
            positions[lane] += usize::from((class as u8).wrapping_add(group as u8));
            row[lane] = ((group >> 8) + top(window, group as u32) as i32) as u32;
        }
        for entry in &mut row {
            *entry = self.symbols[*entry as usize];
        }
        row
    }
}

/// Puts the symbols in the order of the text. Looking up their lengths also fetches their bytes
/// into the cache, while nothing waits for them.
#[inline(always)]
fn list_moves<const LANES: usize>(
    pool: &[u8],
    rows: &[[u32; LANES]],
    rest: &[u32],
    moves: &mut [Move],
    copies: &mut [u32],
) -> (usize, usize) {
    let (mut index, mut copy_count, mut bytes) = (0, 0, 0);
    let mut list = |entry: u32| {
        let offset = (entry >> 8) as usize;
        let length = pool[offset];
        moves[index] = Move::new(offset as i32 + 1, length);
        copies[copy_count] = index as u32;
        copy_count += usize::from(offset < FIRST_TOKEN_OFFSET);
        bytes += usize::from(length);
        index += 1;
    };
    for lane in 0..LANES {
        for row in rows {
            list(row[lane]);
        }
    }
    for &entry in rest {
        list(entry);
    }
    (copy_count, bytes)
}

/// For each bucket, its smallest distance and the mask of its raw bits.
const BUCKETS: [(u32, u32); 64] = {
    let mut buckets = [(0, 0); 64];
    let mut bucket = 0;
    while bucket < crate::symbol::DISTANCE_BUCKETS {
        let (start, raw_bits) = bucket_start(bucket);
        buckets[bucket] = (start, (1 << raw_bits) - 1);
        bucket += 1;
    }
    buckets
};

/// For each length, where its code starts in a stage's table.
const CODE_OFFSETS: [u16; 256] = {
    let mut offsets = [0; 256];
    let mut length = 0;
    while length < offsets.len() {
        offsets[length] = (length_range(length) << DISTANCE_BITS) as u16;
        length += 1;
    }
    offsets
};

#[inline(always)]
fn read_distances(
    tables: &DecodeTables,
    mut reader: BitReader<'_>,
    copies: &[u32],
    moves: &mut [Move],
) -> Result<()> {
    const STAGE_SLOTS: usize = LENGTH_RANGES << DISTANCE_BITS;
    let mut distance = FIRST_DISTANCE;
    let stages = tables.distances.as_chunks::<STAGE_SLOTS>().0.iter().enumerate();
    for (stage, table) in stages.take_while(|&(stage, _)| stage_start(stage) < copies.len()) {
        let end = if stage + 1 == STAGES { usize::MAX } else { stage_start(stage + 1) };
        for &index in &copies[stage_start(stage)..end.min(copies.len())] {
            let copy = &mut moves[index as usize];
            let window = reader.peek();
            let slot =
                usize::from(CODE_OFFSETS[copy.length()]) | top(window, DISTANCE_BITS) as usize;
            let entry = table[slot % STAGE_SLOTS];
            reader.skip(usize::from(entry as u8));
            let (start, mask) = BUCKETS[usize::from(entry >> 8) % BUCKETS.len()];
            let new = start | window.rotate_left(entry.into()) as u32 & mask;
            distance = select_unpredictable(new == 0, distance, new);
            *copy = Move::new(-(distance as i32), copy.length() as u8);
        }
    }
    reader.finish()
}

/// Carries out the moves. Tokens and copies take the same path: only the source differs.
#[inline(always)]
fn lay_down(pool: &[u8], moves: &[Move], padded: &mut [u8]) -> Result<()> {
    const BEFORE_START: Error = Error::Damaged("a copy starts before its block");
    let mut end = 0usize;
    for &step in moves {
        let (source, length) = (step.source(), step.length());
        let (from, start) = select_unpredictable(
            source < 0,
            (&*padded, end.wrapping_add_signed(source)),
            (pool, source as usize),
        );
        if (start as isize) < 0 {
            return Err(BEFORE_START);
        }
        let stride = *chunk::<STRIDE>(from, start);
        padded[end..end + STRIDE].copy_from_slice(&stride);
        let overlaps = source as usize > length.wrapping_neg();
        if overlaps {
            (0..length).for_each(|offset| padded[end + offset] = padded[start + offset]);
        } else if length > STRIDE {
            let mut offset = STRIDE;
            while offset < length {
                let from = select_unpredictable(source < 0, &*padded, pool);
                let stride = *chunk::<STRIDE>(from, start + offset);
                padded[end + offset..][..STRIDE].copy_from_slice(&stride);
                offset += STRIDE;
            }
        }
        end += length;
    }
    Ok(())
}
