//! Hash chains: for each position, the last earlier one that may start with the same bytes.
//!
//! They are linked in one pass before the parse, a loop with no branch to mispredict.

use super::indent::PADDING;
use super::scratch;
use crate::coding::simd::{chunk, common_prefix};
use crate::sheet::symbol::MAX_COPY;

#[derive(Default)]
pub struct ChainBuilder {
    heads: Vec<u32>,
    links: Vec<u32>,
}

/// Every chain ends at position 0, which links to itself and is as good a candidate as any.
#[derive(Clone, Copy)]
pub struct Chains<'a> {
    pub padded: &'a [u8],
    links: &'a [u32],
}

impl ChainBuilder {
    /// Links the positions whose first `key_bytes`, at most 8, hash alike.
    #[inline(always)]
    pub fn link<'a>(&'a mut self, padded: &'a [u8], key_bytes: u32) -> Chains<'a> {
        let len = padded.len() - PADDING;
        // A table in proportion to the text is cheap to clear, and keeps the chains short.
        let hash_bits = crate::coding::bits::width(len).clamp(8, 20);
        let heads = scratch(&mut self.heads, 1 << hash_bits);
        heads.fill(0);
        let links = scratch(&mut self.links, len.next_multiple_of(4));
        // Shifting the factor drops the bytes after the key from the product.
        let factor = 0x9E37_79B9_7F4A_7C15u64 << (64 - 8 * key_bytes);
        for (index, links) in links.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let bytes = chunk::<11>(padded, 4 * index);
            for (offset, link) in links.iter_mut().enumerate() {
                let key = u64::from_le_bytes(*chunk(bytes, offset));
                let head = &mut heads[(key.wrapping_mul(factor) >> (64 - hash_bits)) as usize];
                *link = std::mem::replace(head, (4 * index + offset) as u32);
            }
        }
        Chains { padded, links }
    }
}

impl Chains<'_> {
    #[inline(always)]
    pub fn earlier(&self, position: usize) -> usize {
        self.links[position] as usize
    }

    /// How many bytes agree from `source` and `position` on, up to 32. Padding may count.
    #[inline(always)]
    pub fn short_length(&self, source: usize, position: usize) -> usize {
        common_prefix(chunk(self.padded, source), chunk(self.padded, position))
    }

    /// The same, up to at least [`MAX_COPY`].
    #[inline(always)]
    pub fn length(&self, source: usize, position: usize) -> usize {
        let mut length = self.short_length(source, position);
        let mut compared = 32;
        while length == compared && length < MAX_COPY {
            length += self.short_length(source + length, position + length);
            compared += 32;
        }
        length
    }

    /// How many bytes agree just before `source` and `position`, up to 8.
    #[inline(always)]
    pub fn length_back(&self, source: usize, position: usize) -> usize {
        let word = |end: usize| self.padded[..end].last_chunk().copied().map(u64::from_le_bytes);
        word(source).zip(word(position)).map_or(0, |(a, b)| (a ^ b).leading_zeros() as usize / 8)
    }
}
