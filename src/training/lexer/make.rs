//! Make and Automake. Make has no strings, but hands quotes on to the shell, so they count as such.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(|cursor| {
        let len = cursor.ahead(logical_line).len();
        cursor.within(len, line);
        cursor.skip(1);
    });
}

/// The length of a line, with those that backslashes join to it.
fn logical_line(text: &[u8]) -> usize {
    let mut ends = memchr::memchr_iter(b'\n', text);
    ends.find(|&end| !text[..end].ends_with(b"\\")).unwrap_or(text.len())
}

/// Takes all that is left as one line. If its quotes may not pair up as they seem to, everything
/// after the first is left out.
pub fn line(cursor: &mut Cursor<'_>) {
    let is_recipe = cursor.rest().starts_with(b"\t");
    while let rest @ [first, ..] = cursor.rest() {
        match first {
            b'\\' => cursor.skip(2),
            b'#' => comment(cursor),
            b'"' | b'\'' => break,
            _ => cursor.skip(1 + scan::word(&rest[1..]).len()),
        }
    }
    if !cursor.attempt(|cursor| quoted_part(cursor, is_recipe)) {
        cursor.skip(1);
        cursor.each(|cursor| match variable(cursor.rest()) {
            // Not after a `#`, where it may be in a comment.
            _ if cursor.rest()[0] == b'#' => cursor.hide(Kind::Either, usize::MAX),
            Some(len) => cursor.skip(len),
            None => cursor.hide(Kind::Either, 1),
        });
    }
}

fn comment(cursor: &mut Cursor<'_>) {
    // In a recipe it may be no comment, and have strings after it.
    let has_quotes = cursor.rest().iter().any(|byte| b"\"'".contains(byte));
    let kind = if has_quotes && !cursor.is_first_on_line() { Kind::Either } else { Kind::Comment };
    cursor.skip(1);
    cursor.hide(kind, usize::MAX);
}

/// Returns whether the quotes are sure to pair up.
fn quoted_part(cursor: &mut Cursor<'_>, is_recipe: bool) -> bool {
    while let rest @ [first, ..] = cursor.rest() {
        match first {
            b'\\' => cursor.skip(2),
            b'#' => comment(cursor),
            b'"' | b'\'' => {
                let next = |rest: &[u8]| match rest {
                    [own, ..] if own == first => Next::Closer(1),
                    [b'\\', ..] if *first == b'"' => Next::Inside(2),
                    [b'$', b'$', ..] => Next::Inside(2),
                    _ if variable(rest).is_some() => Next::Code,
                    _ => Next::Inside(1),
                };
                let code = |cursor: &mut Cursor<'_>| {
                    variable(cursor.rest()).map(|len| cursor.skip(len)).is_some()
                };
                let is_closed = cursor.literal(Kind::String, 1, next, code);
                let string = &rest[..rest.len() - cursor.rest().len()];
                let count = |own: u8| string.iter().filter(|&&byte| byte == own).count();
                let is_in_call = count(b'(') != count(b')') || count(b'`') % 2 == 1;
                if !is_closed || is_in_call || !is_recipe && count(b'#') > 0 {
                    return false;
                }
            }
            _ => cursor.skip(1),
        }
    }
    true
}

/// The length of `$(NAME)` or `${NAME}`.
fn variable(text: &[u8]) -> Option<usize> {
    let [b'$', opening @ (b'(' | b'{'), tail @ ..] = text else { return None };
    let name = scan::word(tail).len();
    (tail.get(name) == Some(&scan::closing_bracket(*opening))).then_some(name + 3)
}
