//! Bits in DEFLATE's order, lowest first.

use std::io::{self, BufRead, ErrorKind};

pub struct BitReader<R> {
    bytes: io::Bytes<R>,
    taken_bytes: u64,
    bits: u64,
    count: u32,
}

impl<R: BufRead> BitReader<R> {
    pub fn new(input: R) -> Self {
        Self { bytes: input.bytes(), taken_bytes: 0, bits: 0, count: 0 }
    }

    /// How many bytes have been used, wholly or in part. It has read a few more.
    pub fn used_bytes(&self) -> u64 {
        self.taken_bytes - u64::from(self.count / 8)
    }

    /// The next 16 bits, with zeros past the end.
    #[inline]
    pub fn peek(&mut self) -> io::Result<u16> {
        if self.count < u16::BITS {
            self.refill()?;
        }
        Ok(self.bits as u16)
    }

    fn refill(&mut self) -> io::Result<()> {
        while self.count <= u64::BITS - 8
            && let Some(byte) = self.bytes.next()
        {
            self.bits |= u64::from(byte?) << self.count;
            self.count += 8;
            self.taken_bytes += 1;
        }
        Ok(())
    }

    #[inline]
    pub fn skip(&mut self, count: u32) -> io::Result<()> {
        self.count = self.count.checked_sub(count).ok_or(ErrorKind::UnexpectedEof)?;
        self.bits >>= count;
        Ok(())
    }

    /// At most 16 bits.
    #[inline]
    pub fn read(&mut self, count: u32) -> io::Result<u16> {
        let bits = u32::from(self.peek()?) & ((1 << count) - 1);
        self.skip(count).map(|()| bits as u16)
    }

    /// The bits up to the next whole byte.
    pub fn padding(&mut self) -> io::Result<u8> {
        self.read(self.count % 8).map(|bits| bits as u8)
    }
}

#[derive(Default)]
pub struct BitWriter {
    pub bytes: Vec<u8>,
    bits: u64,
    count: u32,
}

impl BitWriter {
    /// At most 16 bits.
    #[inline]
    pub fn write(&mut self, bits: u16, count: u32) {
        self.bits |= (u64::from(bits) & ((1 << count) - 1)) << self.count;
        self.count += count;
        if self.count >= u32::BITS {
            self.bytes.extend((self.bits as u32).to_le_bytes());
            self.bits >>= u32::BITS;
            self.count -= u32::BITS;
        }
    }

    /// Fills the last byte with the low bits of `padding`. All that was written is then in `bytes`.
    pub fn pad(&mut self, padding: u8) {
        self.write(padding.into(), self.count.wrapping_neg() % 8);
        self.bytes.extend(&self.bits.to_le_bytes()[..self.count as usize / 8]);
        (self.bits, self.count) = (0, 0);
    }
}
