//! The Bloom filters of many blocks as a bit-sliced signature file, so that a search reads only a
//! few of its rows.
//!
//! Each filter is cut into equal slices, one for each row. A gram's hash chooses the same slice in
//! every filter, whatever that filter's length.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::chunk::{self, Place, Unplaced};
use super::grams::{self, MAX_HASH_BITS};
use super::numbers::{self, Fields};
use super::root::{Root, Table};
use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// For the text of a head, a row, or a group's filters in version 1.
pub const MAX_FILTERS_BYTES: usize = 16 << 20;
/// A filter's length is a multiple of this, so that there can be 256 rows.
pub const UNIT_BYTES: usize = 32;
const MAX_ROW_BITS: u32 = 8;
/// A shorter row would save less than its read costs.
const LEAST_ROW_BYTES: Threshold<usize> = Threshold::new(4 << 10, 32);
/// A kind that is not known lets everything through.
const BYTE_GRAMS: u8 = 2;

const MALFORMED: Error = Error::Damaged("a table of filters is malformed");

/// What a search knows of a block without decoding it. It may only let too much through.
#[derive(Clone, Default)]
pub struct Filter {
    /// With none, the block may hold anything.
    pub bits: Vec<u8>,
    /// How many LF it has, if a search may put as many blank lines in its place.
    pub line_ends: Option<u32>,
}

impl Filter {
    pub(super) fn write_line_ends(&self, text: &mut Vec<u8>) {
        numbers::write(self.line_ends.map_or(0, |ends| u64::from(ends) + 1), text);
    }

    pub(super) fn read_line_ends(fields: &mut Fields<'_>, block_len: u32) -> Result<Option<u32>> {
        Ok((fields.at_most(block_len as usize + 1)? as u32).checked_sub(1))
    }
}

/// The head and then the rows, or nothing if the filters tell nothing.
pub fn encode(filters: &[Filter], hash_bits: u32) -> Vec<Unplaced> {
    let bytes @ 1.. = filters.iter().map(|it| it.bits.len()).sum::<usize>() else { return vec![] };
    let row_bits = (bytes / LEAST_ROW_BYTES.get()).max(1).ilog2().min(MAX_ROW_BITS);
    let mut head = vec![BYTE_GRAMS, hash_bits as u8, row_bits as u8];
    filters.iter().for_each(|it| numbers::write((it.bits.len() / UNIT_BYTES) as u64, &mut head));
    filters.iter().for_each(|filter| filter.write_line_ends(&mut head));

    let mut rows = vec![vec![0u8; ((8 * bytes) >> row_bits).div_ceil(8) + 1]; 1 << row_bits];
    let mut column = 0;
    for filter in filters {
        let width = (8 * filter.bits.len()) >> row_bits;
        for (number, row) in rows.iter_mut().enumerate() {
            for done in (0..width).step_by(8) {
                let (from, to) = (number * width + done, column + done);
                let next = filter.bits.get(from / 8 + 1).copied().unwrap_or(0);
                let taken = u16::from_le_bytes([filter.bits[from / 8], next]) >> (from % 8);
                let taken = taken & ((1 << (width - done).min(8)) - 1);
                let [low, high] = (taken << (to % 8)).to_le_bytes();
                row[to / 8] |= low;
                row[to / 8 + 1] |= high;
            }
        }
        column += width;
    }
    let rows = rows.into_iter().map(|row| Unplaced::stored(&row[..row.len() - 1]));
    [Unplaced::deflated(&[&head])].into_iter().chain(rows).collect()
}

/// If the text may be a table's head: how many rows follow it, and how long the chunk of each is.
pub fn rows_after(text: &[u8]) -> Option<(u64, u64)> {
    let [BYTE_GRAMS, hash_bits, row_bits, rest @ ..] = text else { return None };
    let (mut fields, [hash_bits, row_bits]) =
        (Fields(rest), [*hash_bits, *row_bits].map(u32::from));
    if !(MAX_ROW_BITS..=MAX_HASH_BITS).contains(&hash_bits) || row_bits > MAX_ROW_BITS {
        return None;
    }
    let numbers =
        std::iter::from_fn(|| (!fields.0.is_empty()).then(|| fields.at_most(1 << 30).ok()));
    let numbers: Vec<usize> = numbers.collect::<Option<_>>()?;
    let units: u64 = numbers[..numbers.len() / 2].iter().map(|&it| it as u64).sum();
    let row_len = ((8 * UNIT_BYTES as u64).checked_mul(units)? >> row_bits).div_ceil(8);
    let is_head =
        numbers.len().is_multiple_of(2) && (1..=MAX_FILTERS_BYTES as u64).contains(&row_len);
    is_head.then(|| (1 << row_bits, chunk::stored_len(row_len)))
}

