//! Tells which tokens a text cannot have. For one small file, building the whole automaton would be
//! most of the work.

const SLOT_BITS: u32 = 17;

/// The runs of two and of four bytes in a text, hashed.
pub struct Runs(Vec<u64>);

#[inline(always)]
fn slot(run: &[u8]) -> usize {
    let number = run.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
    (number.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize
}

impl Runs {
    pub fn of(text: &[u8]) -> Self {
        let mut bits = vec![0; 1 << (SLOT_BITS - 6)];
        for slot in text.windows(2).map(slot).chain(text.windows(4).map(slot)) {
            bits[slot / 64] |= 1 << (slot % 64);
        }
        Self(bits)
    }

    #[inline(always)]
    fn has_ends<const N: usize>(&self, token: &[u8]) -> bool {
        let has = |run: &[u8]| self.0[slot(run) / 64] >> (slot(run) % 64) & 1 != 0;
        has(&token[..N]) & has(&token[token.len() - N..])
    }

    /// True of every token that the text has, and of all single bytes.
    #[inline(always)]
    pub fn may_have(&self, token: &[u8]) -> bool {
        match token.len() {
            ..2 => true,
            2..4 => self.has_ends::<2>(token),
            _ => self.has_ends::<4>(token),
        }
    }
}
