//! Codes a content's position in the stream by a move-to-front list of where recent contents ended.
//!
//! Contents are sorted by kind and then by name, so one mostly starts where the last of its kind
//! ended.

use super::numbers::{self, Fields};
use crate::error::{Error, Result};

/// The highest code for a position.
pub const RECENT_ENDS: usize = 32;

/// Latest first.
#[derive(Default)]
pub struct Ends([u64; RECENT_ENDS]);

impl Ends {
    /// Takes out the end that was used, or else the oldest.
    fn note(&mut self, used: Option<usize>, end: u64) {
        self.0.copy_within(..used.unwrap_or(RECENT_ENDS - 1), 1);
        self.0[0] = end;
    }

    pub fn write(&mut self, position: u64, len: u64, output: &mut Vec<u8>) {
        let used = self.0.iter().position(|&end| end == position);
        output.push(used.map_or(0, |used| used as u8 + 1));
        if used.is_none() {
            numbers::write_step(position, self.0[0], output);
        }
        self.note(used, position + len);
    }

    /// The position for a `code` that was taken off `fields`, of `len` bytes within `stream_len`.
    pub fn read(
        &mut self,
        code: usize,
        fields: &mut Fields<'_>,
        len: u64,
        stream_len: u64,
    ) -> Result<u64> {
        let used = code.checked_sub(1);
        let position = used.map_or_else(|| fields.step_from(self.0[0]), |used| Ok(self.0[used]))?;
        if position.saturating_add(len) > stream_len {
            return Err(Error::Damaged("a member claims more than the blocks hold"));
        }
        self.note(used, position + len);
        Ok(position)
    }
}
