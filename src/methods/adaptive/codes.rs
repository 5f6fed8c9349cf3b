//! The codes that a segment brings, and how they are written.

use super::alphabet::MAX_OWN_SYMBOLS;
use super::distances::{BUCKETS, DISTANCE_BITS, LINES};
use crate::coding::bits::{BitReader, BitWriter, top, width};
use crate::coding::huffman::{self, Code};
use crate::error::{Error, Result};
use crate::model::tables::{CLASS_BITS, SHARED_SLOT_BITS};
use crate::sheet::symbol::{MAX_CLASSES, Symbol, WIDE_CONTEXTS};

const TABLE_COUNT_BITS: u32 = 5;
pub const MAX_TABLES: usize = (1 << TABLE_COUNT_BITS) - 1;

/// Lengths are written in a code of their own: for a run of zeros by its power of two, and for
/// each other length.
const RUNS: usize = 10;
const LENGTH_SYMBOLS: usize = RUNS + CLASS_BITS as usize;
const LENGTH_LIMIT: u32 = 7;

const MALFORMED: Error = Error::Damaged("a segment's codes are malformed");

pub struct Codes {
    /// The symbols that have a class to themselves, in ascending order.
    pub own_symbols: Vec<Symbol>,
    /// By context: its code for classes, counted from 1, or 0 for the model's.
    pub table_of_context: [u8; WIDE_CONTEXTS],
    /// The lengths of each code for classes, with 0 for a class that it lacks.
    pub class_lengths: Vec<u8>,
    /// By line: its code for buckets, counted from 0.
    pub table_of_line: [u8; LINES],
    pub bucket_lengths: Vec<u8>,
}

impl Default for Codes {
    fn default() -> Self {
        Self {
            own_symbols: Vec::new(),
            table_of_context: [0; WIDE_CONTEXTS],
            class_lengths: Vec::new(),
            table_of_line: [0; LINES],
            bucket_lengths: Vec::new(),
        }
    }
}

/// The code lengths for counts, with 0 for what never occurs. A lone symbol is given 1.
pub fn lengths_for(counts: &[u32], limit: u32, lengths: &mut Vec<u8>) {
    let used: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    let mut weights: Vec<u64> = used.iter().map(|&symbol| counts[symbol].into()).collect();
    let mut found = huffman::code_lengths(&weights, limit);
    while limit == CLASS_BITS && has_too_many_long_codes(&found) {
        let is_long = |&index: &u32| u32::from(found[index as usize]) > SHARED_SLOT_BITS;
        let promoted = huffman::ranking(&weights).into_iter().filter(is_long).take(16);
        let short_weight = weights.iter().sum::<u64>().div_ceil(1 << SHARED_SLOT_BITS);
        for index in promoted.map(|index| index as usize) {
            weights[index] = short_weight.max(weights[index] + 1);
        }
        found = huffman::code_lengths(&weights, limit);
    }
    let start = lengths.len();
    lengths.resize(start + counts.len(), 0);
    // A code must have some symbol.
    lengths[start] = u8::from(used.is_empty());
    used.into_iter().zip(found).for_each(|(symbol, bits)| lengths[start + symbol] = bits.max(1));
}

/// The share of all values of [`CLASS_BITS`] that codes of this length take.
fn space(bits: u8) -> usize {
    ((1 << CLASS_BITS) >> bits) & ((1 << CLASS_BITS) - 1)
}

/// A decoder's table has a slot of its own for only a quarter of the values.
fn has_too_many_long_codes(lengths: &[u8]) -> bool {
    let long = lengths.iter().filter(|&&bits| u32::from(bits) > SHARED_SLOT_BITS);
    long.map(|&bits| space(bits)).sum::<usize>() > 1 << (CLASS_BITS - 2)
}

fn is_lone(lengths: &[u8]) -> bool {
    lengths.iter().map(|&bits| usize::from(bits)).sum::<usize>() == 1
}

fn is_whole(lengths: &[u8], limit: u32) -> bool {
    let is_full = lengths.iter().map(|&bits| space(bits)).sum::<usize>() == 1 << CLASS_BITS;
    (is_full || is_lone(lengths)) && lengths.iter().all(|&bits| u32::from(bits) <= limit)
}

