//! Output into memory that the caller owns.

use crate::error::{Error, Result};

pub struct SliceOutput<'a> {
    buffer: &'a mut [u8],
    /// How much of it is filled.
    pub len: usize,
}

impl<'a> SliceOutput<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let capacity = self.buffer.len();
        let room = self.buffer[self.len..].get_mut(..bytes.len());
        room.ok_or(Error::BufferTooSmall { capacity })?.copy_from_slice(bytes);
        self.len += bytes.len();
        Ok(())
    }
}
