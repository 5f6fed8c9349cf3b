//! What each run of three bytes costs under each built-in model: one small table, by which all of
//! them price a sample of text at once, without a touch of the models themselves.

use crate::sheet::FullSheet;
use crate::sheet::symbol::COPY_SYMBOLS;

pub const SLOTS: usize = 1 << 14;

/// A byte as grams have it, or 0 if they leave it out. Without CR and NUL, text with CRLF or in
/// UTF-16 has the grams of its twin.
static SIMPLIFIED: [u8; 256] = {
    let (mut bytes, mut byte) = ([0; 256], 0);
    while byte < bytes.len() {
        bytes[byte] = match byte as u8 {
            b'\r' => 0,
            b'\t' => b' ',
            // A token's folded line breaks.
            0x10..=0x17 => b'\n',
            other => other,
        };
        byte += 1;
    }
    bytes
};

/// The slot of each gram. Indentation and blank lines are left out, as tokens hold them folded.
#[inline(always)]
pub fn slots(text: &[u8]) -> impl Iterator<Item = usize> {
    let mut gram = 0u32;
    text.iter().filter_map(move |&byte| {
        let byte = SIMPLIFIED[usize::from(byte)];
        if matches!((gram as u8, byte), (_, 0) | (b' ', b' ') | (b'\n', b' ' | b'\n')) {
            return None;
        }
        gram = (gram << 8 | u32::from(byte)) & 0xFF_FFFF;
        (gram >> 16 != 0).then(|| (gram.wrapping_mul(0x9E37_79B1) >> (32 - SLOTS.ilog2())) as usize)
    })
}

/// Each slot's share of the grams in the text that a sheet was counted from.
pub fn shares(sheet: &FullSheet) -> Vec<f64> {
    let mut counts = vec![0.0; SLOTS];
    for (token, symbol) in sheet.tokens.iter().zip(&sheet.symbols[COPY_SYMBOLS..]) {
        slots(token).for_each(|slot| counts[slot] += symbol.count as f64);
    }
    let total = counts.iter().sum::<f64>().max(1.0);
    counts.iter().map(|count| count / total).collect()
}

/// By slot and then model: the cost in quarters of a bit, from each model's [`shares`].
pub fn costs(models: &[Vec<f64>]) -> Vec<u8> {
    let mut costs = Vec::with_capacity(SLOTS * models.len());
    for slot in 0..SLOTS {
        let mean = models.iter().map(|shares| shares[slot]).sum::<f64>() / models.len() as f64;
        // Without this common part, the models with the most tokens would win any rare gram.
        let common = 0.3 * mean + 0.3 / SLOTS as f64;
        let odds = models.iter().map(|shares| 1.0 / (0.7 * shares[slot] + common));
        costs.extend(odds.map(|odds| ((odds * odds * odds * odds) as u64).max(1).ilog2() as u8));
    }
    costs
}
