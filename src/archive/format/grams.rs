//! The grams that the filters of version 2 know: runs of four bytes without white space, in either
//! case. A block's filter is a Bloom filter of them with one hash.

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
        for (mut word, index) in self.0.iter().copied().zip(0..).take_while(|_| bytes > 0) {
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
    /// A byte for each hash, since setting one needs no read. All are 0 between texts.
    seen: Vec<u8>,
}

impl Sifter {
    pub fn hashes(&mut self, text: &[u8], hash_bits: u32) -> Hashes {
        const BATCH: usize = 64;
        let none = 1 << hash_bits;
        self.seen.resize(none + 1, 0);
        let mut rest = text;
        while rest.len() > 3 {
            // White space fills up the last batch.
            let mut padded = [0; BATCH + 3];
            let batch = rest.first_chunk().unwrap_or_else(|| {
                padded[..rest.len()].copy_from_slice(rest);
                &padded
            });
            let hashes: [u32; BATCH] = std::array::from_fn(|start| {
                let [first, second, third, last] = [0, 1, 2, 3].map(|it| batch[start + it]);
                let gram = u32::from_be_bytes([first, second, third, last]) | 0x2020_2020;
                let is_gram = first.min(second).min(third.min(last)) > b' ';
                if is_gram { hash(gram, hash_bits) } else { none as u32 }
            });
            hashes.into_iter().for_each(|hash| self.seen[hash as usize] = 1);
            rest = &rest[rest.len().min(BATCH)..];
        }
        // The product gathers the lowest bit of each byte in the highest byte.
        let byte = |seen: &[u8; 8]| {
            (u64::from_le_bytes(*seen).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
        };
        let word = |seen: &[u8; 64]| {
            u64::from_le_bytes(std::array::from_fn(|it| byte(&seen.as_chunks().0[it])))
        };
        let hashes = Hashes(self.seen.as_chunks().0.iter().map(word).collect());
        self.seen.fill(0);
        hashes
    }
}
