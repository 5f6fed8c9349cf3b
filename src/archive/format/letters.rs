//! The filters of version 1: for each block, a Bloom filter of its runs of six letters.

use std::borrow::Cow;

use super::chunk::{self, Unplaced};
use super::grams::Grams;
use super::numbers::{self, Fields};
use super::root::{Group, Root};
use super::table::{Filter, MAX_FILTERS_BYTES};
use crate::archive::storage::ReadAt;
use crate::error::Result;

/// A kind that is not known lets everything through.
const LETTER_GRAMS: u8 = 1;

const LETTER_BITS: u32 = 5;
/// Source has no more different runs of six than of four, and they rule out far more blocks.
const GRAM_LETTERS: u32 = 6;
const GRAM_BITS: u32 = GRAM_LETTERS * LETTER_BITS;
const HASH_BITS: u32 = 20;

/// The only characters outside ASCII that match a letter of ASCII when case is ignored.
const LOOKALIKES: [(&str, u8); 2] = [("\u{17F}", b's'), ("\u{212A}", b'k')];

/// From 1 to 26 for a letter of either case, 27 for `_`, and 0 for any other byte.
static LETTERS: [u8; 256] = {
    let (mut letters, mut letter) = ([0; 256], 0);
    while letter < 26 {
        letters[b'a' as usize + letter] = letter as u8 + 1;
        letters[b'A' as usize + letter] = letter as u8 + 1;
        letter += 1;
    }
    letters[b'_' as usize] = 27;
    letters
};

fn letter(byte: u8) -> u8 {
    LETTERS[usize::from(byte)]
}

/// The text with each lookalike replaced by its letter.
fn fold(text: &[u8]) -> Cow<'_, [u8]> {
    let mut text = Cow::Borrowed(text);
    for (lookalike, letter) in LOOKALIKES {
        let (mut folded, mut done) = (Vec::new(), 0);
        for start in memchr::memmem::find_iter(&text, lookalike) {
            folded.extend(text[done..start].iter().chain(&[letter]));
            done = start + lookalike.len();
        }
        if done > 0 {
            folded.extend_from_slice(&text[done..]);
            text = folded.into();
        }
    }
    text
}

fn hash(gram: u32) -> usize {
    (gram.wrapping_mul(0x9E37_79B1) >> (32 - HASH_BITS)) as usize
}

fn bit_of(hash: usize, bytes: usize) -> (usize, u8) {
    let bit = (hash as u64 * 8 * bytes as u64) >> HASH_BITS;
    ((bit / 8) as usize, 1 << (bit % 8))
}

/// The grams of this kind, for working out those that a match needs.
pub const GRAMS: Grams = Grams {
    len: GRAM_LETTERS,
    symbol_bits: LETTER_BITS,
    symbols: |text| fold(text).iter().map(|&byte| letter(byte)).collect(),
};

/// A filter without bits may hold anything.
pub fn may_hold(bits: &[u8], gram: u32) -> bool {
    let (byte, mask) = bit_of(hash(gram), bits.len());
    bits.get(byte).is_none_or(|byte| byte & mask != 0)
}

/// Makes the filters of one text after another.
#[derive(Default)]
pub struct Sifter {
    /// A bit for each hash. All are clear between texts.
    seen: Vec<u64>,
}

impl Sifter {
    /// A filter with a byte for every `grams_a_byte` different grams, within `most_bytes`.
    pub fn bits(&mut self, text: &[u8], grams_a_byte: usize, most_bytes: usize) -> Vec<u8> {
        self.seen.resize(1 << HASH_BITS >> 6, 0);
        let seen = &mut self.seen[..1 << HASH_BITS >> 6];
        let (mut gram, mut run) = (0, 0);
        // No branch depends on the text, as none could be foreseen.
        for letter in fold(text).iter().map(|&byte| letter(byte)) {
            gram = (gram << LETTER_BITS | u32::from(letter)) & ((1 << GRAM_BITS) - 1);
            run = (run + 1) * u32::from(letter != 0);
            seen[hash(gram) >> 6] |= u64::from(run >= GRAM_LETTERS) << (hash(gram) & 63);
        }
        let grams: u32 = seen.iter().map(|word| word.count_ones()).sum();
        let mut bits = vec![0; (grams as usize / grams_a_byte).min(most_bytes) + 1];
        for (index, word) in seen.iter_mut().enumerate() {
            while *word != 0 {
                let (byte, mask) = bit_of(index << 6 | word.trailing_zeros() as usize, bits.len());
                bits[byte] |= mask;
                *word &= *word - 1;
            }
        }
        bits
    }
}

/// The chunk with a group's filters, unless they tell nothing.
pub fn encode(filters: &[Filter]) -> Option<Unplaced> {
    let mut text = vec![LETTER_GRAMS];
    for filter in filters {
        filter.write_line_ends(&mut text);
        numbers::write(filter.bits.len() as u64, &mut text);
        text.extend_from_slice(&filter.bits);
    }
    filters.iter().any(|filter| !filter.bits.is_empty()).then(|| Unplaced::stored(&text))
}

/// Whether a text may be the filters of some group.
pub fn is_filters(text: &[u8]) -> bool {
    let [LETTER_GRAMS, rest @ ..] = text else { return false };
    let mut fields = Fields(rest);
    let mut skip_one = || {
        let len = fields.number().and_then(|_lines| fields.count()).ok()?;
        fields.bytes(len).ok().map(|_| fields.0.is_empty())
    };
    std::iter::from_fn(&mut skip_one).any(|is_last| is_last)
}

/// The filters of a group's blocks. There are none if they are of a kind that is not known.
pub fn read(source: &dyn ReadAt, root: &Root, group: &Group) -> Result<Vec<Filter>> {
    let Some(place) = group.filters else { return Ok(Vec::new()) };
    let text = chunk::read_text(source, place, MAX_FILTERS_BYTES)?;
    let (mut fields, mut filters) = (Fields(&text), Vec::new());
    if fields.array()? != [LETTER_GRAMS] {
        return Ok(filters);
    }
    for block in &root.blocks[group.blocks.clone()] {
        let line_ends = Filter::read_line_ends(&mut fields, block.text_len)?;
        let len = fields.count()?;
        filters.push(Filter { bits: fields.bytes(len)?.into(), line_ends });
    }
    fields.end().map(|()| filters)
}
