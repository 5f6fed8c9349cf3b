//! A binary arithmetic coder with 32-bit bounds and no carries.

use std::hint::select_unpredictable;

/// A probability of 1. Those that are coded lie strictly between 0 and this.
pub const CERTAIN: i32 = 1 << 16;

/// Either direction, so that one model serves both.
pub trait Coder {
    /// Returns a decision whose chance of being true is `probability`. Only an encoder looks at
    /// `known`, and returns just that.
    fn code(&mut self, probability: i32, known: bool) -> bool;
}

#[derive(Clone, Copy)]
struct Bounds {
    low: u32,
    high: u32,
}

impl Bounds {
    const ALL: Self = Self { low: 0, high: u32::MAX };

    /// The last value that stands for true.
    #[inline(always)]
    fn middle(self, probability: i32) -> u32 {
        self.low + ((u64::from(self.high - self.low) * probability as u64) >> 16) as u32
    }

    #[inline(always)]
    fn narrow(&mut self, middle: u32, decision: bool) {
        self.low = select_unpredictable(decision, self.low, middle + 1);
        self.high = select_unpredictable(decision, middle, self.high);
    }

    /// Shifts out the top byte, if the bounds agree on it.
    #[inline(always)]
    fn settled_byte(&mut self) -> Option<u8> {
        let top = self.low >> 24;
        (top == self.high >> 24).then(|| {
            *self = Self { low: self.low << 8, high: self.high << 8 | 0xFF };
            top as u8
        })
    }
}

pub struct Writer<'a> {
    bounds: Bounds,
    output: &'a mut Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn new(output: &'a mut Vec<u8>) -> Self {
        Self { bounds: Bounds::ALL, output }
    }

    /// The length of the output, with what it had before.
    pub fn position(&self) -> usize {
        self.output.len()
    }

    /// One byte is enough, since a reader takes zeros for what follows.
    pub fn finish(self) {
        self.output.push((self.bounds.low >> 24) as u8 + 1);
    }
}

impl Coder for Writer<'_> {
    #[inline(always)]
    fn code(&mut self, probability: i32, known: bool) -> bool {
        self.bounds.narrow(self.bounds.middle(probability), known);
        while let Some(byte) = self.bounds.settled_byte() {
            self.output.push(byte);
        }
        known
    }
}

pub struct Reader<'a> {
    bounds: Bounds,
    value: u32,
    input: &'a [u8],
    taken: usize,
}

impl<'a> Reader<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        let mut reader = Self { bounds: Bounds::ALL, value: 0, input, taken: 0 };
        (0..4).for_each(|_| reader.take_byte());
        reader
    }

    #[inline(always)]
    fn take_byte(&mut self) {
        self.value = self.value << 8 | u32::from(self.input.get(self.taken).copied().unwrap_or(0));
        self.taken += 1;
    }

    /// How many bytes a writer that stopped here would not have written. None if it needs more.
    pub fn unread(&self) -> Option<usize> {
        (self.input.len() + 3).checked_sub(self.taken)
    }
}

impl Coder for Reader<'_> {
    #[inline(always)]
    fn code(&mut self, probability: i32, _: bool) -> bool {
        let middle = self.bounds.middle(probability);
        let decision = self.value <= middle;
        self.bounds.narrow(middle, decision);
        while self.bounds.settled_byte().is_some() {
            self.take_byte();
        }
        decision
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn any_decisions_come_back_at_any_odds(
            steps in prop::collection::vec(
                (prop_oneof![Just(1), Just(CERTAIN - 1), 1..CERTAIN], any::<bool>()),
                0..300,
            ),
        ) {
            let mut bytes = Vec::new();
            let mut writer = Writer::new(&mut bytes);
            for &(probability, decision) in &steps {
                writer.code(probability, decision);
            }
            writer.finish();
            let mut reader = Reader::new(&bytes);
            for &(probability, decision) in &steps {
                prop_assert_eq!(reader.code(probability, false), decision);
            }
            prop_assert_eq!(reader.unread(), Some(0));
        }
    }
}
