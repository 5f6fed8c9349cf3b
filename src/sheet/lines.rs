//! Reads a sheet line by line, and knows where a fault is.

use super::quoting::unquote;
use super::token_line::TokenLine;
use super::usual;
use crate::error::{Error, Result};

/// The lines that are not blank, without the white space around them.
#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a [u8],
    number: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        while !self.rest.is_empty() {
            let end = memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len());
            let (line, rest) = self.rest.split_at(end);
            self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
            self.number += 1;
            if let line @ [_, ..] = line.trim_ascii() {
                return Some(line);
            }
        }
        None
    }
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text, number: 0 }
    }

    /// How many line ends a text has.
    pub fn count_in(text: &[u8]) -> usize {
        memchr::memchr2_iter(b'\n', b'\r', text).count()
            - memchr::memmem::find_iter(text, b"\r\n").count()
    }

    /// What has not been read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The number of the line last read.
    pub fn number(&self) -> usize {
        self.number.max(1)
    }

    #[cold]
    pub fn fault(&self, cause: impl Into<String>) -> Error {
        Error::Sheet { line: self.number(), cause: cause.into() }
    }

    /// Fills `numbers` from `fields`, which must hold that many and nothing else.
    pub fn numbers(&self, mut fields: &[u8], mut numbers: &mut [u64]) -> Result<()> {
        let expected = numbers.len();
        let malformed = || match expected {
            1 => self.fault("expected one whole number"),
            _ => self.fault(format!("expected {expected} whole numbers")),
        };
        usual::leading_numbers(&mut fields, &mut numbers);
        for number in numbers {
            fields = fields.trim_ascii_start();
            if !fields.first().is_some_and(u8::is_ascii_digit) {
                return Err(malformed());
            }
            *number = 0;
            while let [digit @ b'0'..=b'9', rest @ ..] = fields {
                let next =
                    number.checked_mul(10).and_then(|n| n.checked_add((digit - b'0').into()));
                *number = next.ok_or_else(|| self.fault("a count overflows 64 bits"))?;
                fields = rest;
            }
        }
        if fields.is_empty() { Ok(()) } else { Err(malformed()) }
    }

    /// Takes a line apart into a token and `N` numbers.
    pub fn token_line<const N: usize>(&self, line: &'a [u8]) -> Result<TokenLine<'a, N>> {
        let (Some(b'"'), Some(close @ 2..)) = (line.first(), memchr::memrchr(b'"', line)) else {
            return Err(self.fault("expected a token in quotes, then its count"));
        };
        let (quoted, mut numbers) = (&line[1..close], [0; N]);
        self.numbers(&line[close + 1..], &mut numbers)?;
        Ok(TokenLine {
            quoted,
            is_literal: memchr::memchr2(b'"', b'\\', quoted).is_none(),
            numbers,
        })
    }

    /// Reads the next line only if it is a token's in the usual form, which is much faster.
    #[inline(always)]
    pub fn usual_token_line<const N: usize>(&mut self) -> Option<TokenLine<'a, N>> {
        let (line, len) = usual::token_line(self.rest.first_chunk()?)?;
        (self.rest, self.number) = (&self.rest[len + 1..], self.number + 1);
        Some(line)
    }

    /// The bytes of a line's token. `buffer` holds them if need be.
    #[inline(always)]
    pub fn token<'b, const N: usize>(
        &self,
        line: &TokenLine<'b, N>,
        buffer: &'b mut Vec<u8>,
    ) -> Result<&'b [u8]> {
        if line.is_literal {
            return Ok(line.quoted);
        }
        unquote(line.quoted, buffer).map_err(|cause| self.fault(cause))?;
        Ok(buffer)
    }

    /// Refuses a quantity that is past its limit.
    #[inline]
    pub fn at_most(&self, limit: usize, found: usize, what: &str) -> Result<()> {
        if found <= limit {
            Ok(())
        } else {
            Err(self.fault(format!("past the limit of {limit} {what}")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_read_as_its_words_are() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mut found = vec![0; random.usize(1..80)];
            let number = |_| (random.u32(..) >> random.u32(4..32)).to_string();
            let mut row = Vec::from_iter(found.iter().map(number)).join(" ").into_bytes();
            let index = random.usize(1..=row.len()) - 1;
            row[index] = random.choice([row[index], b' ', b'\t', b'0', b':']).unwrap();
            let words = str::from_utf8(&row).unwrap().split_ascii_whitespace();
            let expected: Option<Vec<u64>> = words.map(|word| word.parse().ok()).collect();
            let expected = expected.filter(|numbers| numbers.len() == found.len());
            let read = Lines::new(b"").numbers(row.trim_ascii(), &mut found);
            assert_eq!(read.ok().map(|()| found), expected);
        }
    }

    #[test]
    fn the_fast_path_reads_a_line_as_the_plain_one_does_or_not_at_all() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut taken = 0;
        for _ in 0..50_000 {
            let token = "a 1\\\"".chars().cycle().skip(random.usize(..5)).take(random.usize(..3));
            let token = token.collect::<String>().repeat(random.usize(..30));
            let [a, b] = [(); 2].map(|()| random.u32(..) >> random.u32(..32));
            let mut text = format!("\"{token}\" {a} {b}\n{:80}", "").into_bytes();
            let index = random.usize(..text.len());
            text[index] =
                random.choice([text[index], b' ', b'"', b'0', b':', b'\r', b'\n', 0xB0]).unwrap();

            let (mut fast, mut plain) = (Lines::new(&text), Lines::new(&text));
            if let Some(found) = fast.usual_token_line::<2>() {
                let line = plain.next().unwrap();
                assert_eq!(found, plain.token_line(line).unwrap());
                assert_eq!((fast.rest, fast.number), (plain.rest, plain.number));
                taken += 1;
            }
        }
        assert!(taken > 10_000, "{taken}");
    }
}