/// Each symbol that has a code, and that code. A lone symbol takes no bits.
#[inline(always)]
pub fn for_each_code(lengths: &[u8], mut visit: impl FnMut(usize, Code)) {
    let (mut next, is_lone) = (huffman::bases(&huffman::census(lengths)), is_lone(lengths));
    for (symbol, &bits) in lengths.iter().enumerate().filter(|(_, bits)| **bits > 0) {
        let value = &mut next[usize::from(bits)];
        visit(symbol, Code { value: *value, bits: u32::from(bits) - u32::from(is_lone) });
        *value += 1;
    }
}

impl Codes {
    pub fn classes(&self) -> usize {
        MAX_CLASSES + self.own_symbols.len()
    }

    pub fn class_tables(&self) -> std::slice::ChunksExact<'_, u8> {
        self.class_lengths.chunks_exact(self.classes())
    }

    pub fn bucket_tables(&self) -> std::slice::ChunksExact<'_, u8> {
        self.bucket_lengths.chunks_exact(BUCKETS)
    }

    /// No fewer than [`Self::write`] writes.
    pub fn most_bits(&self) -> usize {
        let lengths = self.class_lengths.len() + self.bucket_lengths.len();
        256 + 33 * (self.own_symbols.len() + WIDE_CONTEXTS) + 8 * lengths
    }

    pub fn write(&self, writer: &mut BitWriter<'_>) {
        let (tables, bucket_tables) = (self.class_tables().len(), self.bucket_tables().len());
        writer.write(tables as u64, TABLE_COUNT_BITS);
        if tables > 0 {
            write_set(writer, self.own_symbols.iter().map(|&symbol| symbol.into()).collect());
            let has_own = |&context: &usize| self.table_of_context[context] > 0;
            write_set(writer, (0..WIDE_CONTEXTS).filter(has_own).collect());
            for &table in self.table_of_context.iter().filter(|&&table| table > 0) {
                writer.write((table - 1).into(), width(tables - 1));
            }
        }
        writer.write_gamma(bucket_tables as u32);
        for &table in &self.table_of_line {
            writer.write(table.into(), width(bucket_tables - 1));
        }
        write_lengths(writer, &[&self.class_lengths[..], &self.bucket_lengths].concat());
    }

    /// Reads codes for a model that has this many symbols.
    pub fn read(&mut self, reader: &mut BitReader<'_>, symbols: usize) -> Result<()> {
        let read_table = |reader: &mut BitReader<'_>, tables: usize| {
            Some(reader.read(width(tables - 1)) as u8)
                .filter(|&table| usize::from(table) < tables)
                .ok_or(MALFORMED)
        };
        self.own_symbols.clear();
        self.table_of_context.fill(0);
        let tables = reader.read(TABLE_COUNT_BITS) as usize;
        if tables > 0 {
            let own_symbols = read_set(reader, MAX_OWN_SYMBOLS, symbols)?;
            self.own_symbols.extend(own_symbols.into_iter().map(|symbol| symbol as Symbol));
            for context in read_set(reader, WIDE_CONTEXTS, WIDE_CONTEXTS)? {
                self.table_of_context[context] = read_table(reader, tables)? + 1;
            }
        }
        let bucket_tables = reader.read_gamma().filter(|&count| count <= LINES).ok_or(MALFORMED)?;
        for table in &mut self.table_of_line {
            *table = read_table(reader, bucket_tables)?;
        }
        let class_lengths = tables * self.classes();
        read_lengths(reader, class_lengths + bucket_tables * BUCKETS, &mut self.class_lengths)?;
        self.bucket_lengths.clear();
        self.bucket_lengths.extend(self.class_lengths.drain(class_lengths..));
        let is_sound = self.bucket_tables().all(|lengths| is_whole(lengths, DISTANCE_BITS))
            && self
                .class_tables()
                .all(|it| is_whole(it, CLASS_BITS) && !has_too_many_long_codes(it));
        if is_sound { Ok(()) } else { Err(MALFORMED) }
    }
}

