//! The steps of `vectors.rs` in AVX2.
//!
//! Each `unsafe` block is sound for one reason: an [`Avx2`] exists only where the processor has
//! those instructions. They work on values, and none reads or writes through a pointer.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::vectors::{DEPTH, Lanes, Row, Rows, Vectors};
use crate::coding::cpu::Cpu;

#[derive(Clone, Copy)]
pub struct Avx2(());

/// By the place that is dropped: where each byte of a row comes from, or a zero.
static SHUFFLES: [Row; 16] = {
    let (mut shuffles, mut index) = ([[0x80; 16]; 16], 0);
    while index < 256 {
        let (dropped, at) = (index / 16, index % 16);
        if at > 0 && at < DEPTH {
            shuffles[dropped][at] = if at <= dropped { at - 1 } else { at } as u8;
        }
        index += 1;
    }
    shuffles
};

impl Avx2 {
    pub fn new(cpu: Cpu) -> Option<Self> {
        cpu.has_bmi2_avx2().then_some(Self(()))
    }

    /// The sum of each row, in its slot's lane.
    #[inline(always)]
    fn sum_rows(self, pairs: [__m256i; 5]) -> Lanes {
        // SAFETY: see the module's opening.
        unsafe {
            let zero = _mm256_setzero_si256();
            let mut four = zero;
            for &pair in pairs[..4].iter().rev() {
                four = _mm256_or_si256(_mm256_slli_epi64(four, 16), _mm256_sad_epu8(pair, zero));
            }
            let fifth = _mm256_sad_epu8(pairs[4], zero);
            cast(_mm256_add_epi16(
                _mm256_unpacklo_epi64(four, fifth),
                _mm256_unpackhi_epi64(four, fifth),
            ))
        }
    }
}

impl Vectors for Avx2 {
    #[inline(always)]
    fn prefetch<T>(self, table: &[T], index: usize) {
        // SAFETY: a prefetch is a hint, which takes any address.
        unsafe { _mm_prefetch(table.as_ptr().wrapping_add(index).cast(), _MM_HINT_T0) }
    }

    #[inline(always)]
    fn take_equal(self, ranks: &Rows, votes: &mut Rows, rank: u8) -> Lanes {
        let mut taken: [__m256i; 5] = cast(*votes);
        for pair in 0..5 {
            // SAFETY: see the module's opening.
            unsafe {
                let is_equal = _mm256_cmpeq_epi8(cast(ranks[pair]), _mm256_set1_epi8(rank as i8));
                votes[pair] = cast(_mm256_andnot_si256(is_equal, taken[pair]));
                taken[pair] = _mm256_and_si256(is_equal, taken[pair]);
            }
        }
        self.sum_rows(taken)
    }

    #[inline(always)]
    fn tally_from(self, ranks: &Rows, votes: &Rows, threshold: u8) -> Lanes {
        let mut counted: [__m256i; 5] = cast(*votes);
        for pair in 0..5 {
            // SAFETY: see the module's opening.
            unsafe {
                let threshold = _mm256_set1_epi8(threshold as i8);
                let counts =
                    _mm256_cmpeq_epi8(_mm256_min_epu8(cast(ranks[pair]), threshold), threshold);
                counted[pair] = _mm256_and_si256(counts, counted[pair]);
            }
        }
        self.sum_rows(counted)
    }

    #[inline(always)]
    fn positive(self, first: Lanes, second: Lanes) -> [u16; 2] {
        // SAFETY: see the module's opening.
        let bits = unsafe {
            let bytes = _mm256_packs_epi16(cast(first), cast(second));
            _mm256_movemask_epi8(_mm256_cmpgt_epi8(bytes, _mm256_setzero_si256()))
        };
        [bits as u16, (bits >> 16) as u16]
    }

    #[inline(always)]
    fn leanings(self, logits: Lanes) -> Lanes {
        // SAFETY: see the module's opening.
        unsafe {
            let (logits, ones) = (cast(logits), _mm256_set1_epi16(-1));
            let mut doubt = _mm256_xor_si256(_mm256_slli_epi16(_mm256_abs_epi16(logits), 1), ones);
            for _ in 0..5 {
                doubt = _mm256_mulhi_epu16(doubt, doubt);
            }
            cast(_mm256_sign_epi16(_mm256_srli_epi16(_mm256_xor_si256(doubt, ones), 2), logits))
        }
    }

