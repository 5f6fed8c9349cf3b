//! Java.

use super::cursor::{Cursor, Kind};
use super::encodings::{LETTER, read_translated};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    // A Unicode escape stands for its character anywhere, even for a quote. Few tools know that,
    // so what only looks like a comment is left out too.
    if scan::contains(cursor.rest(), "u00") {
        let mut is_escaped = false;
        let translate = |rest: &[u8]| {
            let escape = if is_escaped { None } else { unicode_escape(rest) };
            is_escaped = !is_escaped && escape.is_none() && rest[0] == b'\\';
            escape.unwrap_or((1, Some(rest[0])))
        };
        read_translated(cursor, translate, |cursor| cursor.each(token));
    }
    cursor.each(token);
}

fn unicode_escape(text: &[u8]) -> Option<(usize, Option<u8>)> {
    let digits = 2 + scan::run(text.strip_prefix(b"\\u")?, |byte| byte == b'u').len();
    let unit = u16::from_str_radix(str::from_utf8(text.get(digits..digits + 4)?).ok()?, 16).ok()?;
    Some((digits + 4, Some(unit.min(LETTER.into()) as u8)))
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'/', b'/', ..] | [b'#', b'!', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
        [b'"', b'"', b'"', ..] => string(cursor, 3, scan::escaped(b"\"\"\"")),
        [b'"', ..] => string(cursor, 1, scan::escaped_on_line(b"\"")),
        [b'\'', ..] => cursor.character(),
        _ => cursor.skip(1),
    }
}

/// Java 21's templates have code in `\{...}`.
fn string(cursor: &mut Cursor<'_>, opener: usize, plain: impl Fn(&[u8]) -> Next + Clone) {
    let next = |rest: &[u8]| if rest.starts_with(b"\\{") { Next::Code } else { plain(rest) };
    let code = |cursor: &mut Cursor<'_>| {
        cursor.eat("\\{") && cursor.code_until(b"}", token) && cursor.eat("}")
    };
    cursor.literal(Kind::String, opener, next, code);
}
