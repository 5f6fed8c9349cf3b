//! Autoconf: shell, C and prose, all inside M4's brackets. Nothing marks which is which, so it is
//! read line by line, and again with strings that span lines.

use super::cursor::{Cursor, Kind};
use super::make;
use super::scan::{self, Next};
use super::shell::{Shell, Within};

/// The macros whose arguments are prose, beside `AC_MSG_...`.
const MESSAGES: &str = "AS_HELP_STRING AC_HELP_STRING AC_COPYRIGHT AC_REVISION AC_DIAGNOSE \
    AC_WARNING AC_FATAL AS_ERROR AS_WARN AS_MESSAGE AS_BOX AH_TOP AH_BOTTOM m4_fatal m4_warn";
/// The macros with one argument of prose, and how many come before it.
const DESCRIPTIONS: [(&str, usize); 2] =
    [("AC_DEFINE AC_DEFINE_UNQUOTED", 2), ("AC_ARG_VAR AH_TEMPLATE AH_VERBATIM", 1)];

pub fn read(cursor: &mut Cursor<'_>) {
    let mut by_line = cursor.fork(cursor.rest());
    by_line.each(|cursor| {
        let line = cursor.ahead(scan::line);
        if let Some(at) = memchr::memmem::find_iter(line, b"dnl").find(|&at| is_dnl(line, at)) {
            cursor.within(at, make::line);
            cursor.hide_line(Kind::Comment, 3);
        } else {
            cursor.within(line.len(), make::line);
        }
        cursor.skip(1);
    });
    cursor.adopt(&by_line, |span| span);
    let mut shell = Shell::default();
    cursor.each(|cursor| token(cursor, &mut shell));
}

fn is_dnl(line: &[u8], at: usize) -> bool {
    let is_apart = |byte: Option<&u8>| byte.is_none_or(|&byte| !scan::is_name_byte(byte));
    is_apart(line[..at].last()) && is_apart(line.get(at + 3))
}

fn token(cursor: &mut Cursor<'_>, shell: &mut Shell) {
    let follows_word = cursor.before().last().is_some_and(|&byte| scan::is_name_byte(byte));
    match cursor.rest() {
        [b'\\', ..] | [b'$', b'#', ..] => cursor.skip(2),
        [b'\n', ..] => shell.line_break(cursor, 0),
        [b'<', b'<', ..] => shell.redirection(cursor, Within::Script),
        [b'#', ..] if !follows_word => cursor.hide_line(Kind::Comment, 1),
        [b'/', b'/', b' ', ..] => cursor.hide_line(Kind::Comment, 2),
        [b'/', b'*', ..]
            if matches!(cursor.before(), [] | [.., b' ' | b'\t' | b'\n' | b'[' | b';']) =>
        {
            cursor.comment(2, within_brackets(b"*/"));
        }
        // An apostrophe in prose.
        [b'\'', ..] if follows_word => cursor.skip(1),
        rest @ [b'"' | b'\'', ..] => _ = cursor.string(1, within_brackets(&rest[..1])),
        // M4's own quotes, where they have not been changed.
        [b'`', ..] => {
            cursor.skip(1);
            let line = cursor.ahead(scan::line);
            if !line.contains(&b'`') || line.ends_with(b"')") {
                cursor.doubt(|_| line.iter().rposition(|&byte| byte == b'\'').unwrap_or(0));
            }
        }
        _ => match cursor.word() {
            b"dnl" => cursor.hide_line(Kind::Comment, 0),
            name if cursor.eat("(") => prose(cursor, name),
            _ => {}
        },
    }
}

/// Up to `closer`, or to the end of the macro's argument if that comes first.
fn within_brackets(closer: &[u8]) -> impl FnMut(&[u8]) -> Next + Clone {
    let mut open = 0usize;
    move |rest| {
        match rest {
            _ if rest.starts_with(closer) => return Next::Closer(closer.len()),
            [b'\\', b'"' | b'\\', ..] if closer == b"\"" => return Next::Inside(2),
            [b']', b',' | b')', ..] if open == 0 => return Next::Closer(0),
            [b']', ..] => open = open.saturating_sub(1),
            [b'[', ..] => open += 1,
            _ => {}
        }
        Next::Inside(1)
    }
}

/// Takes a macro's arguments, if they end in prose.
fn prose(cursor: &mut Cursor<'_>, name: &[u8]) {
    let is_message = name.starts_with(b"AC_MSG_") || scan::is_among(name, MESSAGES);
    let described = DESCRIPTIONS.iter().find(|(names, _)| scan::is_among(name, names));
    let Some(before) = described.map(|(_, before)| *before).or(is_message.then_some(0)) else {
        return;
    };
    // A value among them is left to the reading by lines.
    for _ in 0..before {
        if !(cursor.attempt(|cursor| cursor.code_until(b",)", |cursor| cursor.skip(1)))
            && cursor.eat(","))
        {
            return;
        }
    }
    let (mut brackets, mut parentheses) = (0usize, 0usize);
    cursor.string(0, move |rest| {
        match rest {
            [b'[', ..] => brackets += 1,
            [b']', ..] => brackets = brackets.saturating_sub(1),
            _ if brackets > 0 => {}
            [b')', ..] if parentheses == 0 => return Next::Closer(1),
            [b')', ..] => parentheses -= 1,
            [b'(', ..] => parentheses += 1,
            _ => {}
        }
        Next::Inside(1)
    });
}
