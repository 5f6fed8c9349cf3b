//! How corrections are spelled. They are whole bytes, and count from the miss before, so that those
//! of two releases share long stretches, which the archive stores once.

use std::io::{self, BufRead, ErrorKind};

use super::block::{MAX_MATCH, MIN_MATCH, Token, WINDOW_BYTES};
use crate::error::Error;

/// The bits of the byte that starts a block's corrections. The lowest three are DEFLATE's own.
pub const IS_LAST: u8 = 1;
pub const CODING_SHIFT: u8 = 1;
pub const HAS_PARSE: u8 = 1 << 3;
pub const TAKES_ALL: u8 = 1 << 4;
pub const HAS_MISSES: u8 = 1 << 5;
pub const HAS_TREES: u8 = 1 << 6;
pub const HAS_PADDING: u8 = 1 << 7;

/// Stands in place of that byte, and before it: the encoder forgot its window here.
pub const FORGETS: u8 = 3 << CODING_SHIFT;

const LITERAL: u64 = 0;
const SPELLED: u64 = 1;
const FIRST_CHOICE: u64 = 2;

pub fn invalid(fault: &'static str) -> io::Error {
    Error::Damaged(fault).into()
}

/// What is wrong with the bytes, if they were at fault and not the reading or writing of them.
pub fn fault_of(error: &io::Error) -> Option<&'static str> {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(&Error::Damaged(fault)) => Some(fault),
        _ => (error.kind() == ErrorKind::UnexpectedEof).then_some("it ends early"),
    }
}

pub fn write_number(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn read_byte(input: &mut dyn BufRead) -> io::Result<u8> {
    let byte = *input.fill_buf()?.first().ok_or_else(|| invalid("the corrections end early"))?;
    input.consume(1);
    Ok(byte)
}

/// It is below 2^63.
pub fn read_number(input: &mut dyn BufRead) -> io::Result<u64> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let byte = read_byte(input)?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(invalid("a number is too long"))
}

pub fn write_token(token: Token, choices: impl FnOnce() -> Vec<Token>, out: &mut Vec<u8>) {
    if token == Token::LITERAL {
        return write_number(LITERAL, out);
    }
    let is_it = |(_, it): &(u64, Token)| it.distance == token.distance && it.len >= token.len;
    match (0..).zip(choices()).find(is_it) {
        Some((index, choice)) if choice == token => write_number(FIRST_CHOICE + 2 * index, out),
        Some((index, choice)) => {
            write_number(FIRST_CHOICE + 2 * index + 1, out);
            write_number((choice.len - token.len).into(), out);
        }
        None => {
            for number in [SPELLED, token.len.into(), token.distance.into()] {
                write_number(number, out);
            }
        }
    }
}

pub fn read_token(
    input: &mut dyn BufRead,
    choices: impl FnOnce() -> Vec<Token>,
) -> io::Result<Token> {
    let (len, distance) = match read_number(input)? {
        LITERAL => return Ok(Token::LITERAL),
        SPELLED => (read_number(input)?, read_number(input)?),
        code => {
            let index = ((code - FIRST_CHOICE) / 2).try_into().unwrap_or(usize::MAX);
            let choice = choices().get(index).copied();
            let choice = choice.ok_or_else(|| invalid("a correction names no match"))?;
            let cut = if code % 2 == 1 { read_number(input)? } else { 0 };
            (u64::from(choice.len).saturating_sub(cut), choice.distance.into())
        }
    };
    let is_valid = (MIN_MATCH as u64..=MAX_MATCH as u64).contains(&len)
        && (1..=WINDOW_BYTES as u64).contains(&distance);
    let token = is_valid.then_some(Token { len: len as u16, distance: distance as u16 });
    token.ok_or_else(|| invalid("a match is out of range"))
}

/// Writes where `actual` differs from what was predicted.
pub fn write_changes(predicted: &[u8], actual: &[u8], out: &mut Vec<u8>) {
    let mut next = 0;
    for at in (0..actual.len()).filter(|&at| predicted[at] != actual[at]) {
        write_number((at - next + 1) as u64, out);
        out.push(actual[at].wrapping_sub(predicted[at]));
        next = at + 1;
    }
    write_number(0, out);
}

pub fn apply_changes(input: &mut dyn BufRead, values: &mut [u8], most: u8) -> io::Result<()> {
    let mut rest = values.iter_mut();
    while let Some(skipped) = read_number(input)?.checked_sub(1) {
        let value = rest.nth(skipped.try_into().unwrap_or(usize::MAX));
        let value = value.ok_or_else(|| invalid("a change lies outside its header"))?;
        *value = value.wrapping_add(read_byte(input)?);
        if *value > most {
            return Err(invalid("a header's value is out of range"));
        }
    }
    Ok(())
}
