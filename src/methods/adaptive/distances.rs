//! Codes a copy's distance (an LZ77 offset): as a repeat of one of the last three, as a small step
//! from one of them, or outright.

use std::hint::select_unpredictable;

use crate::coding::huffman::Code;
use crate::sheet::symbol::FIRST_DISTANCE;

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
    mask: u32,
    anchor_mask: u32,
    pub raw_bits: u8,
    /// Which of the last distances.
    anchor: u8,
    /// How far the [`Ring`] turns.
    turn: u8,
}

pub static BUCKET: [Bucket; 256] = {
    let none = Bucket { start: 0, mask: 0, anchor_mask: 0, raw_bits: 0, anchor: 0, turn: 3 };
    let (mut buckets, mut index) = ([none; 256], 0);
    while index < BUCKETS {
        let (bucket, near) = (&mut buckets[index], (index % NEAR_BUCKETS) as u32);
        let (start, raw_bits) = match near {
            _ if index >= FIRST_OUTRIGHT => {
                let number = (index - FIRST_OUTRIGHT + 1) as u32;
                let raw_bits = (number >> FINE_BITS).saturating_sub(1);
                (((number - (raw_bits << FINE_BITS)) << raw_bits) as i32, raw_bits)
            }
            0 => (0, 0),
            1..=NEAR_BITS => (1 << (near - 1), near - 1),
            _ => (1 - (1 << (near - NEAR_BITS)), near - NEAR_BITS - 1),
        };
        (bucket.start, bucket.mask, bucket.raw_bits) = (start, (1 << raw_bits) - 1, raw_bits as u8);
        if index < FIRST_OUTRIGHT {
            (bucket.anchor, bucket.anchor_mask) = ((index / NEAR_BUCKETS) as u8, u32::MAX);
        }
        if index < NEAR_BUCKETS {
            bucket.turn = 0;
        }
        index += 1;
    }
    buckets
};

/// The last distances, the latest first.
#[derive(Clone, Copy)]
pub struct Last(pub [u32; REPEATS]);

impl Default for Last {
    fn default() -> Self {
        Self([FIRST_DISTANCE; REPEATS])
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
        let key = |anchor: usize| {
            let last = self.0[anchor];
            distance.abs_diff(last) << 3 | (anchor as u32) << 1 | u32::from(distance < last)
        };
        let nearest = key(0).min(key(1)).min(key(2));
        let (apart, anchor, is_below) = (nearest >> 3, nearest as usize >> 1 & 3, nearest & 1 == 1);
        // Chance brings a distance somewhat near one of three, and those are best left outright.
        let is_near = (apart < 1 << NEAR_BITS) & (apart <= distance >> 6);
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

    /// A distance comes first. It replaces the latest if that is its anchor.
    #[inline(always)]
    pub fn after(self, bucket: usize, distance: u32) -> Self {
        let ([first, second, third], replaces) = (self.0, bucket < NEAR_BUCKETS);
        Self([
            distance,
            select_unpredictable(replaces, second, first),
            select_unpredictable(replaces, third, second),
        ])
    }
}

/// [`Last`] as a decoder keeps it, which spares it all choices.
pub struct Ring {
    distances: [u32; 4],
    latest: usize,
}

impl Default for Ring {
    fn default() -> Self {
        Self { distances: [FIRST_DISTANCE; 4], latest: 0 }
    }
}

impl Ring {
    /// The distance that a bucket gives with the low bits of `raw`. Damaged data may give any.
    #[inline(always)]
    pub fn next(&mut self, bucket: &Bucket, raw: u32) -> u32 {
        let anchor =
            self.distances[(self.latest + usize::from(bucket.anchor)) % 4] & bucket.anchor_mask;
        let distance = anchor.wrapping_add_signed(bucket.start).wrapping_add(raw & bucket.mask);
        self.latest = (self.latest + usize::from(bucket.turn)) % 4;
        self.distances[self.latest] = distance;
        distance
    }
}

/// A distance's code depends on its copy's length.
pub const LINES: usize = 4;

#[inline(always)]
pub const fn line(length: usize) -> usize {
    (length >= 5) as usize + (length >= 9) as usize + (length >= 24) as usize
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
            assert_eq!(raw.bits, BUCKET[bucket].raw_bits.into());
            let mut ring = Ring { distances: [last.0[0], last.0[1], last.0[2], 0], latest: 0 };
            assert_eq!(ring.next(&BUCKET[bucket], raw.value), distance);
            assert_eq!(
                last.after(bucket, distance).0,
                [0, 1, 2].map(|age| ring.distances[(ring.latest + age) % 4])
            );
            used[bucket] = true;
        }
        assert!(used[..NEAR_BUCKETS].iter().chain(&used[FIRST_OUTRIGHT..]).all(|&used| used));
    }
}
