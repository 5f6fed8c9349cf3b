//! Comparing and hashing the folded text that copies are taken from.

use crate::coding::simd::{chunk, common_prefix, equal_bits, load};

/// Folded text, and the padding after it.
#[derive(Clone, Copy)]
pub struct Window<'a>(pub &'a [u8]);

/// The most bytes that [`Window::hash`] looks at.
pub const MAX_KEY_BYTES: usize = 16;

impl Window<'_> {
    /// How many bytes agree from `source` and `position` on, up to 32. Padding may count.
    #[inline(always)]
    pub fn short_length(self, source: usize, position: usize) -> usize {
        common_prefix(chunk(self.0, source), chunk(self.0, position))
    }

    /// The same, up to `most`, for which there must be text or padding.
    #[inline(always)]
    pub fn length(self, source: usize, position: usize, most: usize) -> usize {
        let mut length = self.short_length(source, position);
        let mut compared = 32;
        while length == compared && length < most {
            length += self.short_length(source + length, position + length);
            compared += 32;
        }
        length.min(most)
    }

    /// One bit for each of the 64 bytes from `source` and `position` on, set where they agree.
    #[inline(always)]
    pub fn same_bits(self, source: usize, position: usize) -> u64 {
        let (a, b) = (chunk::<64>(self.0, source), chunk::<64>(self.0, position));
        let quarter = |start| u64::from(equal_bits(load(a, start), load(b, start))) << start;
        quarter(0) | quarter(16) | quarter(32) | quarter(48)
    }

    /// How many bytes agree just before `source` and `position`, up to `most`.
    #[inline(always)]
    pub fn length_back(self, source: usize, position: usize, most: usize) -> usize {
        let word = |end: usize| self.0[..end].last_chunk().copied().map(u64::from_le_bytes);
        let mut length = 0;
        while let Some((a, b)) = word(source - length).zip(word(position - length)) {
            length += (a ^ b).leading_zeros() as usize / 8;
            if a != b || length >= most {
                break;
            }
        }
        length.min(most)
    }

    /// A hash of the `key_bytes` at `position`, whose high bits are the best.
    #[inline(always)]
    pub fn hash(self, position: usize, key_bytes: usize) -> u64 {
        const FACTORS: [u64; 2] = [0x9E37_79B9_7F4A_7C15, 0xD6E8_FEB8_6659_FD93];
        let words = chunk::<MAX_KEY_BYTES>(self.0, position).as_chunks().0;
        let mut hash = 0u64;
        for (index, (&word, factor)) in words.iter().zip(FACTORS).enumerate() {
            // Shifting the factor drops the bytes after the key from the product.
            let dropped = (8 * index + 8).saturating_sub(key_bytes) as u32;
            let factor = factor.checked_shl(8 * dropped).unwrap_or(0);
            hash = hash.wrapping_add(u64::from_le_bytes(word).wrapping_mul(factor));
        }
        hash
    }
}
