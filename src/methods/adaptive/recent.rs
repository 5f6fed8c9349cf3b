//! For keys of a few lengths, the last position at which a step started with each.
//!
//! A long key finds the long repeat that many short ones would hide, at the price of one probe.

use std::hint::select_unpredictable;

use super::distances::MAX_DISTANCE;
use crate::coding::bits::width;
use crate::methods::window::Window;

const POSITION: u32 = MAX_DISTANCE as u32;
pub const KEYS: usize = 3;
/// A quick search uses only these, the first.
pub const QUICK_KEYS: usize = 2;
const KEY_BYTES: [usize; KEYS] = [12, 6, 4];

/// An entry has the low bits of a position, and above them more bits of its key's hash. Those
/// spare most of the cache misses that looking at the text would cost.
#[derive(Clone, Default)]
pub struct Recent {
    entries: Vec<u32>,
    hash_bits: u32,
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

    pub fn restore(&mut self, saved: &Self) {
        self.hash_bits = saved.hash_bits;
        self.entries.clone_from(&saved.entries);
    }

    /// For each of the first `N` keys: its slot, and the entry for this position.
    #[inline(always)]
    fn entries<const N: usize>(&self, window: Window<'_>, position: usize) -> [(usize, u32); N] {
        let mut entries = [(0, 0); N];
        for (key, (slot, entry)) in entries.iter_mut().enumerate() {
            let hash = window.hash(position, KEY_BYTES[key]);
            *slot = (hash >> (64 - self.hash_bits)) as usize + (key << self.hash_bits);
            *entry = (hash >> 10) as u32 & !POSITION | position as u32 & POSITION;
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
            let old = self.entries[slot];
            *distance = select_unpredictable(
                entry ^ old <= POSITION,
                entry.wrapping_sub(old) & POSITION,
                0,
            );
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
        part.step_by(step).for_each(|position| _ = self.enter::<KEYS>(window, position));
    }
}
