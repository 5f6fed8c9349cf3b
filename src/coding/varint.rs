//! Numbers in seven bits a byte, low bits first. The top bit says that another byte follows.

use crate::error::{Error, Result};

const MAX_BYTES: u32 = 4;

pub fn write(mut value: usize, output: &mut Vec<u8>) {
    while value >= 0x80 {
        output.push(value as u8 | 0x80);
        value >>= 7;
    }
    output.push(value as u8);
}

pub fn read(next_byte: impl FnMut() -> Result<u8>) -> Result<usize> {
    read_up_to(MAX_BYTES, next_byte).map(|value| value as usize)
}

pub fn read_up_to(bytes: u32, mut next_byte: impl FnMut() -> Result<u8>) -> Result<u64> {
    let mut value = 0;
    for index in 0..bytes {
        let byte = next_byte()?;
        value |= u64::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Error::Damaged("a number is too long"))
}

/// Reads a number off the front of `bytes`.
pub fn take(bytes: &mut &[u8]) -> Result<usize> {
    read(|| bytes.split_off_first().copied().ok_or(Error::Damaged("a number is cut short")))
}
