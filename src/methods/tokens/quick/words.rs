//! Finds where words start, which is where most copies do.

use crate::coding::simd::{bits_where, chunk};
use crate::methods::scratch;

/// One bit for each byte that may be part of a word.
#[inline(always)]
fn letter_bits(bytes: &[u8; 64]) -> u64 {
    bits_where(bytes, |&byte| (byte | 0x20).wrapping_sub(b'a') < 26 || byte == b'_')
}

#[inline(always)]
pub fn word_starts<'a>(padded: &[u8], len: usize, starts: &'a mut Vec<u32>) -> &'a mut [u32] {
    let (starts, mut count, mut carry) = (scratch(starts, len + 128), 0, 0);
    for start in (0..len).step_by(64) {
        let letters = letter_bits(chunk(padded, start));
        let before = letters << 1 | carry;
        let mut bits = letters & !before;
        carry = letters >> 63;
        let slots = &mut starts[count..][..64];
        count += bits.count_ones() as usize;
        // Whether they are there or not, as 64 bytes seldom hold more words.
        for slots in slots.as_chunks_mut::<12>().0 {
            for slot in slots {
                *slot = start as u32 + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    while count > 0 && starts[count - 1] as usize >= len {
        count -= 1;
    }
    &mut starts[..count]
}
