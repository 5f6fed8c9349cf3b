//! Lays down tokens and copies. Both take the same path: only the source differs.

use std::hint::select_unpredictable;

use super::TOO_LONG;
use super::indent::PADDING;
use crate::coding::cpu::Cpu;
use crate::coding::simd::{bits_where, chunk};
use crate::error::{Error, Result};
use crate::model::tables::{Move, STRIDE};

/// Copies are looked for among this many moves at a time.
pub const BATCH: usize = 64;

const TOO_FAR: Error = Error::Damaged("a copy starts before its block");

/// One bit for each copy that has yet to get its distance.
#[inline(always)]
pub fn copy_bits(batch: &[u32; BATCH]) -> u64 {
    bits_where(batch, |&step| Move(step).source() == 0)
}

#[derive(Clone, Copy, Default)]
pub struct Sources<'a> {
    pub pool: &'a [u8],
    /// What comes before the block, and padding; or else nothing.
    pub padded_history: &'a [u8],
    /// The length of each move that is [`Move::LONG`].
    pub long_lengths: &'a [u16],
}

/// Carries out the moves from `end` on, and returns where the text then ends.
#[inline(always)]
pub fn lay_down(
    cpu: Cpu,
    sources: Sources<'_>,
    moves: &[u32],
    padded: &mut [u8],
    end: usize,
) -> Result<usize> {
    if sources.padded_history.is_empty() {
        cpu.run(
            #[inline(always)]
            || lay_down_from::<false>(sources, moves, padded, end),
        )
    } else {
        cpu.run(
            #[inline(always)]
            || lay_down_from::<true>(sources, moves, padded, end),
        )
    }
}

#[inline(always)]
fn lay_down_from<const HAS_HISTORY: bool>(
    mut sources: Sources<'_>,
    moves: &[u32],
    padded: &mut [u8],
    mut end: usize,
) -> Result<usize> {
    let last_end = padded.len().checked_sub(PADDING).ok_or(TOO_LONG)?;
    let history = &sources.padded_history[..sources.padded_history.len().saturating_sub(PADDING)];
    for &step in moves {
        if end > last_end {
            return Err(TOO_LONG);
        }
        let (source, length) = (Move(step).source(), Move(step).length());
        let (mut from, mut start) = select_unpredictable(
            source < 0,
            (&*padded, end.wrapping_add_signed(source)),
            (sources.pool, source as usize),
        );
        if HAS_HISTORY {
            let in_history = (history, start.wrapping_add(history.len()));
            (from, start) = select_unpredictable((start as isize) < 0, in_history, (from, start));
        }
        let overlaps = source as usize > length.wrapping_neg();
        match from.get(start..).and_then(<[u8]>::first_chunk::<{ 2 * STRIDE }>) {
            Some(&strides) if !overlaps && length.wrapping_sub(1) < 2 * STRIDE => {
                padded[end..end + 2 * STRIDE].copy_from_slice(&strides);
                end += length;
            }
            _ => end = lay_down_any(Move(step), &mut sources, history, padded, end)?,
        }
    }
    Ok(end)
}

/// Carries out any one move.
#[inline(always)]
fn lay_down_any(
    step: Move,
    sources: &mut Sources<'_>,
    history: &[u8],
    padded: &mut [u8],
    mut end: usize,
) -> Result<usize> {
    let length = match step.length() {
        Move::LONG => (*sources.long_lengths.split_off_first().ok_or(TOO_LONG)?).into(),
        length => length,
    };
    let (distance, last) = (step.source().unsigned_abs(), end + length);
    if last + PADDING > padded.len() {
        return Err(TOO_LONG);
    }
    if step.source() >= 0 {
        padded[end..last].copy_from_slice(&sources.pool[distance..][..length]);
        return Ok(last);
    }
    if distance > end {
        let start = history.len().checked_sub(distance - end).ok_or(TOO_FAR)?;
        let part = &history[start..history.len().min(start + length)];
        padded[end..end + part.len()].copy_from_slice(part);
        end += part.len();
    }
    if distance >= 2 * STRIDE {
        for end in (end..last).step_by(2 * STRIDE) {
            let strides = *chunk::<{ 2 * STRIDE }>(padded, end - distance);
            padded[end..end + 2 * STRIDE].copy_from_slice(&strides);
        }
    } else if distance == 1 && end < last {
        let strides = [padded[end - 1]; 2 * STRIDE];
        for end in (end..last).step_by(2 * STRIDE) {
            padded[end..end + 2 * STRIDE].copy_from_slice(&strides);
        }
    } else {
        // What is right so far doubles with each turn.
        let start = end.wrapping_sub(distance);
        while end < last {
            let len = (end - start).min(last - end);
            padded.copy_within(start..start + len, end);
            end += len;
        }
    }
    Ok(last)
}
