//! LZ78: each pair names the longest phrase seen so far, and the byte that makes it a new one.

use foldhash::HashMap;

use crate::coding::bits::{self, BitReader, BitWriter};
use crate::error::{Error, Result};

/// How many bits an LZ78 index takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IndexWidth(u8);

impl IndexWidth {
    /// As many as the dictionary needs so far. This is the default, and the smallest.
    pub const GROWING: Self = Self(0);

    /// Always 1, 2, 3 or 4 bytes. The dictionary starts again when the indices run out.
    pub fn bytes(bytes: u8) -> Result<Self> {
        if (1..=4).contains(&bytes) {
            Ok(Self(bytes))
        } else {
            Err(Error::InvalidIndexWidth(bytes))
        }
    }

    /// The bits in an index, when the dictionary has this many phrases, the empty one included.
    #[inline]
    fn bits(self, phrases: usize) -> u32 {
        if self == Self::GROWING { bits::width(phrases - 1) } else { 8 * u32::from(self.0) }
    }

    #[inline]
    fn is_full(self, phrases: usize) -> bool {
        self != Self::GROWING && phrases as u64 == 1 << (8 * self.0)
    }
}

#[derive(Default)]
pub struct Encoder {
    /// The trie's edges: from `phrase << 8 | byte` to the longer phrase.
    edges: HashMap<u32, u32>,
}

impl Encoder {
    /// Appends the payload for `text`, which is not empty.
    pub fn encode(&mut self, width: IndexWidth, text: &[u8], output: &mut Vec<u8>) {
        output.push(width.0);
        let mut writer = BitWriter::new(output, text.len() * (8 + width.bits(text.len()) as usize));
        // Clearing takes time in proportion to the table, which a long block may have grown.
        self.edges.clear();
        self.edges.shrink_to(text.len());
        let (mut phrase, mut phrases) = (0, 1);
        for (position, &byte) in text.iter().enumerate() {
            let edge = phrase << 8 | u32::from(byte);
            let longer = *self.edges.entry(edge).or_insert(phrases as u32);
            // Text that ends inside a known phrase ends with the pair that made that phrase.
            if longer as usize != phrases && position + 1 < text.len() {
                phrase = longer;
                continue;
            }
            writer.write(edge.into(), width.bits(phrases) + 8);
            phrase = 0;
            if width.is_full(phrases) {
                self.edges.clear();
                phrases = 0;
            }
            phrases += 1;
        }
        writer.finish();
    }
}

#[derive(Default)]
pub struct Decoder {
    /// Where each phrase is in the block's text, and its length.
    phrases: Vec<(u32, u32)>,
}

impl Decoder {
    /// Appends the `len` bytes that `payload` codes.
    pub fn decode(&mut self, payload: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
        const SHORT: usize = 16;
        let [width @ 0..=4, pairs @ ..] = payload else {
            return Err(Error::Damaged("the width of an index is unknown"));
        };
        let (width, mut reader) = (IndexWidth(*width), BitReader::new(pairs));
        let first = output.len();
        output.resize(first + len + SHORT, 0);
        let text = &mut output[first..];
        self.phrases.clear();
        self.phrases.push((0, 0));

        let mut end = 0;
        while end < len && reader.position() < 8 * pairs.len() {
            let pair = reader.read(width.bits(self.phrases.len()) + 8);
            let Some(&(start, length)) = self.phrases.get((pair >> 8) as usize) else {
                return Err(Error::Damaged("an index names no phrase"));
            };
            let (start, length) = (start as usize, length as usize);
            if end + length >= len {
                return Err(Error::Damaged("a block is longer than it says"));
            }
            if length <= SHORT {
                text.copy_within(start..start + SHORT, end);
            } else {
                text.copy_within(start..start + length, end);
            }
            text[end + length] = pair as u8;
            if width.is_full(self.phrases.len()) {
                self.phrases.truncate(1);
            } else {
                self.phrases.push((end as u32, length as u32 + 1));
            }
            end += length + 1;
        }
        output.truncate(first + end);
        reader.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_are_the_textbook_ones_and_may_end_inside_a_phrase() {
        let mut payload = Vec::new();
        Encoder::default().encode(IndexWidth::bytes(1).unwrap(), b"abababaab", &mut payload);
        assert_eq!(payload, [1, 0, b'a', 0, b'b', 1, b'b', 3, b'a', 1, b'b']);
    }
}
