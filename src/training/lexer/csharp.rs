//! C#, with its verbatim, raw and interpolated strings.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next, repeats};

pub fn read(cursor: &mut Cursor<'_>) {
    cursor.each(token);
}

fn token(cursor: &mut Cursor<'_>) {
    match cursor.rest() {
        [b'/', b'/', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
        [b'\'', ..] => cursor.character(),
        [b'#', ..] => directive(cursor),
        rest @ [b'"' | b'$' | b'@', ..] => {
            let prefix = cursor.take(scan::run(rest, |byte| byte == b'$' || byte == b'@').len());
            if cursor.rest().starts_with(b"\"") {
                string(cursor, prefix);
            }
        }
        _ => cursor.skip(1),
    }
}

/// Most directives end in free text, in which nothing opens.
fn directive(cursor: &mut Cursor<'_>) {
    cursor.skip(1 + scan::blanks(&cursor.rest()[1..]));
    let name = scan::word(cursor.rest());
    if scan::is_among(name, "region endregion error warning") {
        cursor.hide_line(Kind::Comment, name.len());
    } else if !scan::is_among(name, "if elif else endif define undef pragma nullable") {
        cursor.hide_line(Kind::Either, 0);
    }
}

fn string(cursor: &mut Cursor<'_>, prefix: &[u8]) {
    let is_verbatim = prefix.contains(&b'@');
    let dollars = prefix.iter().filter(|&&byte| byte == b'$').count();
    let quotes = repeats(cursor.rest(), b'"');
    if quotes >= 3 && !is_verbatim {
        // As many braces as there are dollars open an interpolation; any before those are text.
        let next = |rest: &[u8]| match (repeats(rest, b'"'), repeats(rest, b'{')) {
            (run, _) if run >= quotes => Next::Closer(run),
            (_, run) if dollars > 0 && run == dollars => Next::Code,
            (_, run) if dollars > 0 && run > dollars => Next::Inside(run - dollars),
            (quotes, braces) => Next::Inside((quotes + braces).max(1)),
        };
        cursor.literal(Kind::String, quotes, next, interpolation);
        return;
    }
    let next = |rest: &[u8]| match rest {
        [b'{', b'{', ..] => Next::Inside(2),
        [b'{', ..] if dollars > 0 => Next::Code,
        _ if !is_verbatim => scan::escaped_on_line(b"\"")(rest),
        [b'"', b'"', ..] => Next::Inside(2),
        [b'"', ..] => Next::Closer(1),
        _ => Next::Inside(1),
    };
    cursor.literal(Kind::String, 1, next, interpolation);
}

/// Takes `{code}` or `{code:format}`, whose format is text.
fn interpolation(cursor: &mut Cursor<'_>) -> bool {
    cursor.skip(repeats(cursor.rest(), b'{'));
    cursor.code_until(b":}", token) && (cursor.eat("}") || cursor.string(1, scan::until(b"}")))
}
