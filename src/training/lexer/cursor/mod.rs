//! A place in a text, and the comments and strings found before it.
//!
//! It holds every lexer to linear time and a shallow stack: looking ahead and going back use up
//! fuel, and with none left, or nested too deeply, the rest of the text is skipped.

mod literal;

use super::{Source, scan};

/// How many times over a text may be read.
const FUEL_A_BYTE: usize = 32;
const LEAST_FUEL: usize = 1 << 16;
const MOST_DEPTH: u32 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Comment,
    String,
    /// It may be a comment, a string or code.
    Either,
}

/// The inside of a comment or string.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: u32,
    pub end: u32,
    pub kind: Kind,
}

pub struct Cursor<'a> {
    source: Source<'a>,
    at: usize,
    spans: Vec<Span>,
    fuel: usize,
    depth: u32,
    guess: bool,
    has_guessed: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(source: Source<'a>, guess: bool) -> Self {
        let fuel = LEAST_FUEL + FUEL_A_BYTE * source.text.len();
        Self { source, at: 0, spans: Vec::new(), fuel, depth: 0, guess, has_guessed: false }
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    pub fn has_guessed(&self) -> bool {
        self.has_guessed
    }

    /// Answers a question that the text leaves open. It is then read again, with the other answer.
    pub fn guess(&mut self) -> bool {
        self.has_guessed = true;
        self.guess
    }

    /// A cursor for another reading, of this text or a translation, to [`Self::adopt`] afterwards.
    pub fn fork<'b>(&self, text: &'b [u8]) -> Cursor<'b> {
        Cursor::new(Source { text, is_cut: self.source.is_cut }, self.guess)
    }

    pub fn adopt(&mut self, fork: &Cursor<'_>, place: impl Fn(Span) -> Span) {
        self.has_guessed |= fork.has_guessed;
        self.spans.extend(fork.spans.iter().copied().map(place));
    }

    pub fn before(&self) -> &'a [u8] {
        &self.source.text[..self.at]
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.source.text[self.at..]
    }

    pub fn is_at_line_start(&self) -> bool {
        matches!(self.before(), [] | [.., b'\n'])
    }

    /// Whether only blanks come before it on its line.
    pub fn is_first_on_line(&self) -> bool {
        self.before().iter().rfind(|byte| !b" \t".contains(byte)).is_none_or(|&byte| byte == b'\n')
    }

    /// Takes code.
    pub fn take(&mut self, len: usize) -> &'a [u8] {
        let taken = &self.rest()[..len.min(self.rest().len())];
        self.at += taken.len();
        taken
    }

    pub fn skip(&mut self, len: usize) {
        self.take(len);
    }

    pub fn eat(&mut self, code: &str) -> bool {
        self.rest().starts_with(code.as_bytes()) && self.take(code.len()).len() == code.len()
    }

    /// Takes a word, or else one byte.
    pub fn word(&mut self) -> &'a [u8] {
        self.take(scan::word(self.rest()).len().max(1))
    }

    /// Takes tokens to the end of the text.
    pub fn each(&mut self, mut token: impl FnMut(&mut Self)) {
        while !self.rest().is_empty() {
            token(self);
        }
    }

    /// Takes tokens up to one of `stops` outside brackets. Returns whether there is one.
    pub fn code_until(&mut self, stops: &[u8], mut token: impl FnMut(&mut Self)) -> bool {
        let mut open = 0usize;
        while let Some(first) = self.rest().first() {
            match first {
                _ if open == 0 && stops.contains(first) => return true,
                b'(' | b'[' | b'{' => open += 1,
                b')' | b']' | b'}' => open = open.saturating_sub(1),
                _ => {}
            }
            token(self);
        }
        false
    }

    fn spend(&mut self, fuel: usize) {
        self.fuel = self.fuel.saturating_sub(fuel);
        if self.fuel == 0 {
            self.hide(Kind::Either, usize::MAX);
        }
    }

    /// As much of the rest as `measure` gives, without taking it.
    pub fn ahead(&mut self, measure: impl FnOnce(&[u8]) -> usize) -> &'a [u8] {
        let len = measure(self.rest());
        self.spend(len);
        self.rest().get(..len).unwrap_or_default()
    }

    fn mark(&mut self, kind: Kind, start: usize, end: usize) {
        self.spans.push(Span { start: start as u32, end: end as u32, kind });
    }

    /// Takes the inside of a comment or string.
    pub fn hide(&mut self, kind: Kind, len: usize) {
        let start = self.at;
        self.skip(len);
        self.mark(kind, start, self.at);
    }

    /// Leaves out as much as `measure` gives, whatever it is then read as.
    pub fn doubt(&mut self, measure: impl FnOnce(&[u8]) -> usize) {
        let len = self.ahead(measure).len();
        self.mark(Kind::Either, self.at, self.at + len);
    }

    pub fn hide_line(&mut self, kind: Kind, opener: usize) {
        self.skip(opener);
        self.hide(kind, scan::line(self.rest()));
    }

    /// Takes a literal of one character, which counts as code.
    pub fn character(&mut self) {
        let len = scan::character(self.rest(), 1);
        self.skip(len.unwrap_or(1));
        if len.is_none() {
            self.doubt(scan::line);
        }
    }

    /// Takes a name in backticks, in which quotes and slashes open nothing.
    pub fn quoted_name(&mut self) {
        self.skip(1);
        let name = self.ahead(|rest| scan::run(rest, |byte| byte != b'`' && byte != b'\n').len());
        if self.rest().get(name.len()) == Some(&b'`') {
            self.skip(name.len() + 1);
        }
    }

    /// Goes back if `read` fails. All recursion passes through here.
    pub fn attempt(&mut self, read: impl FnOnce(&mut Self) -> bool) -> bool {
        let (at, spans) = (self.at, self.spans.len());
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            self.fuel = 0;
        }
        let is_read = self.fuel > 0 && read(self);
        self.depth -= 1;
        if !is_read {
            let is_at_cut = self.source.is_cut && self.rest().is_empty();
            let wasted = if is_at_cut { usize::MAX } else { self.at - at };
            self.at = at;
            self.spans.truncate(spans);
            self.spend(wasted);
        }
        is_read
    }

    /// Reads the next `len` bytes as if the text ended after them.
    pub fn within(&mut self, len: usize, read: impl FnOnce(&mut Self)) {
        let (whole, end) = (self.source, self.at + len.min(self.rest().len()));
        self.source = Source { text: &whole.text[..end], is_cut: false };
        read(self);
        (self.source, self.at) = (whole, end);
        self.spend(0);
    }
}
