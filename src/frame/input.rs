//! The bytes under a stream of frames, from an input that may stop at any of them.

use std::io::{ErrorKind, Read};

use crate::error::{Error, Result};

/// More than any header has, of a frame or of a block.
const MAX_HEADER_BYTES: usize = 32;

/// Keeps a header's bytes until all have come, so that its parser can simply start over.
pub struct Input<R> {
    pub inner: R,
    /// How many bytes have been read, but for those of an unfinished header.
    pub position: u64,
    header: [u8; MAX_HEADER_BYTES],
    arrived: usize,
    parsed: usize,
}

impl<R: Read> Input<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, position: 0, header: [0; MAX_HEADER_BYTES], arrived: 0, parsed: 0 }
    }

    /// Goes to the first byte of the header that is next, or was left unfinished.
    pub fn start_header(&mut self) {
        self.parsed = 0;
    }

    /// The header's next byte, or `None` at the end of the input.
    pub fn header_byte(&mut self) -> Result<Option<u8>> {
        if self.parsed == self.arrived {
            match read(&mut self.inner, &mut self.header[self.arrived..=self.arrived])? {
                0 => return Ok(None),
                _ => self.arrived += 1,
            }
        }
        self.parsed += 1;
        Ok(Some(self.header[self.parsed - 1]))
    }

    pub fn end_header(&mut self) {
        self.position += self.arrived as u64;
        self.arrived = 0;
    }

    /// Fills the start of `buffer`, and says how many bytes that is: at least one.
    pub fn payload_part(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let len = read(&mut self.inner, buffer)?;
        self.position += len as u64;
        if len == 0 { Err(Error::Truncated) } else { Ok(len) }
    }
}

fn read(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match input.read(buffer) {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => return Err(Error::Truncated),
            result => return result.map_err(Error::Read),
        }
    }
}
