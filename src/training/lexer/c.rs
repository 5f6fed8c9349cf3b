//! C and C++.

use super::cursor::{Cursor, Kind};
use super::encodings::read_translated;
use super::scan;

const DIRECTIVES: &str = "include define if ifdef ifndef else elif endif undef pragma error \
    warning line elifdef elifndef embed import include_next using ident cmakedefine mesondefine";

pub fn read(cursor: &mut Cursor<'_>) {
    if scan::contains(cursor.rest(), "??/") {
        let trigraph = |rest: &[u8]| match rest {
            [b'?', b'?', b'/', ..] => (3, Some(b'\\')),
            _ => (1, Some(rest[0])),
        };
        read_translated(cursor, trigraph, read_spliced);
    }
    read_spliced(cursor);
}

/// A backslash at the end of a line joins it to the next before anything else is read.
fn read_spliced(cursor: &mut Cursor<'_>) {
    let splice = |rest: &[u8]| match rest {
        [b'\\', tail @ ..] if tail[scan::blanks(tail)..].starts_with(b"\n") => {
            (scan::blanks(tail) + 2, None)
        }
        _ => (1, Some(rest[0])),
    };
    read_translated(cursor, splice, |cursor| cursor.each(token));
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'/', b'/', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
        [b'"', ..] => _ = cursor.string(1, scan::escaped_on_line(b"\"")),
        [b'\'', ..] => apostrophe(cursor),
        [b'#', ..] => hash(cursor),
        rest @ [b'0'..=b'9', ..] => cursor.skip(number(rest)),
        _ => {
            if let b"R" | b"LR" | b"uR" | b"UR" | b"u8R" = cursor.word()
                && let Some(delimiter) = raw_delimiter(cursor.rest())
            {
                let closer = [b")", delimiter, b"\""].concat();
                cursor.string(delimiter.len() + 2, scan::until(&closer));
            }
        }
    }
}

fn apostrophe(cursor: &mut Cursor<'_>) {
    if let Some(len) = scan::character(cursor.rest(), 4) {
        return cursor.skip(len);
    }
    let word = cursor.before().rsplit(|&byte| !scan::is_name_byte(byte)).next().unwrap_or_default();
    // As in `#error don't`.
    if matches!(word, [.., b'a'..=b'z' | b'A'..=b'Z', b'a'..=b'z' | b'A'..=b'Z'])
        && !scan::is_among(word, "case return throw sizeof co_return co_yield")
    {
        return cursor.skip(1);
    }
    // A long literal, such as `'\N{DIGIT ONE}'`, or prose that is compiled out.
    let len = cursor.ahead(up_to_closer).len();
    let is_literal = cursor.rest().get(len) == Some(&b'\'') && cursor.guess();
    cursor.skip(1);
    cursor.doubt(scan::line);
    if is_literal {
        cursor.skip(len);
    }
}

/// How far it is from an apostrophe to the one that closes it, or else to the end of the line.
fn up_to_closer(text: &[u8]) -> usize {
    let mut len = 1;
    loop {
        match text.get(len..).unwrap_or_default() {
            [] | [b'\'' | b'\n', ..] => return len.min(text.len()),
            [b'\\', ..] => len += 2,
            _ => len += 1,
        }
    }
}

/// A line that starts with `#` and no directive is a comment in some other language.
fn hash(cursor: &mut Cursor<'_>) {
    let is_first = cursor.is_first_on_line();
    cursor.skip(1);
    let name = scan::word(&cursor.rest()[scan::blanks(cursor.rest())..]);
    if is_first && !scan::is_among(name, DIRECTIVES) {
        cursor.doubt(scan::line);
    }
}

/// The `x` of `"x(...)x"`.
fn raw_delimiter(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b"\"")?;
    let delimiter = &rest[..rest.iter().take(17).position(|&byte| byte == b'(')?];
    let is_valid = |byte: &u8| byte.is_ascii_graphic() && !b")\\".contains(byte);
    delimiter.iter().all(is_valid).then_some(delimiter)
}

/// The length of a number, with any apostrophes between its digits.
fn number(text: &[u8]) -> usize {
    let is_part = |&index: &usize| match text[index..] {
        [b'\'', next, ..] => next.is_ascii_alphanumeric(),
        _ => scan::is_name_byte(text[index]) || text[index] == b'.',
    };
    (0..text.len()).take_while(is_part).count()
}
