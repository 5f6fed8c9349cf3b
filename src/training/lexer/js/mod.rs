//! JavaScript and TypeScript, where what came before tells a division from a regular expression.

mod jsx;

use jsx::Elements;

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

const BEFORE_OPERAND: &str =
    "return typeof instanceof case in delete throw new else do default extends";

pub fn read(cursor: &mut Cursor<'_>) {
    let elements = Elements::of(cursor.rest());
    let mut code = Code::new(Some(&elements));
    cursor.each(|cursor| code.token(cursor));
}

/// In a `.ts` file, `<a>b` is a cast.
pub fn read_without_elements(cursor: &mut Cursor<'_>) {
    let mut code = Code::new(None);
    cursor.each(|cursor| code.token(cursor));
}

/// The last token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Operator,
    Operand,
    /// Only a parser could tell: `}` ends a block or an object, and `of` is a keyword or a name.
    Unsure,
    /// After it, a keyword is a name.
    Dot,
    /// A keyword whose parentheses are followed by a statement.
    Condition,
}

pub struct Code<'a> {
    elements: Option<&'a Elements<'a>>,
    last: Last,
    is_on_new_line: bool,
    /// For each open parenthesis, what its closer will be.
    parentheses: Vec<Last>,
}

impl<'a> Code<'a> {
    pub fn new(elements: Option<&'a Elements<'a>>) -> Self {
        Self { elements, last: Last::Operator, is_on_new_line: true, parentheses: Vec::new() }
    }

    /// Takes an opener, code, and the `}` after it.
    pub fn braced(mut self, cursor: &mut Cursor<'_>, opener: usize) -> bool {
        cursor.skip(opener);
        cursor.code_until(b"}", |cursor| self.token(cursor)) && cursor.eat("}")
    }

    pub fn token(&mut self, cursor: &mut Cursor<'_>) {
        let rest = cursor.rest();
        match rest {
            [b'\t'..=b'\r' | b' ', ..] => cursor.skip(1),
            [b'/', b'/', ..] | [b'#', b'!', ..] => cursor.hide_line(Kind::Comment, 2),
            [b'/', b'*', ..] => _ = cursor.comment(2, scan::until(b"*/")),
            [b'<', b'!', b'-', b'-', ..] => cursor.hide_line(Kind::Comment, 4),
            [b'-', b'-', b'>', ..] if self.is_on_new_line => cursor.hide_line(Kind::Comment, 3),
            _ => {
                // A line may end a statement that has no semicolon.
                if self.is_on_new_line && self.last == Last::Operand {
                    self.last = Last::Unsure;
                }
                (self.last, self.is_on_new_line) = (self.significant(cursor), false);
                return;
            }
        }
        self.is_on_new_line |= rest[..rest.len() - cursor.rest().len()].contains(&b'\n');
    }

    fn significant(&mut self, cursor: &mut Cursor<'_>) -> Last {
        let rest = cursor.rest();
        let postfix = match self.last {
            Last::Operand | Last::Unsure if !self.is_on_new_line => self.last,
            _ => Last::Operator,
        };
        let (len, last) = match rest {
            [b'"' | b'\'', ..] => {
                cursor.string(1, scan::escaped_on_line(&rest[..1]));
                (0, Last::Operand)
            }
            [b'`', ..] => {
                self.template(cursor);
                (0, Last::Operand)
            }
            [b'/', ..] => return self.slash(cursor),
            [b'<', b'<', ..] | [b'=', b'>', ..] => (2, Last::Operator),
            [b'<', ..] if self.element(cursor) => (0, Last::Operand),
            [b'+', b'+', ..] | [b'-', b'-', ..] => (2, postfix),
            [b'!', ..] => (1, postfix),
            [b'.', b'.', b'.', ..] => (3, Last::Operator),
            [b'.' | b'#', ..] => (1, Last::Dot),
            [b'(', ..] => {
                let is_condition = self.last == Last::Condition;
                self.parentheses.push(if is_condition { Last::Operator } else { Last::Operand });
                (1, Last::Operator)
            }
            [b')', ..] => (1, self.parentheses.pop().unwrap_or(Last::Unsure)),
            [b']', ..] => (1, Last::Operand),
            [b'}' | b'>', ..] => (1, Last::Unsure),
            [b'0'..=b'9', ..] => {
                let is_part = |byte: u8| byte.is_ascii_alphanumeric() || b"._".contains(&byte);
                (scan::run(rest, is_part).len(), Last::Operand)
            }
            _ => match scan::run(rest, |byte| scan::is_name_byte(byte) || byte == b'$') {
                [] => (1, Last::Operator),
                word => (word.len(), self.word(word)),
            },
        };
        cursor.skip(len);
        last
    }

    fn word(&self, word: &[u8]) -> Last {
        match word {
            // It may hold a kind of space.
            _ if !word.is_ascii() => Last::Unsure,
            _ if self.last == Last::Dot => Last::Operand,
            b"if" | b"while" | b"for" | b"with" => Last::Condition,
            b"await" if self.last == Last::Condition => Last::Condition,
            b"of" | b"yield" | b"await" | b"void" => Last::Unsure,
            _ if scan::is_among(word, BEFORE_OPERAND) => Last::Operator,
            _ => Last::Operand,
        }
    }

    fn element(&self, cursor: &mut Cursor<'_>) -> bool {
        matches!(self.last, Last::Operator | Last::Unsure)
            && self.elements.is_some_and(|elements| elements.read(cursor))
    }

    fn template(&self, cursor: &mut Cursor<'_>) {
        let next = |rest: &[u8]| match rest {
            [b'$', b'{', ..] => Next::Code,
            _ => scan::escaped(b"`")(rest),
        };
        cursor.literal(Kind::String, 1, next, |cursor| Code::new(self.elements).braced(cursor, 2));
    }

    fn slash(&self, cursor: &mut Cursor<'_>) -> Last {
        cursor.skip(1);
        let is_expression = match self.last {
            Last::Operand | Last::Dot => false,
            Last::Operator | Last::Condition => true,
            Last::Unsure => {
                cursor.ahead(scan::line).contains(&b'/') && {
                    cursor.doubt(scan::line);
                    cursor.guess()
                }
            }
        };
        if !is_expression {
            return Last::Operator;
        }
        let mut is_in_class = false;
        cursor.string(0, move |rest| match *rest {
            [] | [b'\n', ..] => Next::Closer(0),
            [b'/', ..] if !is_in_class => Next::Closer(1),
            [b'\\', next, ..] if next != b'\n' => Next::Inside(2),
            [byte, ..] => {
                is_in_class = byte == b'[' || is_in_class && byte != b']';
                Next::Inside(1)
            }
        });
        Last::Operand
    }
}
