//! What each run of four bytes costs under a model: a table small enough to consult every built-in
//! model on a sample of text, without touching the models themselves.

use crate::sheet::FullSheet;
use crate::sheet::symbol::COPY_SYMBOLS;

const SLOT_BITS: u32 = 14;

/// The slot of each run of four bytes in `text`. Layout is left out, as tokens hold it folded.
fn slots(text: &[u8]) -> impl Iterator<Item = usize> {
    let is_layout = |gram: &[u8]| gram.iter().any(|&byte| byte < b' ') || gram[1..3] == *b"  ";
    text.windows(4).filter(move |gram| !is_layout(gram)).map(|gram| {
        let gram = u32::from_le_bytes(gram.try_into().expect("four bytes"));
        (gram.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize
    })
}

/// The cost of each slot, in quarters of a bit.
#[allow(dead_code, reason = "only the build script makes these tables")]
pub fn costs(sheet: &FullSheet) -> Vec<u8> {
    let mut counts = vec![0u128; 1 << SLOT_BITS];
    for (token, symbol) in sheet.tokens.iter().zip(&sheet.symbols[COPY_SYMBOLS..]) {
        slots(token).for_each(|slot| counts[slot] += u128::from(symbol.count));
    }
    let total = counts.iter().sum::<u128>() + 1;
    let floor = (total >> (SLOT_BITS + 4)) + 1;
    counts.iter().map(|count| (total / (count + floor)).max(1).pow(4).ilog2() as u8).collect()
}

pub fn cost(costs: &[u8], sample: &[u8]) -> u64 {
    slots(sample).map(|slot| u64::from(costs[slot])).sum()
}
