//! The turns of [`super::unfold`] with AVX2 and without bounds checks, in half the
//! instructions. Property tests compare it with the portable path.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{Effect, Progress, STRIDE};
use crate::coding::cpu::Cpu;
use crate::methods::tokens::indent::{ESCAPE, Folded};

/// Takes turns until an escape or the end of the text or of the room.
#[inline(always)]
pub fn unfold_lines(
    cpu: Cpu,
    folded: Folded<'_>,
    map: &[u8],
    effects: &[Effect; 256],
    room: &mut [u8],
    at: &mut Progress,
) {
    let len = folded.text().len();
    if cpu.has_bmi2_avx2() && map.len() >= len / 8 + STRIDE / 8 + 8 && at.start < len {
        // SAFETY: the instructions were detected, and the rest was just checked.
        unsafe { turns(folded, map, effects, room, at) }
    }
}

/// # Safety
///
/// `at.start` is within the text, and `map` has a word for a stride past any such position.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline(never)]
unsafe fn turns(
    folded: Folded<'_>,
    map: &[u8],
    effects: &[Effect; 256],
    room: &mut [u8],
    at: &mut Progress,
) {
    static KEEP: [[u8; STRIDE]; 2] = [[u8::MAX; STRIDE], [0; STRIDE]];
    let (len, fills) = (folded.text().len(), _mm256_set1_epi8(folded.unit.byte() as i8));
    let Some(last_end) = room.len().checked_sub(STRIDE + 1) else { return };
    let (text, room, map) = (folded.padded.as_ptr(), room.as_mut_ptr(), map.as_ptr());
    let Progress { mut start, mut end, mut width } = *at;
    // SAFETY: `start` stays within the text, and padding follows that. `end` is checked to
    // have a stride and a byte after it, and `line` is at most a stride.
    unsafe {
        let marks_from =
            |byte: usize, start: usize| map.add(byte).cast::<u64>().read_unaligned() >> (start % 8);
        let mut marks = marks_from(start / 8, start);
        while end <= last_end {
            let line = (marks | 1 << STRIDE).trailing_zeros() as usize;
            let (from, to) = (text.add(start), room.add(end));
            let (byte, next) = (from.add(line).read(), start + line + 1);
            if next >= len || byte == ESCAPE {
                break;
            }
            let keep = KEEP.as_ptr().cast::<u8>().add(STRIDE - line);
            let head = _mm256_blendv_epi8(
                fills,
                _mm256_loadu_si256(from.cast()),
                _mm256_loadu_si256(keep.cast()),
            );
            let tail = _mm_blendv_epi8(
                _mm256_castsi256_si128(fills),
                _mm_loadu_si128(from.add(32).cast()),
                _mm_loadu_si128(keep.add(32).cast()),
            );
            _mm256_storeu_si256(to.cast(), head);
            _mm_storeu_si128(to.add(32).cast(), tail);
            let effect = &effects[usize::from(byte)];
            to.add(line).write(effect.byte);
            // The next marks are loaded a turn early, so that no turn waits for them.
            let ahead = marks_from(start / 8 + STRIDE / 8, start);
            marks = (marks >> line | ahead << (STRIDE - line)) >> 1;
            (start, end) = (next, end + line + 1 + effect.apply(&mut width));
        }
    }
    *at = Progress { start, end, width };
}
