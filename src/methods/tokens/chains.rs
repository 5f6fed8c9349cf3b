//! Hash chains: for each position, the last earlier one that may start with the same bytes.
//!
//! They are linked in one pass before the parse, a loop with no branch to mispredict.

use super::indent::PADDING;
use super::scratch;
use crate::coding::simd::chunk;
use crate::methods::window::Window;

#[derive(Default)]
pub struct ChainBuilder {
    heads: Vec<u32>,
    links: Vec<u32>,
}

/// Every chain ends at position 0, which links to itself and is as good a candidate as any.
#[derive(Clone, Copy)]
pub struct Chains<'a> {
    pub window: Window<'a>,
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
        Chains { window: Window(padded), links }
    }
}

impl Chains<'_> {
    #[inline(always)]
    pub fn earlier(&self, position: usize) -> usize {
        self.links[position] as usize
    }
}
