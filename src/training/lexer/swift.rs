//! Swift, with its nested comments, raw strings, interpolations and regular expressions.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

/// After these words comes an expression, and so no division.
const BEFORE_EXPRESSION: &str =
    "return case in where if guard while switch try await throw else yield then";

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
        [b'/', ..] => slash(cursor),
        [b'`', ..] => cursor.quoted_name(),
        rest @ [b'"' | b'#', ..] => {
            let hashes = cursor.take(scan::run(rest, |byte| byte == b'#').len());
            match cursor.rest() {
                [b'"', ..] => string(cursor, hashes),
                [b'/', ..] => _ = cursor.string(1, scan::escaped(&[b"/", hashes].concat())),
                _ => {}
            }
        }
        _ => cursor.skip(1),
    }
}

/// The hashes before a string must follow its closing quotes, and each backslash that escapes.
fn string(cursor: &mut Cursor<'_>, hashes: &[u8]) {
    // `#"""#` is a string of one quote: one of several lines has nothing after its opener.
    let ends_line = |rest: &[u8]| matches!(rest[scan::blanks(rest)..], [] | [b'\n' | b'\r', ..]);
    let is_long =
        cursor.rest().strip_prefix(b"\"\"\"").is_some_and(|it| hashes.is_empty() || ends_line(it));
    let quotes: &[u8] = if is_long { b"\"\"\"" } else { b"\"" };
    let (closer, escape) = ([quotes, hashes].concat(), [b"\\", hashes].concat());
    let next = |rest: &[u8]| match rest.strip_prefix(&escape[..]) {
        Some([b'(', ..]) => Next::Code,
        Some(_) => Next::Inside(escape.len() + 1),
        None if rest.starts_with(&closer) => Next::Closer(closer.len()),
        None if !is_long && matches!(rest, [] | [b'\n', ..]) => Next::Closer(0),
        // A run of hashes is passed at once, and not measured against the closer from each.
        None => Next::Inside(scan::run(rest, |byte| byte == b'#').len().max(1)),
    };
    let code = |cursor: &mut Cursor<'_>| {
        cursor.skip(escape.len() + 1);
        cursor.code_until(b")", token) && cursor.eat(")")
    };
    cursor.literal(Kind::String, quotes.len(), next, code);
}

/// An operator, or a regular expression. That starts with no blank, ends on its line, and never
/// touches an operand before it.
fn slash(cursor: &mut Cursor<'_>) {
    let before = cursor.before();
    let word = before.iter().rev().take_while(|&&byte| scan::is_name_byte(byte)).count();
    let touches_operand = match before.last() {
        Some(b')' | b']' | b'}' | b'"' | b'`') => true,
        _ => word > 0 && !scan::is_among(&before[before.len() - word..], BEFORE_EXPRESSION),
    };
    let is_operator =
        touches_operand || matches!(cursor.rest(), [_] | [_, b' ' | b'\t' | b'\n', ..]);
    if is_operator {
        return cursor.skip(1);
    }
    // `a /= b` and `reduce(1, /)` look like the start of one too.
    let may_be_operator =
        matches!(cursor.rest(), [_, b'=', b' ', ..] | [_, b')' | b',' | b']', ..]);
    let has_closer = cursor.ahead(scan::line).iter().skip(1).any(|&byte| byte == b'/');
    let follows_operand = || {
        let last = before.trim_ascii_end().last();
        last.is_some_and(|&byte| scan::is_name_byte(byte) || b")]".contains(&byte))
    };
    let is_assignment = cursor.rest().starts_with(b"/= ") && follows_operand();
    if !has_closer || is_assignment || cursor.rest().starts_with(b"/)") {
        return cursor.skip(1);
    }
    // Before Swift 6, a slash may also be a prefix operator, whose line may open something else.
    let is_sure = !may_be_operator
        && !cursor.ahead(scan::line).iter().skip(1).any(|byte| b"\"*".contains(byte));
    if is_sure || cursor.guess() {
        cursor.string(1, scan::escaped_on_line(b"/"));
    } else {
        cursor.skip(1);
    }
}
