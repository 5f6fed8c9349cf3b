//! Cuts a block into parts: text that is folded, other bytes that are not, and noise that is stored.

use super::indent::{fold, is_escaped};
use crate::coding::varint;
use crate::error::{Error, Result};
use crate::methods::adaptive::{PIECE_BYTES, Repeats};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Folded = 0,
    Binary = 1,
    Noise = 2,
}

#[derive(Clone, Copy)]
pub struct Part {
    pub content: Content,
    /// How many bytes it has in the window.
    pub len: usize,
}

impl Part {
    pub fn write(self, output: &mut Vec<u8>) {
        varint::write(self.len << 2 | self.content as usize, output);
    }

    pub fn take(input: &mut &[u8]) -> Result<Self> {
        let number = varint::take(input)?;
        match [Content::Folded, Content::Binary, Content::Noise].get(number & 3) {
            Some(&content) if number >= 4 => Ok(Self { content, len: number >> 2 }),
            _ => Err(Error::Damaged("a block has a malformed part")),
        }
    }
}

fn content(piece: &[u8], repeats: &mut Repeats) -> Content {
    if repeats.is_noise(piece) {
        Content::Noise
    } else if 128 * piece.iter().filter(|&&byte| is_escaped(byte)).count() > piece.len() {
        Content::Binary
    } else {
        Content::Folded
    }
}

/// Appends the parts of `text` to the window, which grows by no more than `text` has.
pub fn cut(mut text: &[u8], window: &mut Vec<u8>) -> Vec<Part> {
    let mut repeats = Repeats::default();
    let pieces: Vec<Content> =
        text.chunks(PIECE_BYTES).map(|piece| content(piece, &mut repeats)).collect();
    let append = |alike: &[Content]| {
        let (start, mut content) = (window.len(), alike[0]);
        let bytes = text.split_off(..text.len().min(alike.len() * PIECE_BYTES)).expect("within it");
        if content == Content::Folded && fold(bytes, window).is_none() {
            window.truncate(start);
            content = Content::Binary;
        }
        if content != Content::Folded {
            window.extend_from_slice(bytes);
        }
        Part { content, len: window.len() - start }
    };
    pieces.chunk_by(Content::eq).map(append).collect()
}
