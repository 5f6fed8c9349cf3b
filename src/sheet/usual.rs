//! A fast path for lines as `train` writes them. Most of the time to load a sheet would go to
//! guessing where their fields end, so they are taken apart by masks instead.

use super::token_line::TokenLine;
use crate::coding::simd::{bits_where, chunk};

/// A line of up to 64 bytes, and room to read a word from anywhere in it.
type Window = [u8; 72];

/// The value of the first `digits` bytes of `word`, from 1 to 8.
#[inline(always)]
fn value(word: &[u8; 8], digits: usize) -> u64 {
    const JOINS: [(u64, u32, u64); 3] =
        [(10, 8, 0x00FF_00FF_00FF_00FF), (100, 16, 0xFFFF_0000_FFFF), (10_000, 32, 0xFFFF_FFFF)];
    let mut number = (u64::from_le_bytes(*word) & 0x0F0F_0F0F_0F0F_0F0F) << (64 - 8 * digits);
    // Joins neighbours into numbers of two digits, then of four, then of eight.
    for (scale, bits, mask) in JOINS {
        number = number.wrapping_mul(scale).wrapping_add(number >> bits) & mask;
    }
    number
}

/// The first line and its length, if it is a token in quotes, `N` numbers of up to 8 digits with
/// one space before each, and LF.
#[inline(always)]
pub fn token_line<const N: usize>(window: &Window) -> Option<(TokenLine<'_, N>, usize)> {
    let bytes = chunk::<64>(window, 0);
    let len = bits_where(bytes, |&byte| byte <= b'\r').trailing_zeros() as usize % 64;
    let mut others = bits_where(bytes, |byte| !byte.is_ascii_digit()) & ((1 << len) - 1);
    let (mut numbers, mut end) = ([0; N], len);
    let mut is_usual = (bytes[0] == b'"') & (bytes[len] == b'\n');
    for number in numbers.iter_mut().rev() {
        let space = (others | 1).ilog2() as usize;
        let digits = end.wrapping_sub(space + 1);
        is_usual &= (bytes[space] == b' ') & (1..=8).contains(&digits);
        *number = value(chunk(window, space + 1), digits.wrapping_sub(1) % 8 + 1);
        (others, end) = (others ^ 1 << space, space);
    }
    if !is_usual || end < 3 || bytes[end - 1] != b'"' {
        return None;
    }
    let specials = bits_where(bytes, |&byte| byte == b'"' || byte == b'\\') & !1;
    let is_literal = specials.trailing_zeros() as usize == end - 1;
    Some((TokenLine { quoted: &bytes[1..end - 1], is_literal, numbers }, len))
}

/// Fills `numbers` for as long as `fields` has one of up to 8 digits and a space, and moves both on.
#[inline(always)]
pub fn leading_numbers(fields: &mut &[u8], numbers: &mut &mut [u64]) {
    while let Some(window) = fields.first_chunk::<{ size_of::<Window>() }>() {
        let mut others = bits_where(chunk(window, 0), |byte| !byte.is_ascii_digit());
        let mut start = 0;
        while others != 0 {
            let end = others.trailing_zeros() as usize;
            let is_usual = (window[end] == b' ') & (1..=8).contains(&(end - start));
            let Some(number) = is_usual.then(|| numbers.split_off_first_mut()).flatten() else {
                *fields = &fields[start..];
                return;
            };
            *number = value(chunk(window, start), end - start);
            (others, start) = (others & (others - 1), end + 1);
        }
        if start == 0 {
            return;
        }
        *fields = &fields[start..];
    }
}
