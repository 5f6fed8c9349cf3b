//! Readers of bytes and of bit strings. Both give `None` past the end.

use zlib_rs::{Inflate, InflateFlush, Status};

use super::require;

/// The bytes not yet read.
pub struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn byte(&mut self) -> Option<u8> {
        Some(self.take(1)?[0])
    }

    pub fn u32(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.take(4)?.try_into().ok()?))
    }

    pub fn varint(&mut self) -> Option<usize> {
        self.varint_of(4)
    }

    pub fn varint_of(&mut self, most_bytes: usize) -> Option<usize> {
        let mut value = 0;
        for shift in (0..7 * most_bytes).step_by(7) {
            let byte = self.byte()?;
            value |= usize::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// Reads one raw DEFLATE stream that holds at most `limit` bytes.
    pub fn inflate(&mut self, limit: usize) -> Option<Vec<u8>> {
        let mut inflater = Inflate::new(false, 15);
        let mut output = vec![0; limit];
        let status = inflater.decompress(self.0, &mut output, InflateFlush::Finish).ok()?;
        require(status == Status::StreamEnd)?;
        self.take(inflater.total_in() as usize)?;
        output.truncate(inflater.total_out() as usize);
        Some(output)
    }
}

pub struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn read(&mut self, width: usize) -> Option<usize> {
        let mut value = 0;
        for _ in 0..width {
            let byte = self.bytes.get(self.position / 8)?;
            value = 2 * value + usize::from((byte >> (7 - self.position % 8)) & 1);
            self.position += 1;
        }
        Some(value)
    }

    pub fn gamma(&mut self) -> Option<usize> {
        let mut zeros = 0;
        while self.read(1)? == 0 {
            zeros += 1;
        }
        require(zeros < 24)?;
        Some(1 << zeros | self.read(zeros)?)
    }

    /// A bit string must end in its last byte.
    pub fn finish(self) -> Option<()> {
        require(self.position.div_ceil(8) == self.bytes.len())
    }
}
