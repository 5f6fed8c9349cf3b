//! Checks that a group's filters speak the truth about its blocks.

use super::fields::{Fields, require};

pub fn check(text: &[u8], blocks: &[Vec<u8>]) -> Option<()> {
    let mut filters = Fields(text);
    if filters.take(1)? != [1] {
        return Some(());
    }
    for block in blocks {
        let (lines, length) = (filters.varint()?, filters.varint()?);
        let bits = filters.take(length)?;
        let line_ends = block.iter().filter(|&&byte| byte == b'\n').count() as u64;
        require(lines == 0 || lines == line_ends + 1 && !block.contains(&0))?;
        for gram in letters(block).windows(6).filter(|gram| length > 0 && !gram.contains(&0)) {
            let gram = gram.iter().fold(0, |gram, letter| gram * 32 + letter);
            let hash = gram * 0x9E37_79B1 % (1 << 32) / (1 << 12);
            let bit = hash * 8 * length / (1 << 20);
            require(bits[bit as usize / 8] & 1 << (bit % 8) != 0)?;
        }
    }
    require(filters.0.is_empty())
}

/// `chunks` are the texts of the table's head and of all that follows it.
pub fn check_table(
    mut chunks: impl Iterator<Item = Option<Vec<u8>>>,
    blocks: &[Vec<u8>],
) -> Option<()> {
    let head = chunks.next()??;
    let mut head = Fields(&head);
    if head.take(1)? != [2] {
        return Some(());
    }
    let (hash_bits, row_bits) = (head.fixed(1)?, head.fixed(1)?);
    require((8..=24).contains(&hash_bits) && row_bits <= 8)?;
    let rows: Vec<Vec<u8>> = chunks.take(1 << row_bits).collect::<Option<_>>()?;
    let units: Vec<u64> = blocks.iter().map(|_| head.varint()).collect::<Option<_>>()?;
    let mut column = 0;
    for (block, units) in blocks.iter().zip(units) {
        let (lines, width) = (head.varint()?, 256 * units / (1 << row_bits));
        let line_ends = block.iter().filter(|&&byte| byte == b'\n').count() as u64;
        require(lines == 0 || lines == line_ends + 1 && !block.contains(&0))?;
        for gram in block.windows(4).filter(|gram| units > 0 && gram.iter().all(|&it| it > 0x20)) {
            let gram = gram.iter().fold(0, |gram, &byte| gram * 256 + u64::from(byte | 0x20));
            let hash = gram * 0x9E37_79B1 % (1 << 32) / (1 << (32 - hash_bits));
            let bit = hash * 256 * units / (1 << hash_bits);
            let (row, bit) = (&rows[(bit / width) as usize], column + bit % width);
            require(row.get(bit as usize / 8)? & 1 << (bit % 8) != 0)?;
        }
        column += width;
    }
    require(head.0.is_empty() && rows.iter().all(|row| row.len() as u64 == column.div_ceil(8)))
}

/// The value of each letter, and 0 for any other byte.
fn letters(mut text: &[u8]) -> Vec<u64> {
    let mut letters = Vec::new();
    loop {
        let byte;
        (byte, text) = match text {
            [0xC5, 0xBF, rest @ ..] => (b's', rest),
            [0xE2, 0x84, 0xAA, rest @ ..] => (b'k', rest),
            [byte, rest @ ..] => (byte.to_ascii_lowercase(), rest),
            [] => return letters,
        };
        let place = b"abcdefghijklmnopqrstuvwxyz_".iter().position(|&letter| letter == byte);
        letters.push(place.map_or(0, |place| place as u64 + 1));
    }
}
