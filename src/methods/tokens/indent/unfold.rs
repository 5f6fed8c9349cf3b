//! Turns a folded text back into its lines and their indentation.

use super::{
    ESCAPE, ESCAPE_SHIFT, Folded, IN, LAST_MARK, MARGIN, OUT, PADDING, RESET, SAME, mark_bits,
};
use crate::coding::simd::chunk;
use crate::error::{Error, Result};
use crate::methods::scratch;
use crate::methods::tokens::TOO_LONG;

/// What a byte of a folded text writes, and does to the depth of the indentation.
#[derive(Clone, Copy)]
struct Effect {
    byte: u8,
    units: u8,
    keep_mask: u8,
    show_mask: u8,
}

const EFFECTS: [Effect; 256] = {
    let mut effects = [Effect { byte: 0, units: 0, keep_mask: 0xFF, show_mask: 0 }; 256];
    let mut index = 0;
    while index < effects.len() {
        let (byte, effect) = (index as u8, &mut effects[index]);
        effect.byte = if matches!(byte, MARGIN..=LAST_MARK) { b'\n' } else { byte };
        effect.show_mask = if matches!(byte, SAME | IN..=LAST_MARK) { 0xFF } else { 0 };
        match byte {
            RESET => effect.keep_mask = 0,
            IN..RESET => effect.units = byte - IN + 1,
            OUT..=LAST_MARK => effect.units = (OUT - 1).wrapping_sub(byte),
            _ => {}
        }
        index += 1;
    }
    effects
};

impl Effect {
    /// Changes `depth`, and returns how many tabs or spaces follow the byte.
    #[inline(always)]
    fn apply(self, unit_width: u32, depth: &mut u32) -> usize {
        *depth = (*depth + u32::from(self.units)) & u32::from(self.keep_mask);
        ((*depth * unit_width) & u32::from(self.show_mask)) as usize
    }
}

const BAD_ESCAPE: Error = Error::Damaged("an escape is followed by no escaped byte");

fn unescape(byte: u8) -> Result<u8> {
    match byte.wrapping_sub(ESCAPE_SHIFT) {
        byte @ ESCAPE..=LAST_MARK => Ok(byte),
        _ => Err(BAD_ESCAPE),
    }
}

/// Appends the text that was folded, if it has at most `limit` bytes. `map` is scratch, for one
/// bit a byte.
#[inline(always)]
pub fn unfold(
    folded: Folded<'_>,
    limit: usize,
    map: &mut Vec<u8>,
    output: &mut Vec<u8>,
) -> Result<()> {
    // Unaligned stores bound this loop, so the strides cover only most lines and most indents.
    const STRIDE: usize = 48;
    const SHALLOW: usize = 16;
    let (padded, len, fill) = (folded.padded, folded.text().len(), folded.unit.byte());
    let map = scratch(map, 8 * (len / 64 + 2));
    for (bits, bytes) in map.as_chunks_mut().0.iter_mut().zip(padded.as_chunks().0) {
        *bits = mark_bits(bytes).to_le_bytes();
    }
    let first = output.len();
    output.resize(first + limit + PADDING, 0);

    // Each turn takes the bytes up to the next mark, or a whole stride, and then one more.
    let (mut rest, mut room, mut depth) = (padded, &mut output[first..], 0);
    let unit_width = u32::from(folded.unit.width());
    let unused = loop {
        // Only an escape at the very end can step into the padding.
        let Some(from) = rest.first_chunk::<PADDING>() else { return Err(BAD_ESCAPE) };
        let Some(to) = room.first_chunk_mut::<PADDING>() else { return Err(TOO_LONG) };
        let start = padded.len() - rest.len();
        let marks = u64::from_le_bytes(*chunk(map, start / 8)) >> (start % 8);
        let line = (marks | 1 << STRIDE).trailing_zeros() as usize;
        to[..STRIDE].copy_from_slice(&from[..STRIDE]);
        if start + line >= len {
            break room.len() - (len - start);
        }
        if from[line] == ESCAPE {
            to[line] = unescape(from[line + 1])?;
            (rest, room) = (&rest[line + 2..], &mut room[line + 1..]);
            continue;
        }
        let effect = EFFECTS[usize::from(from[line])];
        let shown = effect.apply(unit_width, &mut depth);
        to[line] = effect.byte;
        to[line + 1..][..SHALLOW].fill(fill);
        if shown > SHALLOW {
            to[line + 1 + SHALLOW..][..32].fill(fill);
            if shown > SHALLOW + 32 {
                to[line + 1..][..256].fill(fill);
            }
        }
        (rest, room) = (&rest[line + 1..], &mut room[line + 1 + shown..]);
    };
    output.truncate(output.len() - unused);
    if unused >= PADDING { Ok(()) } else { Err(TOO_LONG) }
}

/// How many bytes of the original text each byte of a folded one stands for.
pub fn unfolded_lengths(folded: Folded<'_>) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    folded.text().iter().map(move |&byte| match byte {
        ESCAPE => 0,
        _ => 1 + EFFECTS[usize::from(byte)].apply(folded.unit.width().into(), &mut depth),
    })
}
