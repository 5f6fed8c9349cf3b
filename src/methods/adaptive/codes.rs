//! The codes that a segment brings, and how they are written.

use std::iter::repeat;

use super::alphabet::MAX_OWN_SYMBOLS;
use super::distances::{BUCKETS, DISTANCE_BITS, LINES};
use super::lengths::{self, Lengths};
use crate::coding::bits::{BitReader, BitWriter, width};
use crate::model::tables::CLASS_BITS;
use crate::sheet::symbol::{MAX_CLASSES, Symbol, WIDE_CONTEXTS};

const TABLE_COUNT_BITS: u32 = 5;
pub const MAX_TABLES: usize = (1 << TABLE_COUNT_BITS) - 1;

pub struct Codes {
    /// The symbols that have a class to themselves, in ascending order.
    pub own_symbols: Vec<Symbol>,
    /// By context: its code for classes, counted from 1, or 0 for the model's.
    pub table_of_context: [u8; WIDE_CONTEXTS],
    pub class_tables: Vec<Lengths>,
    /// By line: its code for buckets, counted from 0.
    pub table_of_line: [u8; LINES],
    pub bucket_tables: Vec<Lengths>,
}

impl Default for Codes {
    fn default() -> Self {
        Self {
            own_symbols: Vec::new(),
            table_of_context: [0; WIDE_CONTEXTS],
            class_tables: Vec::new(),
            table_of_line: [0; LINES],
            bucket_tables: Vec::new(),
        }
    }
}

impl Codes {
    pub fn classes(&self) -> usize {
        MAX_CLASSES + self.own_symbols.len()
    }

    /// No fewer than [`Self::write`] writes.
    pub fn most_bits(&self) -> usize {
        let lengths = self.class_tables.len() * self.classes() + LINES * BUCKETS;
        256 + 33 * (self.own_symbols.len() + WIDE_CONTEXTS) + 8 * lengths
    }

    pub fn write(&self, writer: &mut BitWriter<'_>) {
        let (tables, bucket_tables) = (self.class_tables.len(), self.bucket_tables.len());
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
        let classes = self.class_tables.iter().zip(repeat(self.classes()));
        lengths::write(writer, classes.chain(self.bucket_tables.iter().zip(repeat(BUCKETS))));
    }

    /// Reads codes for a model that has this many symbols and classes, unless they are malformed.
    #[inline(always)]
    pub fn read(
        &mut self,
        reader: &mut BitReader<'_>,
        symbols: usize,
        classes: usize,
    ) -> Option<()> {
        let read_table = |reader: &mut BitReader<'_>, tables: usize| {
            Some(reader.read(width(tables - 1)) as u8).filter(|&table| usize::from(table) < tables)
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
        let bucket_tables = reader.read_gamma().filter(|&count| count <= LINES)?;
        for table in &mut self.table_of_line {
            *table = read_table(reader, bucket_tables)?;
        }
        self.class_tables.resize_with(tables, Lengths::default);
        self.bucket_tables.resize_with(bucket_tables, Lengths::default);
        let alphabet = self.classes();
        let class_tables = self.class_tables.iter_mut().zip(repeat(alphabet));
        lengths::read(
            reader,
            class_tables.chain(self.bucket_tables.iter_mut().zip(repeat(BUCKETS))),
        )?;
        let is_sound = |table: &Lengths| {
            let is_missing = |class| (classes..MAX_CLASSES).contains(&class);
            table.is_whole(CLASS_BITS)
                && table.fits_class_slots()
                && (classes == MAX_CLASSES || !table.symbols().any(is_missing))
        };
        let is_whole = |table: &Lengths| table.is_whole(DISTANCE_BITS);
        (self.class_tables.iter().all(is_sound) && self.bucket_tables.iter().all(is_whole))
            .then_some(())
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

fn read_set(reader: &mut BitReader<'_>, most: usize, end: usize) -> Option<Vec<usize>> {
    let count = reader.read_gamma().filter(|&count| count <= most + 1)? - 1;
    let (mut members, mut next) = (Vec::with_capacity(count), 0);
    for _ in 0..count {
        next += reader.read_gamma()?;
        members.push(next - 1);
    }
    (next <= end).then_some(members)
}
