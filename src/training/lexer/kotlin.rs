//! Kotlin, with its nested comments, raw strings and templates.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next, repeats};

pub fn read(cursor: &mut Cursor<'_>) {
    if cursor.eat("#!") {
        cursor.hide_line(Kind::Comment, 0);
    }
    cursor.each(token);
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'/', b'/', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::nested_comment()),
        [b'\'', ..] => cursor.character(),
        [b'`', ..] => cursor.quoted_name(),
        rest @ [b'"' | b'$', ..] => {
            let dollars = cursor.take(repeats(rest, b'$')).len();
            if cursor.rest().starts_with(b"\"") {
                string(cursor, dollars.max(1));
            }
        }
        _ => cursor.skip(1),
    }
}

/// As many dollars as stand before the string open a template; any before those are text.
fn string(cursor: &mut Cursor<'_>, dollars: usize) {
    let is_raw = cursor.rest().starts_with(b"\"\"\"");
    let next = |rest: &[u8]| match rest {
        [b'$', ..] => match repeats(rest, b'$') {
            run if run > dollars => Next::Inside(run - dollars),
            run if run < dollars => Next::Inside(run),
            run => match rest.get(run) {
                Some(&after) if after == b'{' || after == b'_' || after.is_ascii_alphabetic() => {
                    Next::Code
                }
                _ => Next::Inside(run),
            },
        },
        _ if !is_raw => scan::escaped_on_line(b"\"")(rest),
        // The last three of a run close it.
        _ => match repeats(rest, b'"') {
            3 => Next::Closer(3),
            run @ 4.. => Next::Inside(run - 3),
            run => Next::Inside(run.max(1)),
        },
    };
    cursor.literal(Kind::String, if is_raw { 3 } else { 1 }, next, template);
}

/// Takes `$name` or `${code}`.
fn template(cursor: &mut Cursor<'_>) -> bool {
    cursor.skip(repeats(cursor.rest(), b'$'));
    if cursor.eat("{") {
        return cursor.code_until(b"}", token) && cursor.eat("}");
    }
    // What is not ASCII may be punctuation, after which the text goes on.
    cursor.skip(scan::run(cursor.rest(), |byte| byte.is_ascii() && scan::is_name_byte(byte)).len());
    true
}
