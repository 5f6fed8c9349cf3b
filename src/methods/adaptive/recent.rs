//! For keys of a few lengths, the last position at which a step started with each.
//!
//! A long key finds the long repeat that many short ones would hide, at the price of one probe.

use std::hint::select_unpredictable;

use super::distances::MAX_DISTANCE;
use super::window::Window;
use crate::coding::bits::width;

pub const KEYS: usize = 3;
fn key_bytes() -> [usize; KEYS] {
    [5, 10, 20]
}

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

    /// Enters a position, and gives each key's distance to the one that it replaces, or 0.
    #[inline(always)]
    pub fn enter(&mut self, window: Window<'_>, position: usize) -> [u32; KEYS] {
        const POSITION: u32 = MAX_DISTANCE as u32;
        let mut distances = [0; KEYS];
        for (key, distance) in distances.iter_mut().enumerate() {
            let hash = window.hash(position, key_bytes()[key]);
            let slot = (hash >> (64 - self.hash_bits)) as usize + (key << self.hash_bits);
            let entry = (hash >> 10) as u32 & !POSITION | position as u32 & POSITION;
            let old = std::mem::replace(&mut self.entries[slot], entry);
            *distance = select_unpredictable(
                entry ^ old <= POSITION,
                entry.wrapping_sub(old) & POSITION,
                0,
            );
        }
        distances
    }

    /// Enters a text that is not parsed.
    #[inline(always)]
    pub fn enter_every(&mut self, step: usize, window: Window<'_>, part: std::ops::Range<usize>) {
        part.step_by(step).for_each(|position| _ = self.enter(window, position));
    }
}
