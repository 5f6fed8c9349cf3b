//! The two matches.

use super::code::{g, h};
use super::is_line_break;

const LONG_KEY: usize = 1;

#[derive(Clone, Copy, Default)]
pub struct Match {
    pub position: usize,
    pub length: usize,
    misses: u16,
}

impl Match {
    pub fn step(self) -> usize {
        let n = self.length.min(2047);
        if n < 8 {
            return n;
        }
        let r = n.ilog2() as usize - 1;
        2 * r + 2 + (n >> r)
    }

    pub fn state(self) -> usize {
        8 * self.step() + self.misses.count_ones().min(7) as usize
    }
}

pub struct Matches {
    pub longest: Match,
    pub aligned: Match,
    /// For the short key and the long one: a position, and the key modulo 64.
    tables: [Vec<Option<(usize, u32)>>; 2],
    candidates: [Option<usize>; 2],
}

impl Matches {
    pub fn new(w: u32) -> Self {
        let (longest, aligned, candidates) = Default::default();
        Self {
            longest,
            aligned,
            tables: [(); 2].map(|()| vec![None; 1 << (w - 2).min(21)]),
            candidates,
        }
    }

    pub fn add_noise(&mut self, window: &mut Vec<u8>, noise: &[u8]) {
        let start = window.len();
        window.extend(noise);
        for position in (start..window.len()).step_by(16) {
            self.enter(LONG_KEY, window, position);
        }
    }

    /// Returns the candidate that the entry had.
    fn enter(&mut self, which: usize, window: &[u8], position: usize) -> Option<usize> {
        let [x, y, z] = [24, 16, 8]
            .map(|back| u64::from_le_bytes(*window[position - back..].first_chunk().unwrap()));
        let key = if which == LONG_KEY { h(h(g(x), g(y)), g(z)) } else { g(z >> 16) };
        let index = key >> (32 - self.tables[which].len().ilog2());
        let (earlier, check) = self.tables[which][index as usize].replace((position, key % 64))?;
        (check == key % 64).then_some(earlier + 2)
    }

    /// With the window's last byte.
    pub fn update(&mut self, window: &[u8]) {
        let t = window.len() - 1;
        let (b, aligned_e) = (window[t], window[self.aligned.position]);
        for it in [&mut self.longest, &mut self.aligned] {
            let e = window[it.position];
            it.position += 1;
            it.length = if e == b { it.length + 1 } else { 0 };
            it.misses = it.misses << 1 | u16::from(e != b);
        }
        if aligned_e != b && is_line_break(b) {
            self.aligned.misses = 1;
            for _ in 0..256 {
                if self.aligned.position < t && !is_line_break(window[self.aligned.position - 1]) {
                    self.aligned.position += 1;
                }
            }
        } else if aligned_e != b && is_line_break(aligned_e) {
            self.aligned.position -= 1;
        }
        if self.longest.length >= 24 && self.longest.length > self.aligned.length {
            self.aligned = self.longest;
        }
        if self.aligned.length > self.longest.length {
            self.longest = self.aligned;
        }
        for (candidate, below) in self.candidates.iter_mut().zip([8, 32]) {
            if let Some(position) = candidate.take().filter(|_| self.longest.length < below) {
                let length = (1..=32)
                    .take_while(|back| window[position - back] == window[t + 1 - back])
                    .count();
                if length >= 8 && length > self.longest.length {
                    self.longest = Match { position, length, misses: 0 };
                }
            }
        }
        if self.longest.length < 32 {
            self.candidates = [0, LONG_KEY].map(|which| self.enter(which, window, t));
        }
    }
}
