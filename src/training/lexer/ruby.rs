//! Ruby, where `/`, `%`, `<<` and `?` are operators or open literals, by what came before.

use std::collections::HashSet;

use super::cursor::{Cursor, Kind};
use super::heredoc::{Ending, Heredoc};
use super::scan::{self, Next};

const BEFORE_OPERAND: &str = "if elsif unless while until when case and or not then do else in \
    begin rescue ensure return break next";

pub fn read(cursor: &mut Cursor<'_>) {
    let mut ruby = Ruby {
        last: Last::Operator,
        variables: HashSet::new(),
        heredocs: Vec::new(),
        is_template: false,
    };
    cursor.each(|cursor| ruby.token(cursor, 0));
}

/// The last token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Operator,
    Operand,
    /// It may take an argument without parentheses.
    Method,
    MethodOrVariable,
    /// A dot or `def`, after which a keyword or an operator is a method's name.
    BeforeName,
}

struct Ruby {
    last: Last,
    /// The names that may have been assigned to, in any scope.
    variables: HashSet<Vec<u8>>,
    /// Those that start on the next line.
    heredocs: Vec<Heredoc>,
    /// It has ERB's `<%` and `%>` among its code, as a generator's templates do.
    is_template: bool,
}

impl Ruby {
    /// The first `outer` here-documents wait for a line break outside this interpolation.
    fn token(&mut self, cursor: &mut Cursor<'_>, outer: usize) {
        let rest = cursor.rest();
        match rest {
            [b' ' | b'\t' | b'\x0B'..=b'\r', ..] => cursor.skip(1),
            [b'#', ..] => cursor.hide_line(Kind::Comment, 1),
            [b'\n', ..] | [b'\\', b'\n', ..] => {
                let is_continued = cursor.eat("\\") || self.last == Last::BeforeName;
                let last = if is_continued { self.last } else { Last::Operator };
                for heredoc in self.heredocs.split_off(outer.min(self.heredocs.len())) {
                    heredoc.read(cursor, interpolated, |cursor| self.interpolation(cursor));
                }
                cursor.skip(1);
                self.last = last;
            }
            [b'=', ..] if cursor.is_at_line_start() && scan::word(&rest[1..]) == b"begin" => {
                cursor.comment(6, |rest| match rest.strip_prefix(b"\n=end") {
                    Some([] | [b' ' | b'\t' | b'\n', ..]) => Next::Closer(5),
                    _ => Next::Inside(1),
                });
                cursor.hide_line(Kind::Comment, 0);
            }
            [b'_', ..] if cursor.is_at_line_start() && rest[..scan::line(rest)] == *b"__END__" => {
                cursor.skip(7);
                cursor.hide(Kind::Either, usize::MAX);
            }
            _ => self.last = self.significant(cursor),
        }
    }

    fn significant(&mut self, cursor: &mut Cursor<'_>) -> Last {
        let rest = cursor.rest();
        let (len, last) = match rest {
            [b'`' | b'/' | b'%', ..] if self.last == Last::BeforeName => (1, Last::Method),
            [quote @ (b'"' | b'`' | b'\''), ..] => self.string(cursor, 1, *quote, *quote != b'\''),
            [b'<', b'%', b'=' | b'-' | b'#' | b' ', ..] => {
                self.is_template = true;
                (2, Last::Operator)
            }
            [b'%', b'>', ..] if self.is_template => (2, Last::Operand),
            [b'/', ..] if self.opens_literal(cursor) => self.string(cursor, 1, b'/', true),
            [
                b'%',
                form @ (b'q' | b'Q' | b'w' | b'W' | b'i' | b'I' | b'r' | b's' | b'x'),
                open,
                ..,
            ] if !scan::is_name_byte(*open) && self.opens_literal(cursor) => {
                self.string(cursor, 3, *open, b"QWIrx".contains(form))
            }
            [b'%', open, ..] if !scan::is_name_byte(*open) && self.opens_literal(cursor) => {
                self.string(cursor, 2, *open, true)
            }
            [b'<', b'<', ..] => match heredoc(rest) {
                Some((len, heredoc)) if self.opens_literal(cursor) => {
                    self.heredocs.push(heredoc);
                    (len, Last::Operand)
                }
                _ => (2, Last::Operator),
            },
            [b'?', tail @ ..] => match character(tail) {
                Some(len) if self.opens_literal(cursor) => (1 + len, Last::Operand),
                _ => (1, Last::Operator),
            },
            [
                b':',
                b'/' | b'%' | b'`',
                b' ' | b'\n' | b',' | b')' | b']' | b'}' | b'=' | b';',
                ..,
            ] => (2, Last::Operand),
            [b':', b':', ..] => (2, Last::BeforeName),
            [b':', first, ..] if scan::is_name_start(*first) => {
                (1 + method_name(&rest[1..]).len(), Last::Operand)
            }
            [b'$', b'"' | b'\'' | b'`' | b'/' | b'\\' | b'?' | b'.' | b':' | b'<', ..] => {
                (2, Last::Operand)
            }
            [b'$', b'!' | b'$' | b'~' | b'&' | b'*' | b'+' | b',' | b';' | b'>', ..] => {
                (2, Last::Operand)
            }
            [b'$' | b'@' | b'0'..=b'9', tail @ ..] => (1 + scan::word(tail).len(), Last::Operand),
            [b'.', b'.', ..] => (scan::run(rest, |byte| byte == b'.').len(), Last::Operator),
            [b'.', ..] => (1, Last::BeforeName),
            [b')', ..] if is_after_parameters(cursor.before()) => (1, Last::Operator),
            [b')' | b']' | b'}', ..] => (1, Last::Operand),
            [first, ..] if scan::is_name_start(*first) => (0, self.word(cursor)),
            _ => (1, Last::Operator),
        };
        cursor.skip(len);
        last
    }

