//! Finds the bytes of a sample that their own file does not already predict. Only those can gain
//! from counts, so only those are counted.

use crate::methods::mixing::counted::{hash, hash_bytes};
use crate::training::lexer::GAP;

/// A byte that is likelier than this is left out.
const KNOWN: f32 = 0.97;
/// How far the last byte after the same 16, 6, 3 and 2 bytes is trusted, and how much is then left
/// for the shorter contexts.
const TRUST: [(f32, f32); 4] = [(0.98, 0.15), (0.8, 0.2), (0.6, 0.4), (0.35, 0.65)];
/// The probability of a byte of which nothing is known.
const UNKNOWN: f32 = 0.03;

/// A folded text, and what there is to learn from it.
pub struct News {
    pub text: Vec<u8>,
    /// A bit for each byte, set if it is counted.
    is_new: Vec<u64>,
    /// For each byte that is counted, a rough probability of it given the bytes before it.
    pub probabilities: Vec<f32>,
}

impl News {
    pub fn find(text: Vec<u8>) -> Self {
        let bits = (text.len() + 1).ilog2() + 4;
        // 24 bits of a context's hash, and the byte that last followed it.
        let mut followers = vec![0u32; 1 << bits];
        let (mut is_new, mut probabilities) = (vec![0; text.len().div_ceil(64)], Vec::new());
        let (mut near, mut far, mut follows_gap) = (0u64, 0u64, false);
        for (position, &byte) in text.iter().enumerate() {
            let contexts = [
                hash(hash_bytes(near), hash_bytes(far)),
                hash_bytes(near << 16),
                hash(1, near as u32 & 0xFF_FFFF),
                hash(2, near as u32 & 0xFFFF),
            ];
            let (mut probability, mut left) = (0.0, 1.0);
            for (context, (trust, rest)) in contexts.into_iter().zip(TRUST) {
                let place = &mut followers[(context >> (32 - bits)) as usize];
                let last = std::mem::replace(place, context << 8 | u32::from(byte));
                if last >> 8 == context & 0xFF_FFFF {
                    probability += if last as u8 == byte { left * trust } else { 0.0 };
                    left *= rest;
                }
            }
            probability += left * UNKNOWN;
            // What ends a gap says nothing of when a real comment or string ends.
            if probability < KNOWN && byte != GAP && !follows_gap {
                is_new[position / 64] |= 1 << (position % 64);
                probabilities.push(probability);
            }
            (far, near, follows_gap) =
                (far << 8 | near >> 56, near << 8 | u64::from(byte), byte == GAP);
        }
        Self { text, is_new, probabilities }
    }

    pub fn is_new(&self, position: usize) -> bool {
        self.is_new[position / 64] >> (position % 64) & 1 != 0
    }
}
