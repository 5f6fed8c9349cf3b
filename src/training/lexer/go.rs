//! Go.

use super::cursor::{Cursor, Kind};
use super::scan;

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(|cursor| match cursor.rest() {
        [b'/', b'/', ..] | [b'#', b'!', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
        [b'`', ..] => _ = cursor.string(1, scan::until(b"`")),
        [b'"', ..] => _ = cursor.string(1, scan::escaped_on_line(b"\"")),
        [b'\'', ..] => cursor.character(),
        _ => cursor.skip(1),
    });
}
