//! The POSIX shell, Bash and their kin. A word without quotes is code.

use super::cursor::{Cursor, Kind};
use super::heredoc::{Ending, Heredoc};
use super::scan::{self, Next};

pub fn read(cursor: &mut Cursor<'_>) {
    Shell::default().commands(cursor, Within::Script);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Within {
    Script,
    Substitution,
    /// `<<` is a shift.
    Arithmetic,
}

/// What a `)` may belong to.
#[derive(PartialEq, Eq)]
enum Open {
    Parenthesis,
    Case,
}

#[derive(Default)]
pub struct Shell {
    /// Those that start on the next line.
    heredocs: Vec<Heredoc>,
}

fn ends_word(byte: u8) -> bool {
    b" \t\n;&|()<>".contains(&byte)
}

fn name(text: &[u8]) -> usize {
    scan::run(text, |byte| byte.is_ascii_alphanumeric() || byte == b'_').len()
}

impl Shell {
    /// Takes commands, and returns whether a `)` closed them.
    fn commands(&mut self, cursor: &mut Cursor<'_>, within: Within) -> bool {
        let (outer, mut open, mut starts_command) = (self.heredocs.len(), Vec::new(), true);
        while let rest @ [first, ..] = cursor.rest() {
            match rest {
                [b' ' | b'\t', ..] => cursor.skip(1),
                [b'\\', b'\n', ..] => cursor.skip(2),
                [b'#', ..] => cursor.hide_line(Kind::Comment, 1),
                [b'\n', ..] => self.line_break(cursor, outer),
                [b'<', b'<', ..] if within != Within::Arithmetic => {
                    self.redirection(cursor, within)
                }
                [b'<' | b'>', b'(', ..] if within != Within::Arithmetic && self.process(cursor) => {
                }
                [b'(', b'(', ..] if self.arithmetic(cursor) => {}
                [b'(', ..] => {
                    open.push(Open::Parenthesis);
                    cursor.skip(1);
                }
                [b')', ..] => {
                    cursor.skip(1);
                    if open.is_empty() && within != Within::Script {
                        return true;
                    }
                    open.pop_if(|last| *last == Open::Parenthesis);
                }
                _ if ends_word(*first) => cursor.skip(1),
                _ => {
                    let word = self.word(cursor);
                    match word {
                        b"case" if starts_command => open.push(Open::Case),
                        b"esac" if starts_command => _ = open.pop_if(|last| *last == Open::Case),
                        _ => {}
                    }
                    starts_command &= scan::is_among(word, "if then elif else while until do { !");
                }
            }
            starts_command |= b"\n;&|()".contains(first);
        }
        false
    }

    /// The first `outer` here-documents wait for a line break outside this substitution.
    pub fn line_break(&mut self, cursor: &mut Cursor<'_>, outer: usize) {
        for heredoc in self.heredocs.split_off(outer.min(self.heredocs.len())) {
            // Backticks there are as likely to be prose.
            let next =
                |rest: &[u8]| if rest.starts_with(b"`") { Next::Inside(1) } else { expanded(rest) };
            heredoc.read(cursor, next, |cursor| self.expansion(cursor, true));
        }
        cursor.eat("\n");
    }

    /// Takes `<<<`, or `<<` and a here-document's label.
    pub fn redirection(&mut self, cursor: &mut Cursor<'_>, within: Within) {
        if cursor.eat("<<<") {
            return;
        }
        cursor.skip(2);
        let ending = if cursor.eat("-") { Ending::AfterTabs } else { Ending::Bare };
        cursor.skip(scan::blanks(cursor.rest()));
        let is_in_parentheses = within == Within::Substitution;
        let mut heredoc =
            Heredoc { label: Vec::new(), ending, is_interpolated: true, is_in_parentheses };
        let mut quote = None;
        while let [byte, ..] = *cursor.rest()
            && byte != b'\n'
            && (quote.is_some() || !ends_word(byte))
        {
            cursor.skip(1);
            match byte {
                _ if quote == Some(byte) => quote = None,
                b'"' | b'\'' if quote.is_none() => quote = Some(byte),
                b'\\' if quote.is_none() => heredoc.label.extend(cursor.take(1)),
                _ => heredoc.label.push(byte),
            }
            heredoc.is_interpolated &= !b"\"'\\".contains(&byte);
        }
        if !heredoc.label.is_empty() || !heredoc.is_interpolated {
            self.heredocs.push(heredoc);
        }
    }

    /// Takes `((...))`, unless those are two subshells.
    fn arithmetic(&mut self, cursor: &mut Cursor<'_>) -> bool {
        cursor.attempt(|cursor| {
            cursor.eat("((") && self.commands(cursor, Within::Arithmetic) && cursor.eat(")")
        })
    }

    /// Takes `<(...)` or `>(...)`.
    fn process(&mut self, cursor: &mut Cursor<'_>) -> bool {
        cursor.attempt(|cursor| {
            cursor.skip(2);
            self.commands(cursor, Within::Substitution)
        })
    }

    fn word<'a>(&mut self, cursor: &mut Cursor<'a>) -> &'a [u8] {
        let start = cursor.rest();
        while cursor.rest().first().is_some_and(|&byte| !ends_word(byte)) {
            self.part(cursor);
        }
        &start[..start.len() - cursor.rest().len()]
    }

    /// Takes a part of a word, outside quotes.
    fn part(&mut self, cursor: &mut Cursor<'_>) {
        match cursor.rest() {
            [b'\\', ..] => cursor.skip(2),
            [b'\'', ..] => _ = cursor.string(1, scan::until(b"'")),
            [b'$', b'\'', ..] => _ = cursor.string(2, scan::escaped(b"'")),
            [b'"', ..] => {
                let next = |rest: &[u8]| match rest {
                    [b'"', ..] => Next::Closer(1),
                    _ => expanded(rest),
                };
                cursor.literal(Kind::String, 1, next, |cursor| self.expansion(cursor, true));
            }
            [b'$' | b'`', ..] if cursor.attempt(|cursor| self.expansion(cursor, false)) => {}
            _ => cursor.skip(1),
        }
    }

    /// Takes what starts with `$` or a backtick, and returns whether it is closed.
    fn expansion(&mut self, cursor: &mut Cursor<'_>, is_quoted: bool) -> bool {
        if cursor.eat("`") {
            return self.backticks(cursor);
        }
        cursor.skip(1);
        if cursor.rest().starts_with(b"((") && self.arithmetic(cursor) {
            return true;
        }
        if cursor.eat("(") {
            return self.commands(cursor, Within::Substitution);
        }
        if cursor.eat("{") {
            return self.parameter(cursor, is_quoted);
        }
        match cursor.rest() {
            [b'$', ..] => cursor.skip(1),
            rest => cursor.skip(name(rest)),
        }
        true
    }

    /// The next backtick closes them, even in a comment or string.
    fn backticks(&mut self, cursor: &mut Cursor<'_>) -> bool {
        let inside = cursor.ahead(|rest| {
            let mut len = 0;
            while rest.get(len).is_some_and(|&byte| byte != b'`') {
                len += if rest[len] == b'\\' { 2 } else { 1 };
            }
            len.min(rest.len())
        });
        if inside.len() == cursor.rest().len() {
            cursor.skip(inside.len());
            return false;
        }
        // Its backslashes are undone once more than elsewhere, so `\"` may be a quote.
        if scan::contains(inside, "\\\"") || scan::contains(inside, "\\`") {
            cursor.doubt(|_| inside.len());
        }
        cursor.within(inside.len(), |cursor| _ = self.commands(cursor, Within::Script));
        cursor.eat("`")
    }

    /// Takes the rest of `${name...}`. Inside quotes, what follows the name is text.
    fn parameter(&mut self, cursor: &mut Cursor<'_>, is_quoted: bool) -> bool {
        _ = cursor.eat("#") || cursor.eat("!");
        cursor.skip(name(cursor.rest()));
        if cursor.eat("[") {
            cursor.code_until(b"]}", |cursor| self.part(cursor));
            cursor.eat("]");
        }
        let is_pattern = matches!(cursor.rest(), [b'#' | b'%' | b'/', ..]);
        loop {
            match cursor.rest() {
                [] => return false,
                [b'}', ..] => return cursor.eat("}"),
                // Shells differ on whether it is a quote there.
                [b'\'', ..] if is_quoted && !is_pattern && cursor.guess() => {
                    cursor.hide(Kind::String, 1);
                }
                [b'\\', ..] if is_quoted => cursor.hide(Kind::String, 2),
                [b'$', b'\'', ..] | [b'"' | b'\'', ..] => self.part(cursor),
                [b'$' | b'`', ..] => {
                    if !cursor.attempt(|cursor| self.expansion(cursor, is_quoted)) {
                        return false;
                    }
                }
                _ if is_quoted => cursor.hide(Kind::String, 1),
                _ => self.part(cursor),
            }
        }
    }
}

/// Inside double quotes or a here-document.
fn expanded(rest: &[u8]) -> Next {
    match rest {
        [b'\\', ..] => Next::Inside(2),
        [b'$', b'$', ..] => Next::Inside(2),
        [b'`', ..] | [b'$', b'(' | b'{', ..] => Next::Code,
        [b'$', first, ..] if first.is_ascii_alphabetic() || *first == b'_' => Next::Code,
        _ => Next::Inside(1),
    }
}
