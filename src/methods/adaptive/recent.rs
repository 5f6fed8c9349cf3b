//! The match finder of the greedy and quick parses: hash tables with one position a key, for keys
//! of a few lengths.
//!
//! A long key finds, in one probe, a long repeat that newer short ones would hide.

use std::hint::select_unpredictable;

use super::distances::MAX_DISTANCE;
use crate::coding::bits::width;
use crate::methods::window::Window;

/// A folded block and history have fewer bytes than this many bits count.
const POSITION_BITS: u32 = 25;
pub const KEYS: usize = 3;
/// A quick search uses only these, the first.
pub const QUICK_KEYS: usize = 2;
pub const KEY_BYTES: [usize; KEYS] = [12, 6, 4];

/// An entry has a position, and above them more bits of its key's hash. Those
/// spare most of the cache misses that looking at the text would cost.
#[derive(Clone, Default)]
pub struct Recent {
    entries: Vec<u32>,
    hash_bits: u32,
    /// How many keys may have changed since the last restore. Whoever enters positions notes it.
    pub used_keys: usize,
}

/// The entries for one key.
pub struct Table<'a> {
    entries: &'a mut [u32],
    hash_bits: u32,
}

impl Table<'_> {
    #[inline(always)]
    fn slot(&mut self, hash: u64) -> &mut u32 {
        &mut self.entries[(hash >> (64 - self.hash_bits)) as usize]
    }

    /// Makes `position` the last with this hash, and gives the distance to the one before. If there
    /// was none, that is above [`MAX_DISTANCE`].
    #[inline(always)]
    pub fn enter(&mut self, hash: u64, position: u32) -> u32 {
        let entry = entry(hash, position);
        entry.wrapping_sub(std::mem::replace(self.slot(hash), entry))
    }
}

#[inline(always)]
fn entry(hash: u64, position: u32) -> u32 {
    ((hash >> 36) as u32) << POSITION_BITS | position
}

impl Recent {
    pub fn hash_bits_for(window_len: usize, most: u32) -> u32 {
        width(window_len / 8).clamp(8, most)
    }

    pub fn reset(&mut self, hash_bits: u32) {
        self.hash_bits = hash_bits;
        self.entries.clear();
        self.entries.resize(KEYS << hash_bits, 0);
    }

    /// Goes back to a clone of this.
    pub fn restore(&mut self, saved: &Self) {
        let len = std::mem::take(&mut self.used_keys) << self.hash_bits;
        self.entries[..len].copy_from_slice(&saved.entries[..len]);
    }

    #[inline(always)]
    pub fn tables(&mut self) -> [Table<'_>; KEYS] {
        let (hash_bits, mut rest) = (self.hash_bits, &mut self.entries[..]);
        std::array::from_fn(|_| Table {
            entries: rest.split_off_mut(..1 << hash_bits).expect("one for each key"),
            hash_bits,
        })
    }

    /// For each of the first `N` keys: its slot, and the entry for this position.
    #[inline(always)]
    fn entries<const N: usize>(&self, window: Window<'_>, position: usize) -> [(usize, u32); N] {
        let mut entries = [(0, 0); N];
        for (key, found) in entries.iter_mut().enumerate() {
            let hash = window.hash(position, KEY_BYTES[key]);
            let slot = (hash >> (64 - self.hash_bits)) as usize + (key << self.hash_bits);
            *found = (slot, entry(hash, position as u32));
        }
        entries
    }

    /// For each key, the distance to the last position that had it, or 0.
    #[inline(always)]
    pub fn look<const N: usize>(&self, window: Window<'_>, position: usize) -> [u32; N] {
        let mut distances = [0; N];
        for (distance, (slot, entry)) in
            distances.iter_mut().zip(self.entries::<N>(window, position))
        {
            let apart = entry.wrapping_sub(self.entries[slot]);
            *distance = select_unpredictable(apart as usize <= MAX_DISTANCE, apart, 0);
        }
        distances
    }

    /// Like [`Self::look`], and makes this position the last.
    #[inline(always)]
    pub fn enter<const N: usize>(&mut self, window: Window<'_>, position: usize) -> [u32; N] {
        let (distances, entries) =
            (self.look(window, position), self.entries::<N>(window, position));
        entries.into_iter().for_each(|(slot, entry)| self.entries[slot] = entry);
        distances
    }

    /// Enters a text that is not parsed.
    #[inline(always)]
    pub fn enter_every(&mut self, step: usize, window: Window<'_>, part: std::ops::Range<usize>) {
        self.used_keys = KEYS;
        part.step_by(step).for_each(|position| _ = self.enter::<KEYS>(window, position));
    }
}
