//! CMake. An argument without quotes is code, and so is a variable inside quotes.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(|cursor| match cursor.rest() {
        [b'\\', ..] => cursor.skip(2),
        [b'#', tail @ ..] => match bracket_closer(tail) {
            Some(closer) => _ = cursor.comment(1 + closer.len(), scan::until(&closer)),
            None => cursor.hide_line(Kind::Comment, 1),
        },
        [b'"', ..] => {
            let next = |rest: &[u8]| match variable(rest) {
                Some(_) => Next::Code,
                None => scan::escaped(b"\"")(rest),
            };
            let code = |cursor: &mut Cursor<'_>| {
                variable(cursor.rest()).map(|len| cursor.skip(len)).is_some()
            };
            cursor.literal(Kind::String, 1, next, code);
        }
        rest @ [b'[', ..] if starts_argument(cursor.before()) => match bracket_closer(rest) {
            Some(closer) => _ = cursor.string(closer.len(), scan::until(&closer)),
            None => cursor.skip(1),
        },
        _ => cursor.skip(1),
    });
}

fn starts_argument(before: &[u8]) -> bool {
    before.last().is_none_or(|byte| b" \t\n()\"]".contains(byte))
}

/// What closes the `[==[` that `text` starts with.
fn bracket_closer(text: &[u8]) -> Option<Vec<u8>> {
    let signs = scan::run(text.strip_prefix(b"[")?, |byte| byte == b'=');
    text[1 + signs.len()..].starts_with(b"[").then(|| [b"]", signs, b"]"].concat())
}

/// The length of `${NAME}`.
fn variable(text: &[u8]) -> Option<usize> {
    let len = 2 + scan::word(text.strip_prefix(b"${")?).len();
    text[len..].starts_with(b"}").then_some(len + 1)
}
