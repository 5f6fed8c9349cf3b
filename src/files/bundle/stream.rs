//! A buffered input that can be looked ahead in, and that stops at a limit.

use std::io::{self, BufRead, ErrorKind, Read};

use crate::files::error::Cause;

/// Tars' headers and padding, and members that are left out, are read and not packed. They may
/// take as much as the limit on what is packed, and this much more.
pub const SLACK_BYTES: u64 = 16 << 20;
const BUFFER_BYTES: usize = 128 << 10;

pub struct Stream<R> {
    input: R,
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
    /// How many bytes have come from the input.
    taken: u64,
    limit: Option<u64>,
}

impl<R: Read> Stream<R> {
    /// `limit` is the one on the size of the members that are packed.
    pub fn new(input: R, limit: Option<u64>) -> Self {
        Self { input, buffer: vec![0; BUFFER_BYTES].into(), start: 0, end: 0, taken: 0, limit }
    }

    pub fn position(&self) -> u64 {
        self.taken - (self.end - self.start) as u64
    }

    /// The next `len` bytes, or fewer at the input's end or the buffer's.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        let len = len.min(BUFFER_BYTES);
        if self.end - self.start < len {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            while self.end < len && self.read_more()? {}
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }

    fn read_more(&mut self) -> io::Result<bool> {
        let len = loop {
            match self.input.read(&mut self.buffer[self.end..]) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        (self.end, self.taken) = (self.end + len, self.taken + len as u64);
        match self.limit {
            Some(limit) if self.taken.saturating_sub(SLACK_BYTES) / 2 > limit => {
                Err(io::Error::other(Cause::from(crate::error::Error::TooLarge { limit })))
            }
            _ => Ok(len > 0),
        }
    }

    /// Passes over `len` bytes, and says whether there were as many.
    pub fn skip(&mut self, mut len: u64) -> io::Result<bool> {
        while len > 0 {
            let step = len.min(self.fill_buf()?.len() as u64);
            if step == 0 {
                return Ok(false);
            }
            self.consume(step as usize);
            len -= step;
        }
        Ok(true)
    }
}

impl<R: Read> BufRead for Stream<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)?;
        Ok(&self.buffer[self.start..self.end])
    }

    fn consume(&mut self, len: usize) {
        self.start = self.end.min(self.start + len);
    }
}

impl<R: Read> Read for Stream<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
