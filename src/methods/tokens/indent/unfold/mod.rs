//! Turns a folded text back into its lines and their indentation.

#[cfg(target_arch = "x86_64")]
mod x86;

use super::{ESCAPE, ESCAPE_SHIFT, Folded, IN, LAST_MARK, MARGIN, OUT, PADDING, RESET, SAME, Unit};
use super::{is_escaped, mark_bits};
use crate::coding::cpu::Cpu;
use crate::coding::simd::chunk;
use crate::error::{Error, Result};
use crate::methods::scratch;
use crate::methods::tokens::TOO_LONG;

/// What a byte of a folded text writes, and does to the width of the indentation.
#[derive(Clone, Copy)]
pub struct Effect {
    pub byte: u8,
    added: u8,
    keep_mask: u8,
    show_mask: u8,
}

/// By unit and byte.
static EFFECTS: [[Effect; 256]; 1 << Unit::BITS] = {
    let none = Effect { byte: 0, added: 0, keep_mask: 0xFF, show_mask: 0 };
    let (mut effects, mut index) = ([[none; 256]; 1 << Unit::BITS], 0);
    while index < effects.len() << 8 {
        let (byte, width) = (index as u8, Unit((index >> 8) as u8).width());
        let effect = &mut effects[index >> 8][index % 256];
        effect.byte = if matches!(byte, MARGIN..=LAST_MARK) { b'\n' } else { byte };
        effect.show_mask = if matches!(byte, SAME | IN..=LAST_MARK) { 0xFF } else { 0 };
        match byte {
            RESET => effect.keep_mask = 0,
            IN..RESET => effect.added = (byte - IN + 1) * width,
            OUT..=LAST_MARK => effect.added = ((byte - OUT + 1) * width).wrapping_neg(),
            _ => {}
        }
        index += 1;
    }
    effects
};

impl Effect {
    /// Changes `width`, and returns how many tabs or spaces follow the byte.
    #[inline(always)]
    pub fn apply(&self, width: &mut u8) -> usize {
        *width = width.wrapping_add(self.added) & self.keep_mask;
        usize::from(*width & self.show_mask)
    }
}

const BAD_ESCAPE: Error = Error::Damaged("an escape is followed by no escaped byte");

fn unescape(byte: u8) -> Option<u8> {
    Some(byte.wrapping_sub(ESCAPE_SHIFT)).filter(|&byte| is_escaped(byte))
}

/// Appends the text that was folded, if it has at most `limit` bytes. `map` is scratch, for one
/// bit a byte.
#[inline(always)]
pub fn unfold(
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))] cpu: Cpu,
    folded: Folded<'_>,
    limit: usize,
    map: &mut Vec<u8>,
    output: &mut Vec<u8>,
) -> Result<()> {
    let (padded, len, fill) = (folded.padded, folded.text().len(), folded.unit.byte());
    let map = scratch(map, 8 * (len / 64 + 4));
    for (bits, bytes) in map.as_chunks_mut().0.iter_mut().zip(padded.as_chunks().0) {
        *bits = mark_bits(bytes).to_le_bytes();
    }
    // All that follows the text so far is indentation, so indenting writes nothing.
    let first = output.len();
    output.resize(first + limit + PADDING, fill);
    let (room, effects) = (&mut output[first..], &EFFECTS[usize::from(folded.unit.0)]);
    let mut at = Progress::default();
    while at.start < len && at.end <= limit {
        #[cfg(target_arch = "x86_64")]
        x86::unfold_lines(cpu, folded, map, effects, room, &mut at);
        if at.end > limit {
            break;
        }
        let marks = u64::from_le_bytes(*chunk(map, at.start / 8)) >> (at.start % 8);
        let line = ((marks | 1 << STRIDE).trailing_zeros() as usize).min(len - at.start);
        room[at.end..][..line].copy_from_slice(&padded[at.start..][..line]);
        (at.start, at.end) = (at.start + line, at.end + line);
        match padded[at.start..len] {
            [] => {}
            [ESCAPE, ref rest @ ..] => {
                room[at.end] = rest.first().copied().and_then(unescape).ok_or(BAD_ESCAPE)?;
                (at.start, at.end) = (at.start + 2, at.end + 1);
            }
            [byte, ..] => {
                let effect = &effects[usize::from(byte)];
                room[at.end] = effect.byte;
                (at.start, at.end) = (at.start + 1, at.end + 1 + effect.apply(&mut at.width));
            }
        }
    }
    output.truncate(first + at.end);
    if at.end <= limit { Ok(()) } else { Err(TOO_LONG) }
}

/// Each turn takes the bytes up to the next mark, or this many, and then one more. Unaligned stores
/// are dear, so it covers only most lines.
pub const STRIDE: usize = 48;

/// How far a text has been unfolded.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub start: usize,
    pub end: usize,
    pub width: u8,
}

/// How many bytes of the original text each byte of a folded one stands for.
pub fn unfolded_lengths(folded: Folded<'_>) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    folded.text().iter().map(move |&byte| match byte {
        ESCAPE => 0,
        _ => 1 + EFFECTS[usize::from(folded.unit.0)][usize::from(byte)].apply(&mut depth),
    })
}
