//! The plain sheet: `"token" count` lines and nothing else.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::IdInput;
use super::lines::Lines;
use super::quoting::{Quoted, legacy_byte};
use crate::coding::vocabulary::Vocabulary;
use crate::error::Result;
use crate::id::ModelId;

/// Each token once, in byte order, with all 256 single bytes among them.
pub struct PlainSheet {
    pub tokens: Vocabulary,
    pub counts: Vec<u64>,
}

impl PlainSheet {
    pub const MAX_TOKENS: usize = 1_000_000;
    pub const MAX_TOKEN_BYTES: usize = 1024;

    pub fn new(mut counts: BTreeMap<Vec<u8>, u64>) -> Self {
        for byte in 0..=u8::MAX {
            counts.entry(vec![byte]).or_default();
        }
        Self { tokens: counts.keys().collect(), counts: counts.into_values().collect() }
    }

    pub(super) fn parse(mut lines: Lines<'_>) -> Result<Self> {
        let mut counts = BTreeMap::<Vec<u8>, u64>::new();
        let (mut listed, mut buffer) = (0, Vec::new());
        while let Some(line) = lines.next() {
            let line = lines.token_line(line)?;
            let [count] = line.numbers;
            let token = match legacy_byte(line.quoted) {
                Some(byte) => vec![byte],
                None => lines.token(&line, &mut buffer)?.to_vec(),
            };
            listed += 1;
            lines.at_most(Self::MAX_TOKENS, listed, "tokens")?;
            lines.at_most(Self::MAX_TOKEN_BYTES, token.len(), "bytes in a token")?;
            let total = counts.entry(token).or_default();
            let sum = total.checked_add(count);
            *total = sum.ok_or_else(|| lines.fault("the token's counts overflow 64 bits"))?;
        }
        Ok(Self::new(counts))
    }

    pub fn id(&self) -> ModelId {
        let mut input = IdInput::default();
        for (index, &count) in self.counts.iter().enumerate() {
            input.token(&self.tokens, index);
            input.numbers(&[count]);
        }
        input.finish()
    }
}

impl fmt::Display for PlainSheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries: Vec<_> = self.tokens.iter().zip(&self.counts).collect();
        entries.sort_by_key(|&(_, count)| Reverse(count));
        for (token, &count) in entries {
            if count > 0 || matches!(token, [0x07..=b'\r' | b' '..=b'~']) {
                writeln!(f, "{} {count}", Quoted(token))?;
            }
        }
        Ok(())
    }
}
