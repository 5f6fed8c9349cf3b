//! The contexts of the counted model, each hashed to a key. They are those of the mixing method's
//! lexer, and a few that reach further back, where counts from other files have more to say.

use std::hint::select_unpredictable;

use super::super::contexts::{Contexts, hash};

/// How many contexts have a slot, a row in each table, and a counter.
pub const SLOTS: usize = 12;
pub const COUNTED: usize = 12;
pub const COUNTERS: usize = 4;

#[derive(Default)]
pub struct Lexer {
    pub contexts: Contexts,
    /// The word before the last.
    earlier_word: u32,
    /// The last four bytes, at most, between the last word and this one.
    separator: u32,
}

pub struct Keys {
    pub slots: [u32; SLOTS],
    /// Roughly from the shortest context to the longest, which is the order to count them in.
    pub counted: [u32; COUNTED],
    pub counters: [u32; COUNTERS],
}

/// Makes every bit of a key depend on its context, and on that context's place in the list.
#[inline(always)]
fn keys_of<const N: usize>(mut contexts: [u32; N]) -> [u32; N] {
    for (place, context) in (0u32..).zip(&mut contexts) {
        let key = context.wrapping_add(place.wrapping_mul(0x3D4D_51CB)).wrapping_mul(0x2C92_77B5);
        *context = (key ^ key >> 15).wrapping_mul(0x9E37_79B1);
    }
    contexts
}

impl Lexer {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        let (was_in_word, last_word) = (self.contexts.word != 0, self.contexts.last_word);
        self.contexts.push(byte);
        let is_in_word = self.contexts.word != 0;
        self.earlier_word =
            select_unpredictable(was_in_word & !is_in_word, last_word, self.earlier_word);
        let before = select_unpredictable(was_in_word, 0, self.separator << 8);
        self.separator = select_unpredictable(is_in_word, self.separator, before | u32::from(byte));
    }

    #[inline(always)]
    pub fn keys(&self) -> Keys {
        let contexts = &self.contexts;
        let [
            order_2,
            order_3,
            order_4,
            order_6,
            word,
            in_line,
            syllables,
            in_long_shape,
            line,
            in_call,
        ] = contexts.for_slots();
        let [_, shape_and_quote, order_1] = contexts.for_counters();
        let shape = contexts.shape as u32;
        // Bit 5 of a letter is its case.
        let cases = order_2 & 0x2020;
        let syllable =
            select_unpredictable(contexts.syllable != 0, hash(contexts.syllable, cases), order_1);
        let two_words = hash(word, contexts.last_word);
        let after_word = hash(two_words, self.separator);
        Keys {
            slots: keys_of([
                order_2,
                order_3,
                order_4,
                order_6,
                word,
                in_line,
                syllables,
                in_long_shape,
                line,
                in_call,
                after_word,
                syllable,
            ]),
            counted: keys_of([
                order_1,
                order_2,
                order_3,
                syllable,
                hash(shape, order_1),
                word,
                hash(word, shape & 0xFF_FFFF),
                syllables,
                line,
                in_line,
                after_word,
                hash(two_words, self.earlier_word),
            ]),
            counters: keys_of([contexts.place() as u32, order_1, shape_and_quote, syllable]),
        }
    }
}
