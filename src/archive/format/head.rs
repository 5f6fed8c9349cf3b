//! The start of a chunk, by which a scan tells where one may lie.

use super::chunk::{ADAPTIVE, CHECKSUM_BYTES, DEFLATE, MAX_OVERHEAD, STORED};
use super::numbers::Fields;
use crate::methods::mixing::MAX_TEXT_BYTES;

/// The last that a block may be coded by.
const LAST_METHOD: u8 = 7;

/// What a chunk says of itself. No checksum has vouched for it.
#[derive(Clone, Copy)]
pub struct Head {
    method: u8,
    payload_len: u64,
    pub text_len: u64,
    /// Of the whole chunk.
    pub len: u64,
}

impl Head {
    pub fn parse(start: &[u8]) -> Option<Self> {
        let mut fields = Fields(start);
        let [method] = fields.array().ok()?;
        let (payload_len, text_len) = (fields.number().ok()?, fields.number().ok()?);
        let len =
            payload_len.checked_add((start.len() - fields.0.len()) as u64 + CHECKSUM_BYTES)?;
        Some(Self { method, payload_len, text_len, len })
    }

    /// Whether a chunk that [is usual](Self::is_usual) can start with these bytes.
    pub fn may_start([method, length]: [u8; 2]) -> bool {
        matches!(method, STORED | DEFLATE | ADAPTIVE..=LAST_METHOD) && length != 0
    }

    /// Whether a writer makes such a one. Few among random bytes are.
    pub fn is_usual(self) -> bool {
        let is_in_proportion = match self.method {
            STORED => self.payload_len == self.text_len,
            // A history is coded even where that saves nothing.
            ADAPTIVE => self.payload_len / 2 < self.text_len.saturating_add(MAX_OVERHEAD as u64),
            DEFLATE | ADAPTIVE..=LAST_METHOD => self.payload_len < self.text_len,
            _ => false,
        };
        is_in_proportion && self.payload_len > 0 && self.text_len <= 8 * MAX_TEXT_BYTES as u64
    }

    pub fn is_stored(self) -> bool {
        self.method == STORED
    }

    pub fn is_deflated(self) -> bool {
        self.method == DEFLATE
    }

    pub fn is_adaptive(self) -> bool {
        self.method == ADAPTIVE
    }

    pub fn needs_no_model(self) -> bool {
        self.is_stored() || self.is_deflated()
    }

    /// A history has no checksum of its text.
    pub fn is_history(self, checksums: [u8; CHECKSUM_BYTES as usize]) -> bool {
        self.is_adaptive() && checksums.starts_with(&[0; 4])
    }

    /// Its text's length, if a block can have that.
    pub fn block_len(self) -> Option<u32> {
        (1..=MAX_TEXT_BYTES as u64).contains(&self.text_len).then_some(self.text_len as u32)
    }
}
