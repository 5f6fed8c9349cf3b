//! The words method: count a block's words and separators, then give each a canonical Huffman
//! code. A single space between two words is implied, and takes no code.

use std::ops::Range;

use foldhash::HashMap;

use crate::coding::bits::{BitWriter, decode_ranks};
use crate::coding::huffman::{self, Census, Code, MAX_BITS, RankDecoder};
use crate::coding::varint;
use crate::coding::vocabulary::Vocabulary;
use crate::error::{Error, Result};
use crate::methods::deflate::{Deflater, Inflater, QUICK};

/// A longer run is cut into several entries, so that a length fits a byte.
const MAX_ENTRY_BYTES: usize = 255;

/// Bytes above 127 count as letters, which keeps UTF-8 words whole, and Latin-1 ones too.
#[inline]
fn is_letter(byte: u8) -> bool {
    const LETTERS: [bool; 256] = {
        let (mut letters, mut byte) = ([true; 256], 0u8);
        while byte < 128 {
            letters[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        letters
    };
    LETTERS[usize::from(byte)]
}

/// Whether an implied space may follow this entry: not if it may be the front of a longer word.
#[inline]
fn ends_word(entry: &[u8]) -> bool {
    is_letter(entry[0]) && entry.len() < MAX_ENTRY_BYTES
}

/// The words and separators of `text`, without the implied spaces.
fn entries(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let letters = is_letter(*rest.first()?);
        let run = rest.iter().take(MAX_ENTRY_BYTES).take_while(|&&byte| is_letter(byte) == letters);
        let entry;
        (entry, rest) = rest.split_at(run.count());
        if let [b' ', next, ..] = *rest
            && ends_word(entry)
            && is_letter(next)
        {
            rest = &rest[1..];
        }
        Some(entry)
    })
}

/// A code's length and its entry's first bytes, which settle most comparisons in one step.
fn sort_key(bits: u8, entry: &[u8]) -> u64 {
    (0..7).fold(bits.into(), |key, index| key << 8 | u64::from(*entry.get(index).unwrap_or(&0)))
}

#[derive(Default)]
pub struct Encoder {
    /// The text, as indices into its vocabulary.
    sequence: Vec<u32>,
    deflater: Deflater<QUICK>,
    listing: Vec<u8>,
}

impl Encoder {
    /// Appends the payload for `text`, which is not empty.
    pub fn encode(&mut self, text: &[u8], output: &mut Vec<u8>) {
        let mut indices = HashMap::<&[u8], u32>::default();
        indices.reserve((text.len() / 16).min(1 << 14));
        let (mut vocabulary, mut counts) = (Vec::new(), Vec::new());
        self.sequence.clear();
        for entry in entries(text) {
            let index = *indices.entry(entry).or_insert_with(|| {
                vocabulary.push(entry);
                counts.push(0);
                counts.len() as u32 - 1
            });
            counts[index as usize] += 1;
            self.sequence.push(index);
        }
        drop(indices);

        let mut lengths = huffman::code_lengths(&counts, MAX_BITS);
        lengths[0] = lengths[0].max(1);
        // Entries of one code length go in byte order, where neighbours share their beginnings.
        let mut order: Vec<usize> = (0..vocabulary.len()).collect();
        let keys: Vec<u64> =
            lengths.iter().zip(&vocabulary).map(|(&bits, entry)| sort_key(bits, entry)).collect();
        order.sort_unstable_by(|&a, &b| {
            keys[a].cmp(&keys[b]).then_with(|| vocabulary[a].cmp(vocabulary[b]))
        });
        let ranked_lengths: Vec<u8> = order.iter().map(|&index| lengths[index]).collect();
        let mut codes = vec![Code::default(); order.len()];
        for (&index, code) in order.iter().zip(huffman::codes(&ranked_lengths)) {
            codes[index] = code;
        }

        let longest = ranked_lengths[order.len() - 1];
        output.push(longest);
        for &count in &huffman::census(&lengths)[1..=usize::from(longest)] {
            varint::write(count as usize, output);
        }
        for part in self.list(order.iter().map(|&index| vocabulary[index])) {
            self.deflater.deflate(&self.listing[part], output);
        }
        let bits = counts.iter().zip(&lengths).map(|(&n, &bits)| n as usize * usize::from(bits));
        let mut writer = BitWriter::new(output, bits.sum());
        self.sequence.iter().for_each(|&index| writer.write_code(codes[index as usize]));
        writer.finish();
    }

