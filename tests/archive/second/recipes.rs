//! A book of recipes.

use super::fields::{Fields, require, stepped};

/// Appends what each of `count` recipes makes.
pub fn read(text: &[u8], count: u64, stream: &[u8], made: &mut Vec<Vec<u8>>) -> Option<()> {
    let mut book = Fields(text);
    let heads: Vec<u64> = (0..count).map(|_| book.varint()).collect::<Option<_>>()?;
    let (mut bases, mut ends, mut distance) = (Vec::new(), vec![0; 32], 1);
    for (head, number) in heads.iter().zip(made.len() as u64..) {
        bases.push(match head % 4 {
            0 => Ok(stream),
            1 => {
                let (size, code) = (book.varint()?, book.varint()?);
                Ok(stream.get(book.position(code, size, &mut ends)? as usize..ends[0] as usize)?)
            }
            2 => Err(number.checked_sub(1)?),
            _ => {
                distance = book.step_from(distance)?;
                Err(number.checked_sub(distance)?)
            }
        });
    }
    let mut column = || -> Option<Vec<Vec<u64>>> {
        heads.iter().map(|head| (0..head / 8).map(|_| book.varint()).collect()).collect()
    };
    let (owns, copies) = (column()?, column()?);
    let mut skips = Vec::new();
    for _ in copies.iter().flatten().filter(|&&copied| copied > 0) {
        skips.push(book.varint()?);
    }

    let (mut skips, mut ends) = (skips.into_iter(), vec![0; 32]);
    for (((head, base), owns), copies) in heads.iter().zip(bases).zip(owns).zip(copies) {
        let base =
            base.or_else(|number| made.get(number as usize).map(Vec::as_slice).ok_or(())).ok()?;
        let mut own = Fields(match owns.iter().sum() {
            0 => &[],
            size => {
                let code = book.varint()?;
                stream.get(book.position(code, size, &mut ends)? as usize..ends[0] as usize)?
            }
        });
        let (mut text, mut end, splits_lines) = (Vec::new(), 0, head / 4 % 2 == 1);
        let is_even = |text: &[u8]| splits_lines || text.last().is_none_or(|&last| last == b'\n');
        for (own_size, copied) in owns.into_iter().zip(copies) {
            require(is_even(&text))?;
            text.extend(own.take(own_size)?);
            if copied > 0 {
                let from = match skips.next()? {
                    0 => end,
                    skip => stepped(end + own_size, skip - 1),
                };
                end = from.checked_add(copied)?;
                // In the stream, a content may follow one whose last line has no LF.
                require(is_even(&text) && (head % 4 == 0 || is_even(base.get(..from as usize)?)))?;
                text.extend(base.get(from as usize..end as usize)?);
            }
        }
        made.push(text);
    }
    require(book.0.is_empty())
}
