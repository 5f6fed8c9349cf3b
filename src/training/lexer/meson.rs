//! Meson.

use super::cursor::{Cursor, Kind};
use super::scan;

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(|cursor| match cursor.rest() {
        [b'#', ..] => cursor.hide_line(Kind::Comment, 1),
        [b'\'', b'\'', b'\'', ..] => _ = cursor.string(3, scan::until(b"'''")),
        // Meson warns of a line break in these, but takes it.
        [b'\'', ..] => _ = cursor.string(1, scan::escaped(b"'")),
        [b'"', ..] => _ = cursor.string(1, scan::escaped_on_line(b"\"")),
        _ => cursor.skip(1),
    });
}
