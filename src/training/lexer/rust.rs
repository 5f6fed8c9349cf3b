//! Rust.

use super::cursor::{Cursor, Kind};
use super::scan;

pub fn read(cursor: &mut Cursor<'_>) {
    let is_attribute = |rest: &[u8]| rest.trim_ascii_start().starts_with(b"[");
    if cursor.eat("#!") && !is_attribute(cursor.rest()) {
        cursor.hide_line(Kind::Comment, 0);
        cursor.skip(1);
    }
    // A script's manifest.
    if cursor.rest().starts_with(b"---") {
        cursor.literal(Kind::Either, 3, scan::until(b"\n---"), |_| false);
    }
    cursor.each(token);
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'/', b'/', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::nested_comment()),
        [b'"', ..] => _ = cursor.string(1, scan::escaped(b"\"")),
        // A character, or else a lifetime.
        rest @ [b'\'', ..] => cursor.skip(scan::character(rest, 1).unwrap_or(1)),
        _ => {
            if let b"r" | b"br" | b"cr" = cursor.word() {
                let hashes = cursor.take(scan::run(cursor.rest(), |byte| byte == b'#').len());
                if cursor.rest().starts_with(b"\"") {
                    cursor.string(1, scan::until(&[b"\"", hashes].concat()));
                }
            }
        }
    }
}
