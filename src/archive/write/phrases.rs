//! Content-defined sampling: takes a phrase or not by its hash, so that the same ones are taken
//! wherever they stand in a text.

use crate::coding::cpu::Cpu;
use crate::coding::simd::{bits_where, chunk};

/// Shorter repeats gain little over the model's tokens.
const PHRASE_BYTES: usize = 32;
const BATCH: usize = u64::BITS as usize;
const ROW: usize = BATCH / 4;
/// A shorter text has no samples.
pub const LEAST_BYTES: usize = BATCH + PHRASE_BYTES;

/// Replaces `hashes` with those of one phrase in `spacing`. A phrase's first bytes decide.
pub fn sample(text: &[u8], spacing: usize, hashes: &mut Vec<u32>) {
    let limit = u32::MAX / spacing as u32;
    hashes.clear();
    Cpu::default().run(
        #[inline(always)]
        || {
            for batch in text.windows(LEAST_BYTES).step_by(BATCH) {
                // A batch of starts is judged first, as a branch on each could not be foreseen.
                let mut taken = bits_where(&keys(chunk(batch, 0)), |&key| key <= limit);
                while taken != 0 {
                    let key = taken.trailing_zeros() as usize;
                    hashes.push(hash(chunk(batch, 4 * (key % ROW) + key / ROW)));
                    taken &= taken - 1;
                }
            }
        },
    );
}

/// A hash of the eight bytes at each start. A row has every fourth start, which suits vectors.
#[inline(always)]
fn keys(batch: &[u8; LEAST_BYTES]) -> [u32; BATCH] {
    let mut keys = [0; BATCH];
    for (offset, row) in keys.as_chunks_mut::<ROW>().0.iter_mut().enumerate() {
        let words = |start: usize| chunk::<BATCH>(batch, start).as_chunks().0;
        for ((key, &first), &second) in row.iter_mut().zip(words(offset)).zip(words(offset + 4)) {
            let first = u32::from_le_bytes(first).wrapping_mul(0x9E37_79B1);
            *key = first.wrapping_add(u32::from_le_bytes(second).wrapping_mul(0x85EB_CA77));
        }
    }
    keys
}

#[inline(always)]
fn hash(phrase: &[u8; PHRASE_BYTES]) -> u32 {
    let mixed = |&word| u64::from_le_bytes(word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let words = phrase.as_chunks().0.iter().map(mixed);
    (words.fold(0, |hash: u64, word| hash.rotate_left(23) ^ word) >> 32) as u32
}
