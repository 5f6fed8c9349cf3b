//! Reads a sheet line by line, and knows where a fault is.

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

    /// The number of the line last read.
    pub fn number(&self) -> usize {
        self.number.max(1)
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        Error::Sheet { line: self.number(), cause: cause.into() }
    }

    /// Fills `numbers` from `fields`, which must hold that many and nothing else.
    pub fn numbers(&self, mut fields: &[u8], numbers: &mut [u64]) -> Result<()> {
        let expected = numbers.len();
        let malformed = || match expected {
            1 => self.fault("expected one whole number"),
            _ => self.fault(format!("expected {expected} whole numbers")),
        };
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

    /// Splits a token's line into what is between its outer quotes, and what follows them.
    pub fn split_token(&self, line: &'a [u8]) -> Result<(&'a [u8], &'a [u8])> {
        match (line.first(), line.iter().rposition(|&byte| byte == b'"')) {
            (Some(b'"'), Some(close @ 2..)) => Ok((&line[1..close], &line[close + 1..])),
            _ => Err(self.fault("expected a token in quotes, then its count")),
        }
    }

    /// Refuses a quantity that is past its limit.
    pub fn at_most(&self, limit: usize, found: usize, what: &str) -> Result<()> {
        if found <= limit {
            Ok(())
        } else {
            Err(self.fault(format!("past the limit of {limit} {what}")))
        }
    }
}
