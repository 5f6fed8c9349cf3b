//! PHP. The HTML around it is a string.

use memchr::memmem;

use super::cursor::{Cursor, Kind};
use super::heredoc::{Ending, Heredoc};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    html(cursor);
    cursor.each(token);
}

fn html(cursor: &mut Cursor<'_>) {
    let rest = cursor.rest();
    let opens_code = |&at: &usize| {
        let tail = &rest[at + 2..];
        let tail = if scan::starts_in_any_case(tail, "php") { &tail[3..] } else { tail };
        tail.first().is_none_or(|byte| b"= \t\n/".contains(byte))
    };
    let len = memmem::find_iter(rest, b"<?").find(opens_code);
    cursor.hide(Kind::String, len.unwrap_or(rest.len()));
    cursor.eat("<?");
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'?', b'>', ..] => {
            cursor.skip(2);
            html(cursor);
        }
        [b'#', b'[', tail @ ..] if is_attribute(tail) => cursor.skip(1),
        [b'#', ..] => line_comment(cursor, 1),
        [b'/', b'/', ..] => line_comment(cursor, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
        [b'\'', ..] => _ = cursor.string(1, scan::escaped(b"'")),
        [quote @ (b'"' | b'`'), ..] => {
            let next = |rest: &[u8]| match rest {
                [first, ..] if first == quote => Next::Closer(1),
                _ => interpolated(rest),
            };
            cursor.literal(Kind::String, 1, next, interpolation);
        }
        [b'<', b'<', b'<', ..] => heredoc(cursor),
        _ => {
            if cursor.word().eq_ignore_ascii_case(b"__halt_compiler") {
                cursor.hide(Kind::String, usize::MAX);
            }
        }
    }
}

/// Before PHP 8, `#[` started a comment.
fn is_attribute(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    let name = scan::run(text, |byte| scan::is_name_byte(byte) || byte == b'\\');
    matches!(text[name.len()..].trim_ascii_start(), [b'(' | b']' | b',' | b'/', ..])
}

/// `?>` ends it too.
fn line_comment(cursor: &mut Cursor<'_>, opener: usize) {
    cursor.comment(opener, |rest| match rest {
        [] | [b'\n', ..] | [b'?', b'>', ..] => Next::Closer(0),
        _ => Next::Inside(1),
    });
}

fn heredoc(cursor: &mut Cursor<'_>) {
    cursor.skip(3 + scan::blanks(&cursor.rest()[3..]));
    let is_interpolated = !cursor.eat("'");
    cursor.eat("\"");
    let label = cursor.take(scan::word(cursor.rest()).len()).to_vec();
    _ = cursor.eat("'") || cursor.eat("\"");
    if !label.is_empty() {
        let heredoc =
            Heredoc { label, ending: Ending::Loose, is_interpolated, is_in_parentheses: false };
        heredoc.read(cursor, interpolated, interpolation);
    }
}

fn interpolated(rest: &[u8]) -> Next {
    match rest {
        [b'\\', next, ..] if *next != b'\n' => Next::Inside(2),
        [b'{', b'$', ..] | [b'$', b'{', ..] => Next::Code,
        [b'$', first, ..] if scan::is_name_start(*first) => Next::Code,
        _ => Next::Inside(1),
    }
}

fn interpolation(cursor: &mut Cursor<'_>) -> bool {
    if cursor.eat("{") || cursor.eat("${") {
        return cursor.code_until(b"}", token) && cursor.eat("}");
    }
    cursor.skip(1);
    cursor.word();
    if matches!(cursor.rest(), [b'-', b'>', first, ..] if scan::is_name_start(*first)) {
        cursor.skip(2);
        cursor.word();
    }
    true
}
