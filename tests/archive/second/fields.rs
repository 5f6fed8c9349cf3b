//! The kinds of field. Each gives `None` past the end.

use zlib_rs::{Inflate, InflateFlush, Status};

/// Lets `?` refuse input that breaks a rule.
pub fn require(rule_holds: bool) -> Option<()> {
    rule_holds.then_some(())
}

pub fn stepped(number: u64, step: u64) -> u64 {
    match step % 2 {
        0 => number.wrapping_add(step / 2),
        _ => number.wrapping_sub(step / 2 + 1),
    }
}

/// The bytes not yet read.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn take(&mut self, count: u64) -> Option<&'a [u8]> {
        self.0.split_off(..count as usize)
    }

    pub fn fixed(&mut self, size: u64) -> Option<u64> {
        Some(self.take(size)?.iter().rfold(0, |value, &byte| value * 256 + u64::from(byte)))
    }

    pub fn varint(&mut self) -> Option<u64> {
        let size = self.0.iter().take(10).position(|&byte| byte < 128)? + 1;
        let digits = self.take(size as u64)?.iter();
        digits.rfold(0, |value, &byte| value * 128 + u128::from(byte % 128)).try_into().ok()
    }

    pub fn step_from(&mut self, number: u64) -> Option<u64> {
        Some(stepped(number, self.varint()?))
    }

    /// The position of `size` bytes, whose code has been read.
    pub fn position(&mut self, code: u64, size: u64, ends: &mut Vec<u64>) -> Option<u64> {
        let (position, used) = match code as usize {
            0 => (self.step_from(ends[0])?, 31),
            number => (*ends.get(number - 1)?, number - 1),
        };
        ends.remove(used);
        ends.insert(0, position.checked_add(size)?);
        Some(position)
    }

    pub fn string(&mut self) -> Option<&'a [u8]> {
        let string = self.take(self.0.iter().position(|&byte| byte == 0)? as u64)?;
        self.take(1).map(|_| string)
    }

    /// An offset and a length, or none.
    pub fn place(&mut self) -> Option<Option<(u64, u64)>> {
        Some(match self.varint()? {
            0 => None,
            length => Some((self.varint()?, length)),
        })
    }
}

pub fn inflate(payload: &[u8], length: u64) -> Option<Vec<u8>> {
    let (mut stream, mut text) = (Inflate::new(false, 15), vec![0; length as usize]);
    let status = stream.decompress(payload, &mut text, InflateFlush::Finish).ok()?;
    let is_used_up = (stream.total_in(), stream.total_out()) == (payload.len() as u64, length);
    require(status == Status::StreamEnd && is_used_up).map(|()| text)
}
