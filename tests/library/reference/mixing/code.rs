//! The arithmetic code, `squash`, and the two hashes.

use std::iter::successors;
use std::sync::LazyLock;

pub struct Code<'a> {
    bytes: &'a [u8],
    taken: usize,
    low: u32,
    high: u32,
    value: u32,
}

impl<'a> Code<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let value = u32::from_be_bytes([0, 1, 2, 3].map(|at| *bytes.get(at).unwrap_or(&0)));
        Self { bytes, taken: 4, low: 0, high: u32::MAX, value }
    }

    /// `None` once it has gone too far to end where it must.
    pub fn read(&mut self, probability: i64) -> Option<bool> {
        let middle = self.low + ((i64::from(self.high - self.low) * probability) >> 16) as u32;
        let decision = self.value <= middle;
        if decision {
            self.high = middle;
        } else {
            self.low = middle + 1;
        }
        while self.low >> 24 == self.high >> 24 {
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xFF);
            self.value = self.value << 8 | u32::from(*self.bytes.get(self.taken).unwrap_or(&0));
            self.taken += 1;
        }
        (self.taken <= self.bytes.len() + 3).then_some(decision)
    }

    pub fn has_ended(&self) -> bool {
        self.taken == self.bytes.len() + 3
    }
}

pub fn squash(x: i64) -> i64 {
    static E: LazyLock<Vec<i64>> =
        LazyLock::new(|| successors(Some(1 << 32), |e| Some(e - (e >> 8))).take(3072).collect());
    if x < 0 { 65_536 - squash(-x) } else { (1 << 48) / ((1 << 32) + E[x.min(3071) as usize]) }
}

pub fn error(decision: bool, probability: i64) -> i64 {
    65_536 * i64::from(decision) - probability
}

pub fn h(a: u32, b: u32) -> u32 {
    ((u128::from(a.rotate_left(15) ^ b) + 1) * 0x9E37_79B1) as u32
}

pub fn g(a: u64) -> u32 {
    ((u128::from(a) * 0x9E37_79B9_7F4A_7C15) >> 32) as u32
}