    fn word(&mut self, cursor: &mut Cursor<'_>) -> Last {
        let word = cursor.take(method_name(cursor.rest()).len());
        let (rest, is_name) = (cursor.rest(), self.last == Last::BeforeName);
        let is_label = rest.starts_with(b":") && !rest.starts_with(b"::");
        let may_bind = match &rest[scan::blanks(rest)..] {
            [] | [b'=' | b',' | b'|' | b')' | b']' | b'}' | b';' | b'\n' | b'#', ..] => true,
            [_, b'=', ..] | [b'i', b'n', b' ', ..] => true,
            _ => is_label,
        };
        if may_bind && !is_name && word[0].is_ascii_lowercase() | (word[0] == b'_') {
            self.variables.insert(word.to_vec());
        }
        match word {
            _ if is_label && cursor.eat(":") => Last::Operator,
            _ if is_name => Last::Method,
            b"def" | b"alias" | b"undef" | b"class" => Last::BeforeName,
            b"end" | b"self" | b"true" | b"false" | b"nil" | b"__LINE__" => Last::Operand,
            _ if scan::is_among(word, BEFORE_OPERAND) => Last::Operator,
            _ if self.variables.contains(word) => Last::MethodOrVariable,
            _ => Last::Method,
        }
    }

    /// `a /b` passes a literal to a method, but divides a variable.
    fn opens_literal(&self, cursor: &mut Cursor<'_>) -> bool {
        let is_argument = matches!(cursor.before(), [.., b' ' | b'\t' | b'\n'])
            && !matches!(cursor.rest(), [_, b' ' | b'\t' | b'\n' | b'=', ..]);
        match self.last {
            Last::Operator => true,
            Last::Operand | Last::BeforeName => false,
            Last::Method => is_argument,
            Last::MethodOrVariable => is_argument && cursor.guess(),
        }
    }

    /// Takes the whole string, so that no length is left to take.
    fn string(
        &mut self,
        cursor: &mut Cursor<'_>,
        opener: usize,
        opening: u8,
        is_interpolated: bool,
    ) -> (usize, Last) {
        let (closing, mut open) = (scan::closing_bracket(opening), 0usize);
        let next = move |rest: &[u8]| {
            match *rest {
                [first, ..] if first == closing && open == 0 => return Next::Closer(1),
                [first, ..] if first == closing => open -= 1,
                [first, ..] if first == opening => open += 1,
                [b'#', ..] if !is_interpolated => {}
                _ => return interpolated(rest),
            }
            Next::Inside(1)
        };
        cursor.literal(Kind::String, opener, next, |cursor| self.interpolation(cursor));
        (0, Last::Operand)
    }

    fn interpolation(&mut self, cursor: &mut Cursor<'_>) -> bool {
        if !cursor.eat("#{") {
            return cursor.take(3).len() == 3;
        }
        let outer = self.heredocs.len();
        self.last = Last::Operator;
        cursor.code_until(b"}", |cursor| self.token(cursor, outer)) && cursor.eat("}")
    }
}

fn interpolated(rest: &[u8]) -> Next {
    match rest {
        [b'\\', ..] => Next::Inside(2),
        [b'#', b'{', ..] | [b'#', b'$', b'"' | b'\'' | b'`' | b'/', ..] => Next::Code,
        _ => Next::Inside(1),
    }
}

/// Whether a `)` here ends `def name(...)`, so that the body starts.
fn is_after_parameters(before: &[u8]) -> bool {
    let Some(at) = before.iter().rposition(|byte| b"()\n".contains(byte)) else { return false };
    let mut words = before[..at].rsplit(|byte| b" \t\n()".contains(byte));
    before[at] == b'(' && words.nth(1) == Some(b"def")
}

/// A word with its `?` or `!`.
fn method_name(text: &[u8]) -> &[u8] {
    let len = scan::word(text).len();
    let has_mark = matches!(text[len..], [b'?' | b'!', next, ..] if next != b'=');
    &text[..len + usize::from(has_mark)]
}

/// The length of what follows the `?` of a character literal.
fn character(text: &[u8]) -> Option<usize> {
    // Control and meta prefixes may be stacked, as in `?\M-\C-a`.
    let mut rest = text;
    while let [b'\\', b'C' | b'M', b'-', tail @ ..] | [b'\\', b'c', tail @ ..] = rest {
        rest = tail;
    }
    let prefixes = text.len() - rest.len();
    match rest {
        [b'\\', _, ..] => Some(prefixes + 2),
        [_, ..] if prefixes > 0 => Some(prefixes + 1),
        [first, ..] if first.is_ascii_punctuation() && *first != b'_' => Some(1),
        _ => (scan::word(text).len() == 1).then_some(1),
    }
}

/// The length of the opener that `text` starts with, if it can be a here-document's.
fn heredoc(text: &[u8]) -> Option<(usize, Heredoc)> {
    let is_indented = matches!(text, [_, _, b'-' | b'~', ..]);
    let start = 2 + usize::from(is_indented);
    let (label, quotes, is_interpolated) = match text.get(start..)? {
        [quote @ (b'"' | b'\'' | b'`'), tail @ ..] => {
            let label = scan::run(tail, |byte| byte != *quote && byte != b'\n');
            (label, 2, *quote != b'\'')
        }
        rest => (Some(scan::word(rest)).filter(|label| !label.is_empty())?, 0, true),
    };
    let ending = if is_indented { Ending::AfterBlanks } else { Ending::Bare };
    let heredoc =
        Heredoc { label: label.to_vec(), ending, is_interpolated, is_in_parentheses: false };
    Some((start + label.len() + quotes, heredoc))
}
