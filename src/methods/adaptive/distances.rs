//! How a distance is coded: as one of the last few, as near one of them, or outright.

use std::hint::select_unpredictable;

use crate::coding::huffman::Code;

pub const MAX_DISTANCE: usize = (1 << 23) - 1;
pub const DISTANCE_BITS: u32 = 10;

const REPEATS: usize = 3;
/// A distance is near another if they differ by less than 2 to this power.
const NEAR_BITS: u32 = 12;
/// For each of the last distances: itself, and each power of two above and below it.
const NEAR_BUCKETS: usize = 1 + 2 * NEAR_BITS as usize;
const FIRST_OUTRIGHT: usize = REPEATS * NEAR_BUCKETS;
/// Outright, there are 2 to this power buckets for each power of two.
const FINE_BITS: u32 = 2;
pub const BUCKETS: usize = FIRST_OUTRIGHT + outright(MAX_DISTANCE as u32).0;

/// The bucket of a distance, counted from 1, and its number of raw bits.
#[inline(always)]
const fn outright(distance: u32) -> (usize, u32) {
    let raw_bits = (distance | 1 << FINE_BITS).ilog2() - FINE_BITS;
    (((raw_bits << FINE_BITS) + (distance >> raw_bits)) as usize, raw_bits)
}

/// A bucket's distances are `start + raw`, plus one of the last distances.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Bucket {
    start: i32,
    pub mask: u32,
    pub raw_bits: u32,
    /// Which of the last distances, or [`REPEATS`] for none.
    anchor: u32,
}

pub static BUCKET: [Bucket; 256] = {
    let mut buckets = [Bucket { start: 0, mask: 0, raw_bits: 0, anchor: 0 }; 256];
    let mut index = 0;
    while index < BUCKETS {
        let (anchor, start, raw_bits) = if index >= FIRST_OUTRIGHT {
            let number = (index - FIRST_OUTRIGHT + 1) as u32;
            let raw_bits = (number >> FINE_BITS).saturating_sub(1);
            (REPEATS, ((number - (raw_bits << FINE_BITS)) << raw_bits) as i32, raw_bits)
        } else {
            let (anchor, near) = (index / NEAR_BUCKETS, (index % NEAR_BUCKETS) as u32);
            match near {
                0 => (anchor, 0, 0),
                1..=NEAR_BITS => (anchor, 1 << (near - 1), near - 1),
                _ => (anchor, 1 - (1 << (near - NEAR_BITS)), near - NEAR_BITS - 1),
            }
        };
        buckets[index] =
            Bucket { start, mask: (1 << raw_bits) - 1, raw_bits, anchor: anchor as u32 };
        index += 1;
    }
    buckets
};

/// The last distances, the latest first.
#[derive(Clone, Copy)]
pub struct Last(pub [u32; REPEATS]);

impl Default for Last {
    fn default() -> Self {
        Self([1; REPEATS])
    }
}

impl Last {
    #[inline(always)]
    pub fn is_near(self, distance: u32) -> bool {
        self.code(distance).0 < FIRST_OUTRIGHT
    }

    /// The bucket that a distance is written with, and its raw bits.
    #[inline(always)]
    pub fn code(self, distance: u32) -> (usize, Code) {
        let apart = |anchor: usize| distance.abs_diff(self.0[anchor]) << 2 | anchor as u32;
        let nearest = apart(0).min(apart(1)).min(apart(2));
        let (apart, anchor) = (nearest >> 2, nearest as usize & 3);
        // Chance brings a distance somewhat near one of three, and those are best left outright.
        let is_near = (apart < 1 << NEAR_BITS) & (apart <= distance >> 6);
        let is_below = distance < self.0[anchor % REPEATS];
        let size = u32::BITS - apart.leading_zeros();
        let near = anchor * NEAR_BUCKETS + (size + u32::from(is_below) * NEAR_BITS) as usize;
        let near_raw = select_unpredictable(is_below, !apart, apart);
        let (number, raw_bits) = outright(distance);
        let (bucket, raw, bits) = select_unpredictable(
            is_near,
            (near, near_raw, size.saturating_sub(1)),
            (FIRST_OUTRIGHT - 1 + number, distance, raw_bits),
        );
        (bucket, Code { value: raw & ((1 << bits) - 1), bits })
    }

    /// The distance that a bucket and its raw bits give. Damaged data may give any number.
    #[inline(always)]
    pub fn distance(self, bucket: Bucket, raw: u32) -> u32 {
        let [first, second, third] = self.0;
        let nearer = select_unpredictable(bucket.anchor & 1 == 0, first, second);
        let further = select_unpredictable(bucket.anchor & 1 == 0, third, 0);
        let anchor = select_unpredictable(bucket.anchor < 2, nearer, further);
        anchor.wrapping_add(raw.wrapping_add_signed(bucket.start))
    }

    /// The new distance comes first, and its anchor, or else the oldest, goes.
    #[inline(always)]
    pub fn after(self, bucket: Bucket, distance: u32) -> Self {
        let [first, second, third] = self.0;
        Self([
            distance,
            select_unpredictable(bucket.anchor == 0, second, first),
            select_unpredictable(bucket.anchor < 2, third, second),
        ])
    }
}

/// A distance's code depends on its copy's length, and on the tokens since the last copy.
pub const LINES: usize = GAPS * LENGTH_RANGES;
/// No token, one, or more.
pub const GAPS: usize = 3;
const LENGTH_RANGES: usize = 4;

#[inline(always)]
pub fn line(tokens_before: usize, length: usize) -> usize {
    const RANGE: [u8; 256] = {
        let (mut ranges, mut length) = ([0; 256], 0);
        while length < ranges.len() {
            ranges[length] = (length >= 5) as u8 + (length >= 9) as u8 + (length >= 24) as u8;
            length += 1;
        }
        ranges
    };
    tokens_before.min(GAPS - 1) * LENGTH_RANGES + usize::from(RANGE[length.min(255)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_distance_comes_back_from_its_bucket() {
        let last = Last([300_000, 70, MAX_DISTANCE as u32]);
        let mut used = [false; BUCKETS];
        for distance in (1..=MAX_DISTANCE as u32).filter(|&it| it < 310_000 || it % 61 == 0) {
            let (bucket, raw) = last.code(distance);
            assert_eq!(raw.bits, BUCKET[bucket].raw_bits);
            assert_eq!(last.distance(BUCKET[bucket], raw.value), distance);
            used[bucket] = true;
        }
        assert!(used[..NEAR_BUCKETS].iter().chain(&used[FIRST_OUTRIGHT..]).all(|&used| used));
    }
}
