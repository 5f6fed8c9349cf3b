//! Sizes each block's filter, within a share of all text, and holds the filters until a table is due.

use std::ops::Range;

use super::options::Settings;
use crate::archive::format::chunk::Unplaced;
use crate::archive::format::grams::Hashes;
use crate::archive::format::table::{self, Filter, UNIT_BYTES};

/// Filters take at most so many bytes for 10,000 of text. A search of a small archive is mostly
/// the program's start, so its filters are smaller.
const FIRST_SHARE: u64 = 85;
const SHARE: u64 = 119;
const SMALL_BYTES: u64 = 48 << 20;
/// One table serves about 2.5 GB of text.
const TABLE_BYTES: usize = 32 << 20;
const TABLE_BLOCKS: usize = 1 << 20;

#[derive(Clone)]
pub struct Filters {
    settings: Settings,
    /// The number of the first block that is held.
    first: usize,
    held: Vec<Filter>,
    held_bytes: usize,
    text_bytes: u64,
    used_bytes: u64,
}

impl Filters {
    pub fn new(first: usize, settings: Settings) -> Self {
        Self { settings, first, held: Vec::new(), held_bytes: 0, text_bytes: 0, used_bytes: 0 }
    }

    /// What a block with few grams leaves of its share goes to later ones.
    pub fn sized(&mut self, hashes: Option<&Hashes>, text_len: usize) -> Vec<u8> {
        self.text_bytes += text_len as u64;
        let Some(hashes) = hashes else { return Vec::new() };
        let share = if self.text_bytes < SMALL_BYTES { FIRST_SHARE } else { SHARE };
        let left = (self.text_bytes * share / 10_000 - self.used_bytes) as usize;
        let wanted =
            (hashes.count() / self.settings.grams_a_byte).max(1).next_multiple_of(UNIT_BYTES);
        let bytes = wanted.min(left / UNIT_BYTES * UNIT_BYTES);
        self.used_bytes += bytes as u64;
        hashes.filter(bytes)
    }

    pub fn push(&mut self, filter: Filter) {
        self.held_bytes += filter.bits.len();
        self.held.push(filter);
    }

    pub fn is_full(&self) -> bool {
        self.held_bytes >= TABLE_BYTES || self.held.len() >= TABLE_BLOCKS
    }

    pub fn take(&mut self) -> Vec<Filter> {
        (self.first, self.held_bytes) = (self.first + self.held.len(), 0);
        std::mem::take(&mut self.held)
    }

    /// The blocks, and the chunks of their table.
    pub fn take_table(&mut self) -> (Range<usize>, Vec<Unplaced>) {
        let (first, filters) = (self.first, self.take());
        (first..self.first, table::encode(&filters, self.settings.hash_bits()))
    }
}
