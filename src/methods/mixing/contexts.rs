//! The contexts that the models predict from. A lexer of no particular language keeps them: words,
//! their parts, punctuation, brackets, quotes and lines.

use std::hint::select_unpredictable;

use super::indent::is_line_break;
use super::vectors::{COUNTERS, SLOTS};

#[inline(always)]
pub fn hash(first: u32, second: u32) -> u32 {
    (first.rotate_left(15) ^ second).wrapping_add(1).wrapping_mul(0x9E37_79B1)
}

#[inline(always)]
pub fn hash_bytes(bytes: u64) -> u32 {
    (bytes.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

/// Of each word, syllable or line, a hash that is 0 while it is empty.
#[derive(Default)]
pub struct Contexts {
    /// The last eight bytes, the latest lowest.
    pub bytes: u64,
    /// Likewise, but without spaces, and with one byte for each word: `0`, `A` or `a`.
    pub shape: u64,
    /// The identifier or number so far.
    pub word: u32,
    pub last_word: u32,
    /// The part of an identifier so far, such as `name` in `fileName`, in lower case.
    pub syllable: u32,
    last_syllable: u32,
    /// The line's first word or punctuation.
    opening: u32,
    line_shape: u32,
    /// For each open bracket: the word before it plus its commas so far, and in the low byte itself.
    brackets: [u32; 16],
    depth: u8,
    /// The quote that is open in this line, or 0.
    quote: u8,
}

impl Contexts {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        let (last, value) = (self.last_byte(), u32::from(byte));
        self.bytes = self.bytes << 8 | u64::from(byte);

        let is_letter = byte.is_ascii_alphabetic() | (byte >= 128);
        let ends_syllable = !is_letter | byte.is_ascii_uppercase() & last.is_ascii_lowercase();
        self.last_syllable = select_unpredictable(
            ends_syllable & (self.syllable != 0),
            self.syllable,
            self.last_syllable,
        );
        let start = select_unpredictable(ends_syllable, 0, self.syllable);
        self.syllable =
            select_unpredictable(is_letter, hash(start, byte.to_ascii_lowercase().into()), 0);

        if is_letter | (byte == b'_') | byte.is_ascii_digit() {
            let kind = match byte {
                b'0'..=b'9' => b'0',
                b'A'..=b'Z' => b'A',
                _ => b'a',
            };
            let is_first = self.word == 0;
            self.shape =
                select_unpredictable(is_first, self.shape << 8 | u64::from(kind), self.shape);
            self.line_shape =
                select_unpredictable(is_first, hash(self.line_shape, 1), self.line_shape);
            self.word = hash(self.word, value);
            return;
        }
        self.last_word = select_unpredictable(self.word != 0, self.word, self.last_word);
        self.opening = select_unpredictable(self.opening == 0, self.word, self.opening);
        self.word = 0;
        if byte != b' ' {
            self.push_punctuation(byte);
        }
    }

    #[inline(always)]
    fn push_punctuation(&mut self, byte: u8) {
        let value = u32::from(byte);
        self.shape = self.shape << 8 | u64::from(byte);
        self.line_shape = hash(self.line_shape, value);
        self.opening = select_unpredictable(self.opening == 0, value, self.opening);
        match byte {
            b'(' | b'[' | b'{' => {
                self.depth = self.depth.wrapping_add(1);
                self.brackets[usize::from(self.depth % 16)] =
                    hash(self.last_word, value) << 8 | value;
            }
            b')' | b']' | b'}' => self.depth = self.depth.wrapping_sub(1),
            b',' => self.brackets[usize::from(self.depth % 16)] = self.bracket().wrapping_add(256),
            b'"' | b'\'' | b'`' if self.quote == 0 || self.quote == byte => self.quote ^= byte,
            _ if is_line_break(byte) => (self.quote, self.opening, self.line_shape) = (0, 0, 0),
            _ => {}
        }
    }

    #[inline(always)]
    fn bracket(&self) -> u32 {
        self.brackets[usize::from(self.depth % 16)]
    }

    #[inline(always)]
    pub fn last_byte(&self) -> u8 {
        self.bytes as u8
    }

    /// The contexts that have slots. The first four are the orders 2, 3, 4 and 6.
    #[inline(always)]
    pub fn for_slots(&self) -> [u32; SLOTS] {
        let (bytes, shape, last) = (self.bytes as u32, self.shape as u32, self.bytes as u32 & 0xFF);
        let word = select_unpredictable(self.word != 0, self.word, last);
        let syllable = select_unpredictable(self.syllable != 0, self.syllable, last);
        [
            bytes & 0xFFFF,
            bytes & 0xFF_FFFF,
            bytes,
            hash_bytes(self.bytes << 16),
            word,
            hash(hash(word, self.opening), shape & 0xFFFF),
            hash(syllable, self.last_syllable),
            hash(word, hash_bytes(self.shape << 16)),
            hash(self.line_shape, (self.bracket() & 0xFF) << 8 | last),
            hash(hash(word, self.bracket()), shape & 0xFF),
        ]
    }

    /// The contexts that have a counter for each decision.
    #[inline(always)]
    pub fn for_counters(&self) -> [u32; COUNTERS] {
        [self.syllable, (self.shape as u32) << 8 | u32::from(self.quote), self.last_byte().into()]
    }

    #[inline(always)]
    pub fn for_gate(&self, guess: u8) -> u32 {
        (self.bytes as u32) << 8 | u32::from(guess)
    }

    /// Below 6: outside a word, at a digit or `_`, or at a letter; and in quotes or not.
    #[inline(always)]
    pub fn place(&self) -> usize {
        usize::from(self.word != 0)
            + usize::from(self.syllable != 0)
            + 3 * usize::from(self.quote != 0)
    }

    /// The last two bytes of the shape, in one.
    #[inline(always)]
    pub fn short_shape(&self) -> u8 {
        (hash(0, self.shape as u32 & 0xFFFF) >> 24) as u8
    }
}
