//! Numbers of up to 64 bits as varints, and the other fields that the index is made of.

use crate::error::{Error, Result};

const CUT_SHORT: Error = Error::Damaged("a field is cut short");

pub fn write(mut value: u64, output: &mut Vec<u8>) {
    while value >= 0x80 {
        output.push(value as u8 | 0x80);
        value >>= 7;
    }
    output.push(value as u8);
}

/// How far `value` is from `base`, with the sign in the lowest bit.
pub fn step(value: u64, base: u64) -> u64 {
    let step = value.wrapping_sub(base) as i64;
    (step << 1 ^ step >> 63) as u64
}

pub fn after_step(base: u64, step: u64) -> u64 {
    base.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg())
}

pub fn write_step(value: u64, base: u64, output: &mut Vec<u8>) {
    write(step(value, base), output);
}

pub fn write_string(text: &[u8], output: &mut Vec<u8>) {
    output.extend(text.iter().chain(&[0]));
}

/// Takes fields off the front of some bytes.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or(CUT_SHORT)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N)?.try_into().expect("the length was asked for"))
    }

    pub fn until_nul(&mut self) -> Result<&'a [u8]> {
        let len = memchr::memchr(0, self.0).ok_or(CUT_SHORT)?;
        Ok(&self.bytes(len + 1)?[..len])
    }

    #[inline]
    pub fn number(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let Some(&byte) = self.0.split_off_first() else { return Err(CUT_SHORT) };
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 && (shift < 63 || byte < 2) {
                return Ok(value);
            }
        }
        Err(Error::Damaged("a number is too long"))
    }

    #[inline]
    pub fn at_most(&mut self, most: usize) -> Result<usize> {
        match self.number()? {
            number if number <= most as u64 => Ok(number as usize),
            _ => Err(Error::Damaged("the index claims an impossible size")),
        }
    }

    /// A count of things that each take a byte or more of what is left.
    pub fn count(&mut self) -> Result<usize> {
        self.at_most(self.0.len())
    }

    pub fn step_from(&mut self, base: u64) -> Result<u64> {
        Ok(after_step(base, self.number()?))
    }

    pub fn end(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::Damaged("the index has stray bytes")) }
    }
}
