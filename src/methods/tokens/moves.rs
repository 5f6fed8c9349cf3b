//! Turns decoded symbols into text. A token and a copy are both one *move* of some bytes, from the
//! dictionary or from earlier text, so one loop without a branch between them does both.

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

/// Reads a little of each move's source in the pool or the history. This loop has many more cache
/// misses under way at once than the one that moves text, whose stores wait for its loads.
#[inline(always)]
pub fn touch_sources(mut sources: Sources<'_>, moves: &[u32], end: usize) {
    let (history, pool) = (sources.padded_history, sources.pool);
    let (Some(last_start), Some(last_token)) =
        (history.len().checked_sub(PADDING), pool.len().checked_sub(STRIDE))
    else {
        return;
    };
    let (mut end, mut all) = (last_start + end, 0);
    for &step in moves {
        let source = Move(step).source();
        let start = end.wrapping_add_signed(source).min(last_start);
        all |=
            history[start] | history[start + STRIDE - 1] | pool[(source as usize).min(last_token)];
        end += match Move(step).length() {
            Move::LONG => sources.long_lengths.split_off_first().map_or(0, |&length| length.into()),
            length => length,
        };
    }
    std::hint::black_box(all);
}

#[inline(always)]
fn lay_down_from<const HAS_HISTORY: bool>(
    mut sources: Sources<'_>,
    mut moves: &[u32],
    padded: &mut [u8],
    mut end: usize,
) -> Result<usize> {
    let history = &sources.padded_history[..sources.padded_history.len().saturating_sub(PADDING)];
    loop {
        end = lay_down_usual::<HAS_HISTORY>(sources.pool, history, &mut moves, padded, end);
        let Some(&step) = moves.split_off_first() else { return Ok(end) };
        end = lay_down_any(Move(step), &mut sources, history, padded, end)?;
    }
}

/// Carries out moves for as long as they are of the usual kind: not long, not overlapping
/// themselves, and well within their source. Takes those off `moves`.
///
/// Safe code would choose between slices, and check the choice: that takes twice the instructions.
#[inline(always)]
#[allow(unsafe_code)]
fn lay_down_usual<const HAS_HISTORY: bool>(
    pool: &[u8],
    history: &[u8],
    moves: &mut &[u32],
    padded: &mut [u8],
    mut end: usize,
) -> usize {
    /// No move reads or writes past this many bytes from its start.
    const REACH: usize = STRIDE + 4 * 2 * STRIDE;
    let (Some(last_end), Some(last_token)) =
        (padded.len().checked_sub(PADDING), pool.len().checked_sub(REACH))
    else {
        return end;
    };
    let (text, mut rest) = (padded.as_mut_ptr(), *moves);
    let in_history = history.len().saturating_sub(REACH);
    while let [step, after @ ..] = rest {
        let (source, length) = (Move(*step).source(), Move(*step).length());
        let start = end.wrapping_add_signed(source);
        let mut from = select_unpredictable(
            source < 0,
            text.cast_const().wrapping_add(start),
            pool.as_ptr().wrapping_offset(source),
        );
        let mut is_outside = (start as isize) < 0;
        if HAS_HISTORY {
            let start = start.wrapping_add(history.len());
            from = select_unpredictable(is_outside, history.as_ptr().wrapping_add(start), from);
            is_outside &= start >= in_history;
        }
        // True of a long copy too.
        let overlaps = source as usize >= length.wrapping_neg();
        if end > last_end || source > last_token as isize || is_outside || overlaps {
            break;
        }
        // SAFETY: `REACH` bytes are within `padded` from `end` on, and so from any earlier start.
        // They are within the pool or the history too, by the checks above. Each offset is at most
        // `REACH` less its chunk, as a length is below 256.
        unsafe {
            move_chunk::<STRIDE>(from, text.add(end));
            if length > STRIDE {
                let mut offset = STRIDE;
                while offset < length {
                    move_chunk::<{ 2 * STRIDE }>(from.add(offset), text.add(end + offset));
                    offset += 2 * STRIDE;
                }
            }
        }
        (end, rest) = (end + length, after);
    }
    *moves = rest;
    end
}

/// # Safety
///
/// `N` bytes can be read at `from`, and written at `to`. They may overlap.
#[inline(always)]
#[allow(unsafe_code)]
unsafe fn move_chunk<const N: usize>(from: *const u8, to: *mut u8) {
    unsafe { to.cast::<[u8; N]>().write(from.cast::<[u8; N]>().read()) }
}

/// Carries out any one move.
#[inline(never)]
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Sources near each edge: of the pool, of the text so far, and of the history.
    fn any_move() -> impl Strategy<Value = u32> {
        let source = prop_oneof![1..700, -70..0, -1200..0];
        let length = prop_oneof![9 => 1..40usize, 2 => 1..256usize, 1 => Just(Move::LONG)];
        (source, length)
            .prop_map(|(source, length)| Move::new(source, length.max(usize::from(source > 0))).0)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn agrees_with_moving_one_byte_at_a_time(
            moves in prop::collection::vec(any_move(), 0..60),
            history_len in prop_oneof![Just(0), 0..2000usize],
            room in 0..4000usize,
        ) {
            let mut random = fastrand::Rng::with_seed(1);
            let mut noise = |len| std::iter::repeat_with(|| random.u8(..)).take(len).collect::<Vec<_>>();
            let (pool, padded_history) = (noise(955), noise(history_len + PADDING));
            let long_lengths = [300, 1000, 255];

            let (mut plain, mut long) = (padded_history[..history_len].to_vec(), long_lengths.iter());
            let is_sound = moves.iter().map(|&step| Move(step)).all(|step| {
                let length = match step.length() {
                    Move::LONG => long.next().map(|&length| length.into()),
                    length => Some(length),
                };
                length.is_some_and(|length| (0..length).all(|offset| {
                    let byte = match step.source() {
                        source @ 0.. => Some(pool[source as usize + offset]),
                        source => plain.len().checked_add_signed(source).map(|from| plain[from]),
                    };
                    plain.extend(byte);
                    byte.is_some()
                }))
            });
            let expected = Some(&plain[history_len..]).filter(|text| is_sound && text.len() <= room);

            let padded_history = if history_len == 0 { &[] } else { &padded_history[..] };
            let sources = Sources { pool: &pool, padded_history, long_lengths: &long_lengths };
            let mut padded = vec![0; room + PADDING];
            let end = lay_down(Cpu::default(), sources, &moves, &mut padded, 0).ok();
            prop_assert_eq!(end.filter(|&end| end <= room).map(|end| &padded[..end]), expected);
        }
    }
}
