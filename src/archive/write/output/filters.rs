//! Builds the blocks' Bloom filters. It holds their grams' hashes until there are enough blocks for
//! a table, and then divides the table's budget of bits among them.

use std::ops::Range;
use std::sync::Arc;

use crate::archive::format::chunk::Unplaced;
use crate::archive::format::grams::Hashes;
use crate::archive::format::table::{self, Filter, UNIT_BYTES};
use crate::archive::threshold::Threshold;
use crate::archive::write::options::Settings;

/// Filters take at most so many bytes for 10,000 of text, where a level asks for a byte for every
/// four grams. A search of a small archive is mostly the program's start, so its filters are smaller.
const SMALL_SHARE: u64 = 70;
const SHARE: u64 = 118;
const SMALL_BYTES: Threshold<u64> = Threshold::new(48 << 20, 32 << 10);
/// One table then serves about 500 MB of text.
const HELD_BYTES: Threshold<usize> = Threshold::new(32 << 20, 32 << 10);

#[derive(Clone)]
pub struct Filters {
    settings: Settings,
    /// The number of the first block that is held.
    first: usize,
    /// One that is for a table has no bits yet, but hashes.
    held: Vec<(Filter, Option<Arc<Hashes>>)>,
    text_bytes: u64,
    used_bytes: u64,
}

impl Filters {
    pub fn new(first: usize, settings: Settings) -> Self {
        Self { settings, first, held: Vec::new(), text_bytes: 0, used_bytes: 0 }
    }

    pub fn push(&mut self, filter: Filter, hashes: Option<Hashes>, text_len: u32) {
        self.text_bytes += u64::from(text_len);
        self.held.push((filter, hashes.map(Arc::new)));
    }

    pub fn is_full(&self) -> bool {
        self.held.len() >= HELD_BYTES.get() >> (self.settings.hash_bits() - 3)
    }

    pub fn take(&mut self) -> Vec<Filter> {
        self.first += self.held.len();
        self.held.drain(..).map(|(filter, _)| filter).collect()
    }

    /// The blocks, and the chunks of their table.
    pub fn take_table(&mut self) -> (Range<usize>, Vec<Unplaced>) {
        self.make_bits();
        let (first, filters) = (self.first, self.take());
        (first..self.first, table::encode(&filters, self.settings.hash_bits()))
    }

    /// Each block gets one unit, and the rest by its number of grams, so that all filters are about
    /// equally full. What one table leaves of its share goes to the next.
    fn make_bits(&mut self) {
        let sifted: Vec<_> = self
            .held
            .iter_mut()
            .filter_map(|(filter, hashes)| {
                hashes.take().map(|hashes| (filter, hashes.count() as u64, hashes))
            })
            .collect();
        let grams: u64 = sifted.iter().map(|(_, grams, _)| grams).sum();
        let (share, wanted) = match self.text_bytes < SMALL_BYTES.get() {
            true => (SMALL_SHARE, grams),
            false => (SHARE, grams * 3 / 2),
        };
        let grams_a_byte = self.settings.grams_a_byte as u64;
        let left = self.text_bytes * share * 4 / grams_a_byte / 10_000 - self.used_bytes;
        let Some(left) = left.checked_sub((sifted.len() * UNIT_BYTES) as u64) else { return };
        let bytes = left.min(wanted / grams_a_byte);
        for (filter, own_grams, hashes) in sifted {
            let units = 1 + (bytes * own_grams / grams.max(1)) as usize / UNIT_BYTES;
            filter.bits = hashes.filter(units * UNIT_BYTES);
            self.used_bytes += filter.bits.len() as u64;
        }
    }
}
