//! Decodes a block of the token method, in passes that have few branches to mispredict: symbols
//! from all lanes side by side, then distances, then the text, and last its indentation.

use std::hint::select_unpredictable;

use super::indent::{self, Folded, PADDING};
use super::lanes::Head;
use super::{TOO_LONG, scratch, symbols};
use crate::coding::bits::{BitReader, top};
use crate::coding::cpu::Cpu;
use crate::coding::simd::{bits_where, chunk};
use crate::error::{Error, Result};
use crate::model::tables::{DISTANCE_BITS, DecodeTables, Move, STRIDE};
use crate::sheet::symbol::{FIRST_DISTANCE, LENGTH_RANGES, bucket_start, length_range, stage};

/// Copies are looked for among this many moves at a time. No stage ends within them.
const BATCH: usize = 64;

#[derive(Default)]
pub struct Decoder {
    pub cpu: Cpu,
    /// The payload, and a word of zeros, so that its last bits are read as the others are.
    padded: Vec<u8>,
    moves: Vec<u32>,
    folded: Vec<u8>,
    marks: Vec<u8>,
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
        // Folding at most doubles a text, and a symbol takes at least a bit and gives a byte.
        let most_folded = 2 * limit;
        if head.symbols > most_folded.min(8 * payload.len()) {
            return Err(Error::Damaged("a block has more symbols than bytes"));
        }
        payload.clone_into(&mut self.padded);
        self.padded.extend([0; 8]);
        let batches = scratch(&mut self.moves, head.symbols.next_multiple_of(BATCH));
        let (moves, spare) = batches.split_at_mut(head.symbols);
        // Anything but a copy.
        spare.fill(u32::MAX);
        let start = reader.position();
        let end = symbols::read(cpu, tables, &self.padded, &head, start, moves);
        reader.skip(end.ok_or(Error::Damaged("a lane does not end where it should"))? - start);
        cpu.run(
            #[inline(always)]
            || read_distances(tables, reader, batches.as_chunks_mut().0),
        )?;
        let padded = scratch(&mut self.folded, most_folded + PADDING);
        let len = cpu.run(
            #[inline(always)]
            || lay_down(&tables.pool, &batches[..head.symbols], padded),
        )?;
        let folded =
            Folded { padded: padded.get(..len + PADDING).ok_or(TOO_LONG)?, unit: head.unit };
        cpu.run(
            #[inline(always)]
            || indent::unfold(folded, limit, &mut self.marks, output),
        )
    }
}

/// For each bucket, its smallest distance and the mask of its raw bits.
const BUCKETS: [(u32, u32); 256] = {
    let mut buckets = [(0, 0); 256];
    let mut bucket = 0;
    while bucket < crate::sheet::symbol::DISTANCE_BUCKETS {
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
    batches: &mut [[u32; BATCH]],
) -> Result<()> {
    const STAGE_SLOTS: usize = LENGTH_RANGES << DISTANCE_BITS;
    let stages = tables.distances.as_chunks::<STAGE_SLOTS>().0;
    // What is left of one window holds the next code, so its look-up need not wait for a new one.
    let (mut distance, mut rest) = (FIRST_DISTANCE, reader.peek());
    for (index, batch) in batches.iter_mut().enumerate() {
        let table = &stages[stage(index * BATCH)];
        let mut copies = bits_where(batch, |&step| Move(step).source() == 0);
        while copies != 0 {
            let copy = &mut batch[copies.trailing_zeros() as usize];
            copies &= copies - 1;
            let (window, length) = (reader.peek(), Move(*copy).length());
            let slot = usize::from(CODE_OFFSETS[length]) | top(rest, DISTANCE_BITS) as usize;
            let entry = table[slot % STAGE_SLOTS];
            reader.skip(usize::from(entry as u8));
            rest = window.wrapping_shl(entry.into());
            let (start, mask) = BUCKETS[usize::from(entry >> 8)];
            let new = start | window.rotate_left(entry.into()) as u32 & mask;
            distance = select_unpredictable(new == 0, distance, new);
            *copy = Move::new(-(distance as i32), length).0;
        }
    }
    reader.finish()
}

/// Carries out the moves, and returns the length of the text. Tokens and copies take the same
/// path: only the source differs.
#[inline(always)]
fn lay_down(pool: &[u8], moves: &[u32], padded: &mut [u8]) -> Result<usize> {
    let last_end = padded.len().checked_sub(PADDING).ok_or(TOO_LONG)?;
    let mut end = 0usize;
    for &step in moves {
        if end > last_end {
            return Err(TOO_LONG);
        }
        let (source, length) = (Move(step).source(), Move(step).length());
        let (from, start) = select_unpredictable(
            source < 0,
            (&*padded, end.wrapping_add_signed(source)),
            (pool, source as usize),
        );
        let Some(&stride) = from.get(start..).and_then(<[u8]>::first_chunk::<STRIDE>) else {
            return Err(Error::Damaged("a copy starts before its block"));
        };
        padded[end..end + STRIDE].copy_from_slice(&stride);
        let overlaps = source as usize > length.wrapping_neg();
        if overlaps {
            (0..length).for_each(|offset| padded[end + offset] = padded[start + offset]);
        } else if length > STRIDE {
            let mut offset = STRIDE;
            while offset < length {
                let from = select_unpredictable(source < 0, &*padded, pool);
                let stride = *chunk::<{ 2 * STRIDE }>(from, start + offset);
                padded[end + offset..][..2 * STRIDE].copy_from_slice(&stride);
                offset += 2 * STRIDE;
            }
        }
        end += length;
    }
    Ok(end)
}