    #[inline(always)]
    fn add_scaled(self, lanes: Lanes, factors: Lanes, scale: Lanes) -> Lanes {
        // SAFETY: see the module's opening.
        self.saturating_add(lanes, cast(unsafe { _mm256_mulhrs_epi16(cast(factors), cast(scale)) }))
    }

    #[inline(always)]
    fn saturating_add(self, first: Lanes, second: Lanes) -> Lanes {
        // SAFETY: see the module's opening.
        cast(unsafe { _mm256_adds_epi16(cast(first), cast(second)) })
    }

    #[inline(always)]
    fn dot(self, weights: [Lanes; 2], inputs: [Lanes; 2]) -> i32 {
        // SAFETY: see the module's opening.
        unsafe {
            let eight = _mm256_add_epi32(
                _mm256_madd_epi16(cast(weights[0]), cast(inputs[0])),
                _mm256_madd_epi16(cast(weights[1]), cast(inputs[1])),
            );
            let four =
                _mm_add_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1));
            let two = _mm_add_epi32(four, _mm_shuffle_epi32(four, 0b0100_1110));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32(two, 0b1011_0001)))
        }
    }

    #[inline(always)]
    fn places_of(self, row: Row, rank: u8) -> u32 {
        // SAFETY: see the module's opening.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(cast(row), _mm_set1_epi8(rank as i8))) as u32 }
    }

    #[inline(always)]
    fn push(self, row: Row, rank: u8, dropped: usize, tag: u16) -> Row {
        // SAFETY: see the module's opening.
        unsafe {
            let kept = _mm_shuffle_epi8(cast(row), cast(SHUFFLES[dropped % 16]));
            cast(_mm_insert_epi16(
                _mm_or_si128(kept, _mm_cvtsi32_si128(rank.into())),
                tag.into(),
                7,
            ))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::array;

    use super::super::vectors::Plain;
    use super::*;

    /// Often equal to another, and on either side of the sign bit.
    fn rank(random: &mut fastrand::Rng) -> u8 {
        if random.bool() { random.u8(126..130) } else { random.u8(..) }
    }

    fn lanes(random: &mut fastrand::Rng) -> Lanes {
        array::from_fn(|_| match random.u8(..4) {
            0 => random.i16(-2..3),
            1 => i16::MAX * random.i16(-1..2),
            _ => random.i16(-i16::MAX..),
        })
    }

    #[test]
    fn each_step_agrees_with_its_plain_twin() {
        let Some(fast) = Avx2::new(Cpu::default()) else { return };
        let random = &mut fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let [ranks, votes]: [Rows; 2] = array::from_fn(|_| {
                array::from_fn(|_| array::from_fn(|_| array::from_fn(|_| rank(random))))
            });
            let (rank, [mut fast_votes, mut plain_votes]) = (rank(random), [votes; 2]);
            assert_eq!(
                fast.take_equal(&ranks, &mut fast_votes, rank),
                Plain.take_equal(&ranks, &mut plain_votes, rank)
            );
            assert_eq!(fast_votes, plain_votes);
            assert_eq!(
                fast.tally_from(&ranks, &votes, rank),
                Plain.tally_from(&ranks, &votes, rank)
            );

            let (row, dropped, tag) = (ranks[0][0], random.usize(..DEPTH), random.u16(..));
            assert_eq!(fast.places_of(row, rank), Plain.places_of(row, rank));
            assert_eq!(fast.push(row, rank, dropped, tag), Plain.push(row, rank, dropped, tag));

            let [first, second, third] = array::from_fn(|_| lanes(random));
            assert_eq!(fast.positive(first, second), Plain.positive(first, second));
            assert_eq!(fast.leanings(first), Plain.leanings(first));
            assert_eq!(
                fast.add_scaled(first, second, third),
                Plain.add_scaled(first, second, third)
            );
            let inputs = [second, third].map(|lanes| lanes.map(|lane| lane >> 5));
            assert_eq!(fast.dot([first, second], inputs), Plain.dot([first, second], inputs));
        }
    }
}