fn write_set(writer: &mut BitWriter<'_>, ascending: Vec<usize>) {
    writer.write_gamma(ascending.len() as u32 + 1);
    let mut next = 0;
    for member in ascending {
        writer.write_gamma((member + 1 - next) as u32);
        next = member + 1;
    }
}

fn read_set(reader: &mut BitReader<'_>, most: usize, end: usize) -> Result<Vec<usize>> {
    let count = reader.read_gamma().filter(|&count| count <= most + 1).ok_or(MALFORMED)? - 1;
    let (mut members, mut next) = (Vec::with_capacity(count), 0);
    for _ in 0..count {
        next += reader.read_gamma().ok_or(MALFORMED)?;
        members.push(next - 1);
    }
    if next <= end { Ok(members) } else { Err(MALFORMED) }
}

fn write_lengths(writer: &mut BitWriter<'_>, mut lengths: &[u8]) {
    let (mut items, mut counts) = (Vec::with_capacity(lengths.len()), [0; LENGTH_SYMBOLS]);
    while let [first, ..] = *lengths {
        let zeros = lengths.iter().take((1 << RUNS) - 1).take_while(|&&bits| bits == 0).count();
        let (taken, bits) = (zeros.max(1), zeros.max(1).ilog2());
        let symbol = if first == 0 { bits as usize } else { RUNS - 1 + usize::from(first) };
        items.push((symbol, Code { value: taken as u32 - (1 << bits), bits }));
        counts[symbol] += 1;
        lengths = &lengths[taken..];
    }
    let (mut own_lengths, mut codes) = (Vec::new(), [Code::default(); LENGTH_SYMBOLS]);
    lengths_for(&counts, LENGTH_LIMIT, &mut own_lengths);
    for_each_code(&own_lengths, |symbol, code| codes[symbol] = code);
    own_lengths.iter().for_each(|&bits| writer.write(bits.into(), width(LENGTH_LIMIT as usize)));
    items.into_iter().for_each(|(symbol, raw)| writer.write_code(codes[symbol].followed_by(raw)));
}

fn read_lengths(reader: &mut BitReader<'_>, count: usize, lengths: &mut Vec<u8>) -> Result<()> {
    let own_lengths =
        [(); LENGTH_SYMBOLS].map(|()| reader.read(width(LENGTH_LIMIT as usize)) as u8);
    if !is_whole(&own_lengths, LENGTH_LIMIT) {
        return Err(MALFORMED);
    }
    // By the next bits: how many of them are the code, how many are raw, and the length.
    let mut table = [[0; 3]; 1 << LENGTH_LIMIT];
    for_each_code(&own_lengths, |symbol, code| {
        let [raw_bits, length] = if symbol < RUNS { [symbol, 0] } else { [0, symbol + 1 - RUNS] };
        huffman::fill(&mut table, code, [code.bits as u8, raw_bits as u8, length as u8]);
    });
    lengths.clear();
    lengths.resize(count, 0);
    let mut done = 0;
    while let Some(slot) = lengths.get_mut(done) {
        let window = reader.peek();
        let [bits, raw_bits, length] = table[top(window, LENGTH_LIMIT) as usize];
        *slot = length;
        done += (1 << raw_bits) + top(window << bits, raw_bits.into()) as usize;
        reader.skip(usize::from(bits + raw_bits));
    }
    if done == count { Ok(()) } else { Err(MALFORMED) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::alphabet::CLASSES;
    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn any_counts_give_a_code_that_a_decoder_takes(
            shifts in prop::collection::vec(0..20u32, 1..=CLASSES),
            spread in 1..20u32,
        ) {
            let counts: Vec<u32> = shifts.iter().map(|shift| 1 << (shift % spread)).collect();
            let mut lengths = Vec::new();
            lengths_for(&counts, CLASS_BITS, &mut lengths);
            prop_assert!(is_whole(&lengths, CLASS_BITS) && !has_too_many_long_codes(&lengths));
            prop_assert!(!lengths.contains(&0));
        }
    }
}
