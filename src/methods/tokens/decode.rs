//! Decodes a block of the token method, in passes that have few branches to mispredict: the symbols
//! of all lanes (interleaved bit streams) side by side, then the distances, then the text, and last
//! its indentation.

use std::hint::select_unpredictable;

use super::indent::{self, Folded, PADDING};
use super::lanes::{Head, TOKEN_LANES};
use super::moves::{self, BATCH, Sources};
use super::symbols::{ModelLookup, SymbolReader};
use super::{TOO_LONG, scratch};
use crate::coding::bits::{BitReader, top};
use crate::coding::cpu::Cpu;
use crate::error::{Error, Result};
use crate::model::tables::{DISTANCE_BITS, DecodeTables, Move};
use crate::sheet::symbol::{FIRST_DISTANCE, LENGTH_RANGES, bucket_start, length_range, stage};

#[derive(Default)]
pub struct Decoder {
    pub cpu: Cpu,
    symbols: SymbolReader,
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
        let head = Head::read(&mut reader, TOKEN_LANES);
        // Folding at most doubles a text, and a symbol takes at least a bit and gives a byte.
        let most_folded = 2 * limit;
        if head.symbols > most_folded.min(8 * payload.len()) {
            return Err(Error::Damaged("a block has more symbols than bytes"));
        }
        let lookup = ModelLookup::new(tables);
        let batches = self.symbols.read(cpu, (lookup, tables), &mut reader, &head)?;
        cpu.run(
            #[inline(always)]
            || read_distances(tables, reader, batches),
        )?;
        let padded = scratch(&mut self.folded, most_folded + PADDING);
        let sources = Sources { pool: &tables.pool, ..Sources::default() };
        let len =
            moves::lay_down(cpu, sources, &batches.as_flattened()[..head.symbols], padded, 0)?;
        let folded =
            Folded { padded: padded.get(..len + PADDING).ok_or(TOO_LONG)?, unit: head.unit };
        cpu.run(
            #[inline(always)]
            || indent::unfold(cpu, folded, limit, &mut self.marks, output),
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
        // No stage ends within a batch.
        let table = &stages[stage(index * BATCH)];
        let mut copies = moves::copy_bits(batch);
        while copies != 0 {
            let copy = &mut batch[copies.trailing_zeros() as usize];
            copies &= copies - 1;
            let (window, length) = (reader.peek(), Move(*copy).length());
            let slot = usize::from(CODE_OFFSETS[length]) | top(rest, DISTANCE_BITS) as usize;
            let entry = table[slot % STAGE_SLOTS];
            reader.skip(usize::from(entry as u8));
            rest = window.wrapping_shl(entry.into());
            let (start, mask) = BUCKETS[usize::from(entry >> 8)];
            let new = start | (window >> (entry.wrapping_neg() % 64)) as u32 & mask;
            distance = select_unpredictable(new == 0, distance, new);
            *copy = Move::new(-(distance as i32), length).0;
        }
    }
    reader.finish()
}
