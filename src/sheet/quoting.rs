//! Tokens between quotes, in ASCII.

use std::fmt;

/// Each byte that has an escape of one letter, and that letter.
const ESCAPES: [(u8, u8); 9] = [
    (b'\n', b'n'),
    (b'"', b'"'),
    (b'\t', b't'),
    (b'\\', b'\\'),
    (b'\r', b'r'),
    (0x07, b'a'),
    (0x08, b'b'),
    (0x0B, b'v'),
    (0x0C, b'f'),
];

/// By letter: the byte that it stands for after a backslash, or 0.
const UNESCAPED: [u8; 256] = {
    let (mut bytes, mut index) = ([0; 256], 0);
    while index < ESCAPES.len() {
        bytes[ESCAPES[index].1 as usize] = ESCAPES[index].0;
        index += 1;
    }
    bytes
};

/// Shows a token as a sheet does.
pub struct Quoted<'a>(pub &'a [u8]);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("\"")?;
        for &byte in self.0 {
            match ESCAPES.iter().find(|escape| escape.0 == byte) {
                Some(&(_, letter)) => write!(f, "\\{}", char::from(letter))?,
                None if matches!(byte, b' '..=b'~') => write!(f, "{}", char::from(byte))?,
                None => write!(f, "\\x{byte:02x}")?,
            }
        }
        f.write_str("\"")
    }
}

/// Replaces `token` with the bytes that the text between a token's quotes stands for.
pub fn unquote(mut quoted: &[u8], token: &mut Vec<u8>) -> Result<(), &'static str> {
    const BAD_HEX: &str = "\\x takes two hex digits";
    let hex = |digit: u8| char::from(digit).to_digit(16).ok_or(BAD_HEX);
    token.clear();
    loop {
        let (byte, rest) = match *quoted {
            [] => return Ok(()),
            [byte, ref rest @ ..] if byte != b'\\' && byte != b'"' => (byte, rest),
            [b'\\', b'x', high, low, ref rest @ ..] => ((hex(high)? << 4 | hex(low)?) as u8, rest),
            [b'\\', b'x', ..] => return Err(BAD_HEX),
            [b'\\', letter, ref rest @ ..] => match UNESCAPED[usize::from(letter)] {
                0 => return Err("the token has an unknown escape"),
                byte => (byte, rest),
            },
            _ => return Err("a quote or backslash in a token must be escaped"),
        };
        token.push(byte);
        quoted = rest;
    }
}

/// The byte that a whole token stands for, if it has a form that only older tools write.
pub fn legacy_byte(quoted: &[u8]) -> Option<u8> {
    match quoted {
        [byte @ (b'"' | b'\\')] => Some(*byte),
        [b'\\', b'x', digits @ ..] if digits.len() != 2 && digits.len() <= 3 => {
            let decimal = str::from_utf8(digits).ok()?;
            digits.iter().all(u8::is_ascii_digit).then(|| decimal.parse().ok())?
        }
        _ => None,
    }
}