/// A table that is open. Each row is read when it is first needed.
pub struct Rows<'a> {
    source: &'a dyn ReadAt,
    hash_bits: u32,
    row_bits: u32,
    /// Where each block's slice starts in a row, in bits, and then where the last one ends.
    columns: Vec<usize>,
    pub line_ends: Vec<Option<u32>>,
    first_row: Place,
    rows: Vec<OnceCell<Result<Vec<u8>>>>,
}

impl<'a> Rows<'a> {
    /// There are none if the table is of a kind that is not known.
    pub fn read(source: &'a dyn ReadAt, root: &Root, table: &Table) -> Result<Option<Self>> {
        let text = chunk::read_text(source, table.head, MAX_FILTERS_BYTES)?;
        let (mut fields, blocks) = (Fields(&text), &root.blocks[table.blocks.clone()]);
        if fields.array()? != [BYTE_GRAMS] {
            return Ok(None);
        }
        let [hash_bits, row_bits] = fields.array()?.map(u32::from);
        if !(MAX_ROW_BITS..=MAX_HASH_BITS).contains(&hash_bits) || row_bits > MAX_ROW_BITS {
            return Err(MALFORMED);
        }
        let mut columns = vec![0];
        for index in 0..blocks.len() {
            let bits = 8 * UNIT_BYTES * fields.at_most(MAX_FILTERS_BYTES / UNIT_BYTES)?;
            columns.push(columns[index] + (bits >> row_bits));
            if columns[index + 1] > 8 * MAX_FILTERS_BYTES {
                return Err(MALFORMED);
            }
        }
        let line_ends = blocks.iter().map(|it| Filter::read_line_ends(&mut fields, it.text_len));
        let line_ends = line_ends.collect::<Result<_>>()?;
        fields.end()?;
        let len = chunk::stored_len(columns[blocks.len()].div_ceil(8) as u64);
        let (first_row, end) = (Place { offset: table.head.end(), len }, root.chain.last());
        Place::before(end.map_or(0, |it| it.place.offset), first_row.offset, len << row_bits)?;
        let rows = (0..1 << row_bits).map(|_| OnceCell::new()).collect();
        Ok(Some(Self { source, hash_bits, row_bits, columns, line_ends, first_row, rows }))
    }

    pub fn reading_from(self, source: &'a dyn ReadAt) -> Self {
        Self { source, ..self }
    }

    /// Where the rows lie that tell of these grams.
    pub fn places_of(&self, grams: &[u32]) -> impl Iterator<Item = Place> {
        let hashes = grams.iter().map(|&gram| grams::hash(gram, self.hash_bits));
        let numbers: BTreeSet<usize> = hashes.map(|hash| self.row_of(hash)).collect();
        numbers.into_iter().map(|number| self.place(number))
    }

    fn row_of(&self, hash: u32) -> usize {
        (hash >> (self.hash_bits - self.row_bits)) as usize
    }

    fn place(&self, number: usize) -> Place {
        let Place { offset, len } = self.first_row;
        Place { offset: offset + number as u64 * len, len }
    }

    fn read_row(&self, number: usize) -> Result<Vec<u8>> {
        let row_len = self.columns[self.columns.len() - 1].div_ceil(8);
        let row = chunk::read_text(self.source, self.place(number), row_len)?;
        if row.len() == row_len { Ok(row) } else { Err(MALFORMED) }
    }

    /// How much of the file the rows take.
    pub fn stored_bytes(&self) -> u64 {
        self.first_row.len << self.row_bits
    }

    pub fn has_filter(&self, block: usize) -> bool {
        self.columns[block + 1] > self.columns[block]
    }

    /// `block` counts from the table's first. A row that cannot be read lets everything through.
    pub fn may_hold(&self, block: usize, gram: u32) -> bool {
        let (start, hash) = (self.columns[block], grams::hash(gram, self.hash_bits));
        let width @ 1.. = self.columns[block + 1] - start else { return true };
        let number = self.row_of(hash);
        let bit =
            start + grams::bit_of(hash, self.hash_bits, width << self.row_bits) - number * width;
        let row = self.rows[number].get_or_init(|| self.read_row(number));
        row.as_ref().map_or(true, |row| row[bit / 8] >> (bit % 8) & 1 != 0)
    }

    /// Fails if a row that was needed could not be fetched.
    pub fn finish(self) -> Result<()> {
        let mut failures = self.rows.into_iter().filter_map(|row| row.into_inner()?.err());
        failures.find(|cause| matches!(cause, Error::Read(_))).map_or(Ok(()), Err)
    }

    pub fn verify(&self) -> Result<()> {
        (0..self.rows.len()).try_for_each(|number| self.read_row(number).map(drop))
    }
}
