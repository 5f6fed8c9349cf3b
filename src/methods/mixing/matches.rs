//! The match model: two places earlier in the window, each of which predicts its next byte.

use super::contexts::{hash, hash_bytes};
use super::indent::is_line_break;
use super::vectors::Vectors;
use crate::coding::simd::{chunk, equal_bits, load};

/// How far back a candidate is compared. The window starts with this many zeros.
pub const COMPARED_BYTES: usize = 32;
/// A shorter match guesses no better than the slots do.
pub const MIN_LENGTH: u32 = 8;
/// With a match of this length, the candidate of the short key, or of the long one, is not tried.
const ENOUGH: [u32; 2] = [MIN_LENGTH, COMPARED_BYTES as u32];
/// A match of this length takes the aligned place with it.
const ALIGNING_LENGTH: u32 = 24;
/// The aligned place looks no further for the end of its line.
const MAX_SKIP: usize = 256;
/// One position in this many of noise is entered, which is enough to find a repeat.
const NOISE_STRIDE: usize = 16;
const CHECK_BITS: u32 = 6;
const CHECK: u32 = (1 << CHECK_BITS) - 1;

#[derive(Clone, Copy, Default)]
pub struct Match {
    /// Where the predicted byte is.
    pub position: usize,
    /// How many bytes it has predicted since it was last wrong.
    pub length: u32,
    /// A bit for each of the last bytes, set where it was wrong.
    misses: u16,
}

impl Match {
    /// Below 24: the length, in steps that grow.
    #[inline(always)]
    pub fn length_step(self) -> usize {
        let length = self.length.min(2047);
        let raw_bits = (length | 8).ilog2() - 1;
        (if length < 8 { length } else { 2 * raw_bits + 2 + (length >> raw_bits) }) as usize
    }

    /// Below 192: how far it can be trusted.
    #[inline(always)]
    pub fn state(self) -> usize {
        8 * self.length_step() + self.misses.count_ones().min(7) as usize
    }

    #[inline(always)]
    fn step(&mut self, is_hit: bool) {
        self.length = (self.length + 1) * u32::from(is_hit);
        self.misses = self.misses << 1 | u16::from(!is_hit);
        self.position += 1;
    }
}

pub struct Matches {
    /// The longest match that was found. It outlives a miss, until there is a better one.
    pub longest: Match,
    /// The last long match, kept in step line by line. It follows a file that is like an earlier
    /// one, such as a translation, through the lines that differ.
    pub aligned: Match,
    /// By a short key, and then by a long one: the position that last had it, and below that
    /// [`CHECK_BITS`] of the key, which save a cache miss on most that only share the entry.
    table: Vec<u32>,
    /// What the table gave a byte ago, or 0. It has been on its way to the cache since.
    candidates: [usize; 2],
    bits: u32,
}

impl Matches {
    fn bits(window_len: usize) -> u32 {
        (window_len.ilog2() - 2).min(21)
    }

    pub fn memory_needed(window_len: usize) -> usize {
        8 << Self::bits(window_len)
    }

    pub fn new(window_len: usize) -> Self {
        let (bits, (longest, aligned)) = (Self::bits(window_len), Default::default());
        Self { longest, aligned, table: vec![0; 2 << bits], candidates: [0; 2], bits }
    }

    /// The index and the check of the 6 and of the 24 bytes before `end`.
    #[inline(always)]
    fn entries(&self, window: &[u8], end: usize) -> [(usize, u32); 2] {
        let bytes = chunk::<24>(window, end - 24);
        let word = |start| u64::from_le_bytes(*chunk(bytes, start));
        let long = hash(hash(hash_bytes(word(0)), hash_bytes(word(8))), hash_bytes(word(16)));
        let entry = |half: usize, key: u32| {
            ((half << self.bits) + (key >> (32 - self.bits)) as usize, key & CHECK)
        };
        [entry(0, hash_bytes(word(16) >> 16)), entry(1, long)]
    }

    /// Takes in the byte at `position`. A key leaves that byte out, so that its entry can be
    /// fetched while the byte is coded.
    #[inline(always)]
    pub fn push(&mut self, vectors: impl Vectors, window: &[u8], position: usize) {
        let byte = window[position];
        self.longest.step(window[self.longest.position] == byte);
        self.align(window, position);
        if self.longest.length >= ALIGNING_LENGTH && self.longest.length > self.aligned.length {
            self.aligned = self.longest;
        } else if self.aligned.length > self.longest.length {
            self.longest = self.aligned;
        }
        let (next, candidates) = (position + 1, std::mem::take(&mut self.candidates));
        for (candidate, enough) in candidates.into_iter().zip(ENOUGH) {
            if candidate != 0 && self.longest.length < enough {
                let length = common_suffix(window, candidate, next);
                if length >= MIN_LENGTH && length > self.longest.length {
                    self.longest = Match { position: candidate, length, misses: 0 };
                }
            }
        }
        if self.longest.length >= COMPARED_BYTES as u32 {
            return;
        }
        for (half, (index, check)) in self.entries(window, position).into_iter().enumerate() {
            let entry =
                std::mem::replace(&mut self.table[index], (position as u32) << CHECK_BITS | check);
            let is_found = (entry != 0) & (entry & CHECK == check);
            let candidate = usize::from(is_found) * ((entry >> CHECK_BITS) as usize + 2);
            vectors.prefetch(window, candidate.wrapping_sub(COMPARED_BYTES));
            vectors.prefetch(window, candidate);
            self.candidates[half] = candidate;
        }
        for (index, _) in self.entries(window, next) {
            vectors.prefetch(&self.table, index);
        }
    }

    #[inline(always)]
    fn align(&mut self, window: &[u8], position: usize) {
        let (byte, aligned) = (window[position], &mut self.aligned);
        let expected = window[aligned.position];
        aligned.step(byte == expected);
        if byte != expected && is_line_break(byte) {
            let line = &window[aligned.position - 1..position - 1];
            let line = &line[..line.len().min(MAX_SKIP)];
            aligned.position += line.iter().take_while(|&&byte| !is_line_break(byte)).count();
            aligned.misses = 1;
        } else {
            // It waits at the end of its line.
            aligned.position -= usize::from((byte != expected) & is_line_break(expected));
        }
    }

    pub fn enter_noise(&mut self, window: &[u8], noise: std::ops::Range<usize>) {
        for position in noise.step_by(NOISE_STRIDE) {
            let [_, (index, check)] = self.entries(window, position);
            self.table[index] = (position as u32) << CHECK_BITS | check;
        }
    }
}

#[inline(always)]
fn common_suffix(window: &[u8], first_end: usize, second_end: usize) -> u32 {
    let before = |end| chunk::<COMPARED_BYTES>(window, end - COMPARED_BYTES);
    let half = |start| equal_bits(load(before(first_end), start), load(before(second_end), start));
    (half(0) | half(16) << 16).leading_ones()
}
