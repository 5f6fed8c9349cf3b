//! The contexts.

use super::code::{g, h};
use super::is_line_break;

#[derive(Default)]
pub struct Contexts {
    bytes: u64,
    shape: u64,
    pub syllable: u32,
    last_syllable: u32,
    pub word: u32,
    pub last_word: u32,
    opening: u32,
    line: u32,
    brackets: [u32; 16],
    depth: usize,
    pub quote: u32,
}

impl Contexts {
    pub fn update(&mut self, byte: u8) {
        let (b, is_letter) = (u32::from(byte), byte.is_ascii_alphabetic() || byte > 127);
        if !is_letter || byte.is_ascii_uppercase() && (self.bytes as u8).is_ascii_lowercase() {
            if self.syllable != 0 {
                self.last_syllable = self.syllable;
            }
            self.syllable = 0;
        }
        if is_letter {
            self.syllable = h(self.syllable, byte.to_ascii_lowercase().into());
        }
        self.bytes = self.bytes << 8 | u64::from(byte);

        if is_letter || byte.is_ascii_digit() || byte == b'_' {
            if self.word == 0 {
                let other = if byte.is_ascii_uppercase() { b'A' } else { b'a' };
                self.shape =
                    self.shape << 8 | u64::from(if byte.is_ascii_digit() { b'0' } else { other });
                self.line = h(self.line, 1);
            }
            self.word = h(self.word, b);
            return;
        }
        if self.word != 0 {
            self.last_word = self.word;
        }
        if self.opening == 0 {
            self.opening = self.word;
        }
        self.word = 0;
        if byte == b' ' {
            return;
        }
        self.shape = self.shape << 8 | u64::from(byte);
        self.line = h(self.line, b);
        if self.opening == 0 {
            self.opening = b;
        }
        match byte {
            b'(' | b'[' | b'{' => {
                self.depth = (self.depth + 1) % 16;
                self.brackets[self.depth] = h(self.last_word, b).wrapping_mul(256) + b;
            }
            b')' | b']' | b'}' => self.depth = (self.depth + 15) % 16,
            b',' => self.brackets[self.depth] = self.brackets[self.depth].wrapping_add(256),
            b'"' | b'\'' | b'`' if self.quote == 0 => self.quote = b,
            b'"' | b'\'' | b'`' if self.quote == b => self.quote = 0,
            _ if is_line_break(byte) => (self.quote, self.opening, self.line) = (0, 0, 0),
            _ => {}
        }
    }

    pub fn b(&self, count: u32) -> u32 {
        (self.bytes % (1 << (8 * count))) as u32
    }

    pub fn s(&self, count: u32) -> u32 {
        (self.shape % (1 << (8 * count))) as u32
    }

    pub fn of_slots(&self) -> [u32; 10] {
        let [w, s] = [self.word, self.syllable].map(|it| if it == 0 { self.b(1) } else { it });
        let bracket = self.brackets[self.depth];
        [
            self.b(2),
            self.b(3),
            self.b(4),
            g(self.bytes << 16),
            w,
            h(h(w, self.opening), self.s(2)),
            h(s, self.last_syllable),
            h(w, g(self.shape << 16)),
            h(self.line, 256 * (bracket % 256) + self.b(1)),
            h(h(w, bracket), self.s(1)),
        ]
    }
}
