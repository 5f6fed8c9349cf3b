//! The steps of `rows.rs` in AVX2.
//!
//! Each `unsafe` block is sound for one reason: an [`Avx2`] exists only where the processor has
//! those instructions. They work on values, and none reads or writes through a pointer.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::super::x86::Avx2;
use super::rows::{Hit, Poll, Rows, Steps, Test, Units};
use super::table::{CHECK_SHIFT, HEADS, LENGTH_MASK, Line};

/// From `HEADS - n` on, it selects the lengths of the first n heads.
static LENGTH_MASKS: [u16; 2 * HEADS] = {
    let (mut masks, mut head) = ([0; 2 * HEADS], 0);
    while head < HEADS {
        masks[head] = LENGTH_MASK;
        head += 1;
    }
    masks
};

#[inline(always)]
fn four(rows: &[u64], group: usize) -> __m256i {
    cast(rows.as_chunks::<4>().0[group])
}

#[inline(always)]
fn set_four(rows: &mut [u64], group: usize, vector: __m256i) {
    rows.as_chunks_mut::<4>().0[group] = cast(vector);
}

impl Steps for Avx2 {
    #[inline(always)]
    fn poll<const N: usize>(self, rows: &Rows<N>, test: Test) -> Poll<N> {
        const FIRST_OF_EACH_ROW: [u64; 4] = [0, u64::MAX / 255 * 8, 0, u64::MAX / 255 * 8];
        let mut poll = Poll { in_favour: [0; N], states: [0; N] };
        for group in 0..N / 4 {
            let (ranks, votes) = (four(&rows.ranks, group), four(&rows.votes, group));
            // SAFETY: see the module's opening.
            unsafe {
                let wanted = match test {
                    Test::Is(rank) => _mm256_set1_epi8(rank as i8),
                    Test::IsAtLeast(rank) => _mm256_max_epu8(ranks, _mm256_set1_epi8(rank as i8)),
                    Test::IsFirst => _mm256_shuffle_epi8(ranks, cast(FIRST_OF_EACH_ROW)),
                };
                let in_favour = _mm256_and_si256(_mm256_cmpeq_epi8(ranks, wanted), votes);
                let against = _mm256_xor_si256(votes, in_favour);
                let weighed = _mm256_or_si256(_mm256_slli_epi64(in_favour, 4), against);
                set_four(&mut poll.in_favour, group, in_favour);
                set_four(&mut poll.states, group, _mm256_sad_epu8(weighed, _mm256_setzero_si256()));
            }
        }
        poll
    }

    #[inline(always)]
    fn narrow<const N: usize>(self, rows: &mut Rows<N>, poll: &Poll<N>, answer: bool) {
        for group in 0..N / 4 {
            // SAFETY: see the module's opening.
            let votes = unsafe {
                let unless_yes = _mm256_set1_epi32(i32::from(answer) - 1);
                let all = _mm256_and_si256(four(&rows.votes, group), unless_yes);
                _mm256_xor_si256(all, four(&poll.in_favour, group))
            };
            set_four(&mut rows.votes, group, votes);
        }
    }

    #[inline(always)]
    fn search(self, line: &Line, check: u16) -> Hit {
        let heads: __m256i = cast(line.as_chunks::<{ 2 * HEADS }>().0[0]);
        // SAFETY: see the module's opening.
        unsafe {
            let checks = _mm256_srli_epi16::<{ CHECK_SHIFT as i32 }>(heads);
            let is_equal = _mm256_cmpeq_epi16(checks, _mm256_set1_epi16(check as i16));
            let head = _mm256_movemask_epi8(is_equal).trailing_zeros() as usize / 2;
            let mask = LENGTH_MASKS[HEADS - head..].first_chunk::<HEADS>().expect("two halves");
            let lengths = _mm256_and_si256(heads, cast(*mask));
            let halves =
                _mm_add_epi8(_mm256_castsi256_si128(lengths), _mm256_extracti128_si256(lengths, 1));
            let sum = _mm_sad_epu8(_mm_packus_epi16(halves, halves), _mm_setzero_si128());
            Hit { head, ranks_before: head + _mm_cvtsi128_si32(sum) as usize }
        }
    }

    #[inline(always)]
    fn add(self, first: Units, second: &Units) -> Units {
        // SAFETY: see the module's opening.
        unsafe {
            Units {
                values: cast(_mm256_add_epi16(cast(first.values), cast(second.values))),
                gates: cast(_mm256_add_epi16(cast(first.gates), cast(second.gates))),
            }
        }
    }

    #[inline(always)]
    fn output(self, hidden: Units, weights: &Units) -> i32 {
        // SAFETY: see the module's opening.
        unsafe {
            let scaled = _mm256_mulhrs_epi16(cast(hidden.values), cast(weights.values));
            let values = _mm256_add_epi16(scaled, cast(weights.gates));
            let gates = _mm256_max_epi16(cast(hidden.gates), _mm256_setzero_si256());
            let eight = _mm256_madd_epi16(values, gates);
            let four =
                _mm_add_epi32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1));
            let two = _mm_add_epi32(four, _mm_shuffle_epi32(four, 0b1110));
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32(two, 0b01)))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::array;

    use proptest::prelude::*;

    use super::super::super::vectors::Plain;
    use super::super::table::VOTES;
    use super::*;
    use crate::coding::cpu::Cpu;

    fn units() -> impl Strategy<Value = Units> {
        let number = || prop_oneof![Just(i16::MIN), Just(i16::MAX), any::<i16>()];
        let half = || prop::array::uniform16(number());
        (half(), half()).prop_map(|(values, gates)| Units { values, gates })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn each_step_agrees_with_its_plain_twin(
            ranks in prop::array::uniform8(prop::array::uniform8(prop_oneof![126..130u8, any::<u8>()])),
            shapes in prop::array::uniform8(0..VOTES.len()),
            rank in prop_oneof![126..130u8, any::<u8>()],
            halves in any::<[[u8; 32]; 2]>(),
            (hidden, weights) in (units(), units()),
        ) {
            let Some(avx2) = Avx2::new(Cpu::default()) else { return Ok(()) };
            let rows = Rows { ranks: ranks.map(u64::from_le_bytes), votes: shapes.map(|shape| VOTES[shape]) };
            for test in [Test::Is(rank), Test::IsAtLeast(rank), Test::IsFirst] {
                let poll = Plain.poll(&rows, test);
                prop_assert_eq!(avx2.poll(&rows, test), poll);
                for answer in [false, true] {
                    let (mut plain, mut quick) = (rows, rows);
                    Plain.narrow(&mut plain, &poll, answer);
                    avx2.narrow(&mut quick, &poll, answer);
                    prop_assert_eq!(plain, quick);
                }
            }
            let line: Line = array::from_fn(|at| halves[at / 32][at % 32]);
            for &pair in line.as_chunks().0 {
                let check = u16::from_le_bytes(pair) >> CHECK_SHIFT;
                prop_assert_eq!(avx2.search(&line, check), Plain.search(&line, check));
            }
            prop_assert_eq!(avx2.add(hidden, &weights), Plain.add(hidden, &weights));
            prop_assert_eq!(avx2.output(hidden, &weights), Plain.output(hidden, &weights));
        }
    }
}
