//! The fields of a tar's header block, in the forms of V7, POSIX ustar and GNU.

use std::ops::Range;

use crate::files::error::Cause;

pub const BLOCK_BYTES: usize = 512;

const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const SIZE: Range<usize> = 124..136;
const TIME: Range<usize> = 136..148;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const TARGET: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
/// Only in ustar. GNU's form has times and a sparse file's map here.
const PREFIX: Range<usize> = 345..500;

pub fn malformed(fault: &str) -> Cause {
    Cause::malformed("tar", fault)
}

pub struct Header {
    pub block: [u8; BLOCK_BYTES],
    /// Of the data that follows, unless a pax record says otherwise.
    pub size: u64,
}

impl Header {
    /// `None` unless it is a whole block with the right checksum.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let block: [u8; BLOCK_BYTES] = bytes.try_into().ok()?;
        let sum = |value: fn(&u8) -> i64| {
            let of = |bytes: &[u8]| bytes.iter().map(value).sum::<i64>();
            of(&block) - of(&block[CHECKSUM]) + of(b"        ")
        };
        let stated = number(&block[CHECKSUM]).filter(|&stated| stated != 0)?;
        // Some old tars summed signed bytes.
        if stated != sum(|&byte| byte.into()) && stated != sum(|&byte| (byte as i8).into()) {
            return None;
        }
        // Some writers give a hard link the size of its file, and no data.
        let size = if block[TYPE] == b'1' { 0 } else { number(&block[SIZE])?.try_into().ok()? };
        Some(Self { block, size })
    }

    pub fn type_flag(&self) -> u8 {
        self.block[TYPE]
    }

    pub fn name(&self) -> Vec<u8> {
        let is_ustar = self.block[MAGIC] == *b"ustar\0";
        match (text(&self.block[PREFIX]), text(&self.block[NAME])) {
            (prefix @ [_, ..], name) if is_ustar => [prefix, name].join(&b'/'),
            (_, name) => name.into(),
        }
    }

    pub fn target(&self) -> &[u8] {
        text(&self.block[TARGET])
    }

    pub fn mode(&self) -> Result<u32, Cause> {
        number(&self.block[MODE]).map(|mode| mode as u32).ok_or_else(|| malformed("a bad mode"))
    }

    pub fn seconds(&self) -> Result<i64, Cause> {
        number(&self.block[TIME]).ok_or_else(|| malformed("a bad time"))
    }
}

/// Up to the first NUL.
pub fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// In octal, or in GNU's base 256, which is two's complement after a marker bit. A blank field is 0.
pub fn number(field: &[u8]) -> Option<i64> {
    if let [first @ (0x80 | 0xFF), rest @ ..] = field {
        let append = |number: i64, &byte: &u8| number.checked_mul(256)?.checked_add(byte.into());
        return rest.iter().try_fold(-i64::from(*first == 0xFF), append);
    }
    let digits = text(field.strip_prefix(b"\0").unwrap_or(field)).trim_ascii_start();
    let append = |number: i64, digit: &u8| {
        matches!(digit, b'0'..=b'7').then(|| number * 8 + i64::from(digit - b'0'))
    };
    digits.iter().take_while(|byte| !byte.is_ascii_whitespace()).try_fold(0, append)
}
