//! Lua, with its long brackets.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    if cursor.rest().starts_with(b"#") {
        cursor.hide_line(Kind::Comment, if cursor.rest().starts_with(b"#!") { 2 } else { 1 });
    }
    cursor.each(token);
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'-', b'-', rest @ ..] => match long_closer(rest) {
            Some(closer) => _ = cursor.comment(2 + closer.len(), scan::until(&closer)),
            None => cursor.hide_line(Kind::Comment, 2),
        },
        // Luau has strings in backticks, and Lua has no other use for them.
        [quote @ (b'"' | b'\'' | b'`'), ..] => _ = cursor.string(1, short(*quote)),
        rest => match long_closer(rest) {
            Some(closer) => _ = cursor.string(closer.len(), scan::until(&closer)),
            None => cursor.skip(1),
        },
    }
}

/// What closes the `[[` or `[==[` that a text starts with.
fn long_closer(text: &[u8]) -> Option<Vec<u8>> {
    let rest = text.strip_prefix(b"[")?;
    let level = scan::run(rest, |byte| byte == b'=');
    (rest.get(level.len()) == Some(&b'[')).then(|| [b"]", level, b"]"].concat())
}

/// A string on one line, but for escaped line ends and the white space after `\z`.
fn short(quote: u8) -> impl Fn(&[u8]) -> Next + Clone {
    move |rest| match rest.strip_prefix(b"\\z") {
        Some(after) => Next::Inside(rest.len() - after.trim_ascii_start().len()),
        None => scan::escaped_on_line(&[quote])(rest),
    }
}
