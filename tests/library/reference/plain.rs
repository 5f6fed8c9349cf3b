//! Method 2: the tokens of a plain sheet, in one Huffman code.

use std::collections::BTreeMap;

use super::huffman::Code;
use super::input::Bits;

const CODE_LIMIT: usize = 24;

pub struct Model {
    tokens: Vec<Vec<u8>>,
    code: Code,
}

impl Model {
    pub fn new(list: BTreeMap<Vec<u8>, u64>) -> Self {
        let (tokens, counts): (Vec<_>, Vec<_>) = list.into_iter().unzip();
        Self { tokens, code: Code::new(&counts, CODE_LIMIT) }
    }

    pub fn decode(&self, payload: &[u8], length: usize) -> Option<Vec<u8>> {
        let mut bits = Bits::new(payload);
        let mut text = Vec::new();
        while text.len() < length {
            text.extend(&self.tokens[self.code.read(&mut bits)?]);
        }
        bits.finish()?;
        Some(text)
    }
}