    /// Lists how many bytes each entry shares with the one before, and how many it adds; then the
    /// bytes added. The two parts are unlike each other, and compress better apart.
    fn list<'a>(&mut self, ranked: impl ExactSizeIterator<Item = &'a [u8]>) -> [Range<usize>; 2] {
        let count = ranked.len();
        self.listing.clear();
        self.listing.resize(2 * count, 0);
        let mut previous: &[u8] = &[];
        for (rank, entry) in ranked.enumerate() {
            let shared = previous.iter().zip(entry).take_while(|(a, b)| a == b).count();
            self.listing[rank] = shared as u8;
            self.listing[count + rank] = (entry.len() - shared) as u8;
            self.listing.extend_from_slice(&entry[shared..]);
            previous = entry;
        }
        [0..2 * count, 2 * count..self.listing.len()]
    }
}

#[derive(Default)]
pub struct Decoder {
    listing: Vec<u8>,
    vocabulary: Vocabulary,
}

impl Decoder {
    /// Appends the `len` bytes that `payload` codes.
    pub fn decode(
        &mut self,
        inflater: &mut Inflater,
        mut payload: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<()> {
        const BAD_LENGTHS: Error = Error::Damaged("the code lengths make no code");
        let mut census = Census::default();
        let longest = varint::take(&mut payload)?;
        for count in census.get_mut(1..=longest).ok_or(BAD_LENGTHS)? {
            *count = varint::take(&mut payload)? as u32;
        }
        let decoder = RankDecoder::new(census).ok_or(BAD_LENGTHS)?;
        self.read_vocabulary(inflater, &mut payload, census.iter().sum::<u32>() as usize, len)?;

        let mut after_word = false;
        decode_ranks(&decoder, payload, len, output, |rank, output| {
            let entry = self.vocabulary.get(rank);
            // Pushed and taken back, since a branch here would be a toss-up.
            output.push(b' ');
            output.truncate(output.len() - usize::from(!(after_word & is_letter(entry[0]))));
            self.vocabulary.append_to(rank, output);
            after_word = ends_word(entry);
        })
    }

    /// Every entry occurs in the text, so all together have at most its `len` bytes.
    fn read_vocabulary(
        &mut self,
        inflater: &mut Inflater,
        payload: &mut &[u8],
        count: usize,
        len: usize,
    ) -> Result<()> {
        const BAD_VOCABULARY: Error = Error::Damaged("the vocabulary is malformed");
        self.listing.clear();
        inflater.inflate(payload, 2 * count.min(len), &mut self.listing)?;
        if self.listing.len() != 2 * count {
            return Err(BAD_VOCABULARY);
        }
        let added: usize = self.listing[count..].iter().map(|&added| usize::from(added)).sum();
        inflater.inflate(payload, added.min(len), &mut self.listing)?;
        let (lengths, mut bytes) = self.listing.split_at(2 * count);

        self.vocabulary.clear();
        let mut previous_len = 0;
        for (&shared, &added) in lengths.iter().zip(&lengths[count..]) {
            let (shared, added) = (usize::from(shared), usize::from(added));
            let room = MAX_ENTRY_BYTES.min(len - self.vocabulary.bytes().len());
            if shared > previous_len || !(1..=room).contains(&(shared + added)) {
                return Err(BAD_VOCABULARY);
            }
            let rest = bytes.split_off(..added).ok_or(BAD_VOCABULARY)?;
            self.vocabulary.push_extending_last(shared, rest);
            previous_len = shared + added;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accented_letters_stay_in_their_words_and_single_spaces_are_implied() {
        let found: Vec<_> = entries("a nação,  não x_1 ".as_bytes()).collect();
        assert_eq!(found, ["a", "nação", ",  ", "não", "x_1", " "].map(str::as_bytes));
    }
}
