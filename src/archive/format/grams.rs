//! The n-grams in the search filters of format 2: runs of four bytes without white space, with case
//! folded. A block's filter is a Bloom filter of its grams, with one hash function.

use crate::coding::cpu::Cpu;

/// How a kind of filter reads text.
#[derive(Clone, Copy)]
pub struct Grams {
    /// So many symbols in a row are a gram, as the digits of a number, highest first.
    pub len: u32,
    pub symbol_bits: u32,
    /// A symbol of 0 is part of no gram.
    pub symbols: fn(&[u8]) -> Vec<u8>,
}

/// Longer grams fill a filter faster than they rule blocks out. Those with white space are three
/// tenths of all, and are seldom rare.
pub const GRAMS: Grams = Grams {
    len: 4,
    symbol_bits: 8,
    symbols: |text| text.iter().map(|&it| if it > b' ' { it | CASE } else { 0 }).collect(),
};

const CASE: u8 = 0x20;
const BATCH: usize = 256;
pub const MAX_HASH_BITS: u32 = 24;

pub fn hash(gram: u32, hash_bits: u32) -> u32 {
    gram.wrapping_mul(0x9E37_79B1) >> (32 - hash_bits)
}

/// Which of so many bits a hash sets.
pub fn bit_of(hash: u32, hash_bits: u32, bits: usize) -> usize {
    ((u64::from(hash) * bits as u64) >> hash_bits) as usize
}

/// The hashes that a text's grams have, a bit for each.
pub struct Hashes(Vec<u64>);

impl Hashes {
    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn filter(&self, bytes: usize) -> Vec<u8> {
        let (mut bits, hash_bits) = (vec![0; bytes], (64 * self.0.len()).ilog2());
        for (mut word, index) in self.0.iter().copied().zip(0..) {
            while word != 0 {
                let bit = bit_of(index << 6 | word.trailing_zeros(), hash_bits, 8 * bytes);
                bits[bit / 8] |= 1 << (bit % 8);
                word &= word - 1;
            }
        }
        bits
    }
}

/// Finds the hashes of one text after another.
#[derive(Default)]
pub struct Sifter {
    /// A byte for each hash, since setting one needs no read, and as many that nobody reads. The
    /// first are all 0 between texts.
    seen: Vec<u8>,
    cpu: Cpu,
}

impl Sifter {
    pub fn hashes(&mut self, text: &[u8], hash_bits: u32) -> Hashes {
        self.seen.resize(2 << hash_bits, 0);
        let (seen, last) = (&mut self.seen[..], text.len().saturating_sub(3) / BATCH * BATCH);
        // White space fills up the last batch.
        let mut padded = [0; BATCH + 3];
        padded[..text.len() - last].copy_from_slice(&text[last..]);
        self.cpu.run(
            #[inline(always)]
            || {
                for start in (0..last).step_by(BATCH) {
                    mark(text[start..].first_chunk().expect("a batch is left"), hash_bits, seen);
                }
            },
        );
        mark(&padded, hash_bits, seen);
        let seen = &mut seen[..1 << hash_bits];
        // The product gathers the lowest bit of each byte in the highest byte.
        let byte = |seen: &[u8; 8]| {
            (u64::from_le_bytes(*seen).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
        };
        let word = |seen: &[u8; 64]| {
            u64::from_le_bytes(std::array::from_fn(|it| byte(&seen.as_chunks().0[it])))
        };
        let hashes = Hashes(seen.as_chunks().0.iter().map(word).collect());
        seen.fill(0);
        hashes
    }
}

/// Marks the grams that start in a batch. Their order does not matter, so those four bytes apart are
/// taken together, as whole vectors.
#[inline(always)]
fn mark(batch: &[u8; BATCH + 3], hash_bits: u32, seen: &mut [u8]) {
    const HIGH: u32 = 0x8080_8080;
    let mut hashes = [0u32; BATCH];
    for (offset, hashes) in hashes.as_chunks_mut::<{ BATCH / 4 }>().0.iter_mut().enumerate() {
        for (slot, bytes) in hashes.iter_mut().zip(batch[offset..][..BATCH].as_chunks().0) {
            let bytes = u32::from_be_bytes(*bytes);
            // A byte's high bit stays set if it is above a space.
            let has_space = ((bytes | HIGH).wrapping_sub(0x2121_2121) | bytes) & HIGH != HIGH;
            *slot = if has_space { 1 << hash_bits } else { hash(bytes | 0x2020_2020, hash_bits) };
        }
    }
    let mask = (2 << hash_bits) - 1;
    let seen = &mut seen[..=mask];
    hashes.iter().for_each(|&hash| seen[hash as usize & mask] = 1);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn the_hashes_are_those_of_the_grams(
            text in prop::collection::vec(prop_oneof![0x1E..0x24u8, b'A'..b'c', any::<u8>()], 0..800),
        ) {
            let mut expected = vec![0u64; 1 << 8];
            for gram in (GRAMS.symbols)(&text).windows(4).filter(|gram| !gram.contains(&0)) {
                let hash = hash(u32::from_be_bytes(gram.try_into().unwrap()), 14);
                expected[hash as usize / 64] |= 1 << (hash % 64);
            }
            for cpu in [Cpu::PORTABLE, Cpu::default()] {
                prop_assert_eq!(&Sifter { seen: Vec::new(), cpu }.hashes(&text, 14).0, &expected);
            }
        }
    }
}
