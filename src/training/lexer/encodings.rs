//! Texts in which a byte is not the character that it seems.

use memchr::memchr;

use super::Reader;
use super::cursor::{Cursor, Span};
use super::scan;

/// Stands for any character that means nothing to a lexer.
pub const LETTER: u8 = 0x80;

/// Reads the text as it is, and in each other encoding that it may be in.
pub fn read_in_each(cursor: &mut Cursor<'_>, reader: Reader) {
    let text = cursor.rest();
    // The second byte of a character may look like a backslash, a backtick or a bracket.
    let is_lookalike = |pair: &[u8]| pair[0] > 0x80 && b"@[\\]`{|}".contains(&pair[1]);
    if str::from_utf8(text).is_err() && text.windows(2).any(is_lookalike) {
        let shift_jis = |rest: &[u8]| match rest {
            [0x81..=0x9F | 0xE0..=0xFC, 0x40..=0xFC, ..] => (2, Some(LETTER)),
            _ => (1, Some(rest[0])),
        };
        let gbk_or_big5 = |rest: &[u8]| match rest {
            [0x81..=0xFE, 0x40..=0xFE, ..] => (2, Some(LETTER)),
            _ => (1, Some(rest[0])),
        };
        read_translated(cursor, shift_jis, reader);
        read_translated(cursor, gbk_or_big5, reader);
    }
    if scan::contains(text, "\x1B$") {
        let iso_2022 = |rest: &[u8]| match rest {
            [0x1B, b'$', tail @ ..] => {
                (2 + scan::run(tail, |byte| byte > b' ').len(), Some(LETTER))
            }
            _ => (1, Some(rest[0])),
        };
        read_translated(cursor, iso_2022, reader);
    }
    // A stray CR ends a line in some languages.
    if memchr(b'\r', text).is_some() {
        let as_lf = |rest: &[u8]| (1, Some(if rest[0] == b'\r' { b'\n' } else { rest[0] }));
        read_translated(cursor, as_lf, reader);
    }
    reader(cursor);
}

/// Reads a translation of the whole text, and leaves the cursor at its start. `translate` gives the
/// length of the next character, and the byte that stands for it, if any.
pub fn read_translated(
    cursor: &mut Cursor<'_>,
    mut translate: impl FnMut(&[u8]) -> (usize, Option<u8>),
    reader: Reader,
) {
    let (text, mut at) = (cursor.rest(), 0);
    let mut translation = Vec::with_capacity(text.len());
    // Places in the translation, each with how far the text is ahead from there on.
    let mut shifts = vec![(0, 0)];
    while at < text.len() {
        let (len, byte) = translate(&text[at..]);
        at += len;
        translation.extend(byte);
        if len > 1 {
            shifts.push((translation.len() as u32, (at - translation.len()) as u32));
        }
    }
    let mut fork = cursor.fork(&translation);
    reader(&mut fork);
    let place = |at: u32| at + shifts[shifts.partition_point(|&(from, _)| from <= at) - 1].1;
    // An inside starts straight after its opener, before anything that was dropped.
    let start = |span: Span| span.start.checked_sub(1).map_or(0, |opener| place(opener) + 1);
    cursor.adopt(&fork, |span| Span { start: start(span), end: place(span.end), ..span });
}
