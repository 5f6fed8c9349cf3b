//! Hash chains for keys of a few lengths. In megabytes of text, a short key's chain is too long
//! to walk to its best source, and a longer key's goes straight there.

use std::ops::Range;

use crate::coding::bits::width;
use crate::methods::scratch;
use crate::methods::window::Window;

pub const KEYS: usize = 3;
pub const KEY_BYTES: [usize; KEYS] = [4, 7, 16];

/// Every chain ends at position 0.
#[derive(Default)]
pub struct Chains {
    heads: [Vec<u32>; KEYS],
    links: [Vec<u32>; KEYS],
    hash_bits: u32,
}

impl Chains {
    pub fn hash_bits_for(window_len: usize) -> u32 {
        width(window_len / 2).clamp(8, 21)
    }

    pub fn reset(&mut self, hash_bits: u32) {
        self.hash_bits = hash_bits;
        for heads in &mut self.heads {
            heads.clear();
            heads.resize(1 << hash_bits, 0);
        }
    }

    /// Links the positions that follow those already linked.
    #[inline(always)]
    pub fn link(&mut self, window: Window<'_>, part: Range<usize>) {
        for (key, (heads, links)) in self.heads.iter_mut().zip(&mut self.links).enumerate() {
            let key_bytes = KEY_BYTES[key];
            for (position, link) in part.clone().zip(&mut scratch(links, part.end)[part.start..]) {
                let slot = window.hash(position, key_bytes) >> (64 - self.hash_bits);
                *link = std::mem::replace(&mut heads[slot as usize], position as u32);
            }
        }
    }

    /// Undoes [`Self::link`], which is quicker than linking a history again.
    #[inline(always)]
    pub fn unlink(&mut self, window: Window<'_>, part: Range<usize>) {
        for (key, (heads, links)) in self.heads.iter_mut().zip(&self.links).enumerate() {
            let key_bytes = KEY_BYTES[key];
            for position in part.clone().rev() {
                let slot = window.hash(position, key_bytes) >> (64 - self.hash_bits);
                heads[slot as usize] = links[position];
            }
        }
    }

    /// By position: the last earlier one that may start with the same key.
    #[inline(always)]
    pub fn links(&self, key: usize) -> &[u32] {
        &self.links[key]
    }
}
