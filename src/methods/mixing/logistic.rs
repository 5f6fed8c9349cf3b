//! The logistic function in integers, which turns a logit (a stretch) into a probability.

use super::arithmetic::CERTAIN;

/// A logit counts about 256 to a factor of e in the odds.
pub const MAX_LOGIT: i32 = 3071;

static SQUASH: [u16; 2 * MAX_LOGIT as usize + 1] = {
    const ZERO: usize = MAX_LOGIT as usize;
    let (mut table, mut odds_against, mut logit) = ([0; 2 * ZERO + 1], 1u64 << 32, 0);
    while logit <= ZERO {
        let probability = ((1 << 48) / ((1 << 32) + odds_against)) as i32;
        table[ZERO + logit] = probability as u16;
        table[ZERO - logit] = (CERTAIN - probability) as u16;
        odds_against -= odds_against >> 8;
        logit += 1;
    }
    table
};

#[inline(always)]
pub fn squash(logit: i32) -> i32 {
    SQUASH[(logit.clamp(-MAX_LOGIT, MAX_LOGIT) + MAX_LOGIT) as usize].into()
}

/// How far a probability fell short of what came.
#[inline(always)]
pub fn error(probability: i32, decision: bool) -> i32 {
    i32::from(decision) * CERTAIN - probability
}
