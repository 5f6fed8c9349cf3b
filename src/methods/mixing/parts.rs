//! Cuts a block into parts: text that is folded, other bytes that are not, and noise that is stored.

use super::indent::{fold, is_escaped};
use crate::coding::varint;
use crate::error::{Error, Result};
use crate::methods::adaptive::{PIECE_BYTES, Repeats};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    Folded = 0,
    Binary = 1,
    Noise = 2,
}

#[derive(Clone, Copy)]
pub struct Part {
    pub treatment: Treatment,
    /// How many bytes it has in the window.
    pub len: usize,
}

impl Part {
    pub fn write(self, output: &mut Vec<u8>) {
        varint::write(self.len << 2 | self.treatment as usize, output);
    }

    pub fn take(input: &mut &[u8]) -> Result<Self> {
        let number = varint::take(input)?;
        match [Treatment::Folded, Treatment::Binary, Treatment::Noise].get(number & 3) {
            Some(&treatment) if number >= 4 => Ok(Self { treatment, len: number >> 2 }),
            _ => Err(Error::Damaged("a block has a malformed part")),
        }
    }
}

fn treatment(piece: &[u8], repeats: &mut Repeats) -> Treatment {
    if repeats.is_noise(piece) {
        Treatment::Noise
    } else if 128 * piece.iter().filter(|&&byte| is_escaped(byte)).count() > piece.len() {
        Treatment::Binary
    } else {
        Treatment::Folded
    }
}

/// Appends the parts of `text` to the window, which grows by no more than `text` has.
pub fn cut(mut text: &[u8], window: &mut Vec<u8>) -> Vec<Part> {
    let mut repeats = Repeats::default();
    let pieces: Vec<Treatment> =
        text.chunks(PIECE_BYTES).map(|piece| treatment(piece, &mut repeats)).collect();
    let append = |alike: &[Treatment]| {
        let (start, mut treatment) = (window.len(), alike[0]);
        let bytes = text.split_off(..text.len().min(alike.len() * PIECE_BYTES)).expect("within it");
        if treatment == Treatment::Folded && fold(bytes, window).is_none() {
            window.truncate(start);
            treatment = Treatment::Binary;
        }
        if treatment != Treatment::Folded {
            window.extend_from_slice(bytes);
        }
        Part { treatment, len: window.len() - start }
    };
    pieces.chunk_by(Treatment::eq).map(append).collect()
}
