//! Finds where words start, which is where most copies do.

use std::ops::Range;

use crate::coding::simd::{bits_where, chunk};
use crate::methods::scratch;

#[inline(always)]
pub fn is_letter(byte: u8) -> bool {
    (byte | 0x20).wrapping_sub(b'a') < 26
}

/// Lists where runs of the bytes that are `in_word` start, in a part of a padded text. `amend` may
/// change the starts among each 64 bytes, which are one bit each.
#[inline(always)]
pub fn word_starts<'a>(
    padded: &[u8],
    part: Range<usize>,
    in_word: impl Fn(u8) -> bool,
    amend: impl Fn(u64) -> u64,
    starts: &'a mut Vec<u32>,
) -> &'a mut [u32] {
    let (starts, mut count, mut carry) = (scratch(starts, part.len() + 128), 0, 0);
    for start in part.clone().step_by(64) {
        let letters = bits_where(chunk(padded, start), |&byte| in_word(byte));
        let mut bits = amend(letters & !(letters << 1 | carry));
        carry = letters >> 63;
        let slots = &mut starts[count..][..64];
        count += bits.count_ones() as usize;
        // Whether they are there or not, as 64 bytes seldom hold more words.
        for slots in slots.as_chunks_mut::<14>().0 {
            for slot in slots {
                *slot = start as u32 + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    while count > 0 && starts[count - 1] as usize >= part.end {
        count -= 1;
    }
    &mut starts[..count]
}
