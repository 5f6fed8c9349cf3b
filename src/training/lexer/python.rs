//! Python, whose formatted strings hold any code, their own quotes and comments included.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(token);
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'#', ..] => cursor.hide_line(Kind::Comment, 1),
        [b'"' | b'\'', ..] => string(cursor, b""),
        _ => {
            let prefix = cursor.word();
            if let [b'"' | b'\'', ..] = cursor.rest() {
                string(cursor, &prefix.to_ascii_lowercase());
            }
        }
    }
}

fn string(cursor: &mut Cursor<'_>, prefix: &[u8]) {
    let rest = cursor.rest();
    let quote = &rest[..if rest.starts_with(&[rest[0]; 3]) { 3 } else { 1 }];
    let (is_formatted, is_raw) = (scan::is_among(prefix, "f t fr rf tr rt"), prefix.len() == 2);
    let next = |rest: &[u8]| match rest {
        [b'{', b'{', ..] => Next::Inside(2),
        [b'{', ..] if is_formatted => Next::Code,
        [b'\\', b'{', ..] => Next::Inside(1),
        [b'\\', b'N', b'{', ..] if !is_raw => Next::Inside(3),
        _ if quote.len() == 3 => scan::escaped(quote)(rest),
        _ => scan::escaped_on_line(quote)(rest),
    };
    cursor.literal(Kind::String, quote.len(), next, field);
}

/// Takes `{code}` or `{code:format}`, whose format is text with fields of its own.
fn field(cursor: &mut Cursor<'_>) -> bool {
    let format = |rest: &[u8]| match rest {
        [b'{', ..] => Next::Code,
        [b'}', ..] => Next::Closer(1),
        _ => Next::Inside(1),
    };
    cursor.eat("{")
        && cursor.code_until(b":}", token)
        && (cursor.eat("}") || cursor.literal(Kind::String, 1, format, field))
}
