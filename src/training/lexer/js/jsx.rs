//! The elements of JSX, whose text is a string.

use std::collections::HashMap;

use memchr::memmem;

use super::super::cursor::{Cursor, Kind};
use super::super::scan;
use super::Code;

pub struct Elements<'a> {
    /// Where each name's last closing tag is. `<T>` with none to come is a type's parameter.
    last_closers: HashMap<&'a [u8], usize>,
}

fn name(text: &[u8]) -> &[u8] {
    scan::run(text, |byte| scan::is_name_byte(byte) || b"$.:-".contains(&byte))
}

fn skip_spaces(cursor: &mut Cursor<'_>) {
    cursor.skip(scan::run(cursor.rest(), |byte| byte.is_ascii_whitespace()).len());
}

impl<'a> Elements<'a> {
    pub fn of(text: &'a [u8]) -> Self {
        let closer = |at: usize| {
            let rest = text[at + 1..].trim_ascii_start().strip_prefix(b"/")?;
            Some((name(rest.trim_ascii_start()), at))
        };
        Self { last_closers: memchr::memchr_iter(b'<', text).filter_map(closer).collect() }
    }

    /// Takes an element, if the `<` at the cursor starts one.
    pub fn read(&self, cursor: &mut Cursor<'_>) -> bool {
        let mut unclosed = None;
        let is_element = cursor.attempt(|cursor| {
            let Some((name, has_children)) = self.opening_tag(cursor) else { return false };
            if !cursor.rest().trim_ascii_start().starts_with(b"(") {
                unclosed = Some((name, cursor.rest().len()));
            }
            !has_children || self.is_closed(cursor, name) && self.children(cursor, name)
        });
        if !is_element && let Some((name, after_tag)) = unclosed {
            let closer = self.is_closed(cursor, name).then(|| [b"</", name].concat());
            cursor.doubt(|rest| {
                let tag = rest.len().saturating_sub(after_tag);
                let found = closer.map(|closer| memmem::find(rest, &closer).unwrap_or(rest.len()));
                found.unwrap_or_else(|| tag + scan::line(&rest[tag..]))
            });
        }
        is_element
    }

    fn is_closed(&self, cursor: &Cursor<'_>, name: &[u8]) -> bool {
        self.last_closers.get(name).is_some_and(|&at| at >= cursor.before().len())
    }

    /// Returns the tag's name, and whether children follow.
    fn opening_tag<'b>(&self, cursor: &mut Cursor<'b>) -> Option<(&'b [u8], bool)> {
        cursor.skip(1);
        self.skip_comments(cursor);
        let name = cursor.take(name(cursor.rest()).len());
        if name.is_empty() {
            return cursor.eat(">").then_some((name, true));
        }
        self.skip_comments(cursor);
        if cursor.rest().starts_with(b"<") {
            self.type_arguments(cursor);
        }
        loop {
            self.skip_comments(cursor);
            match cursor.rest() {
                [b'>', ..] => return cursor.eat(">").then_some((name, true)),
                [b'/', ..] => {
                    cursor.skip(1);
                    skip_spaces(cursor);
                    return cursor.eat(">").then_some((name, false));
                }
                rest @ [b'"' | b'\'', ..] => _ = cursor.string(1, scan::until(&rest[..1])),
                [b'{', ..] => Code::new(Some(self)).braced(cursor, 1).then_some(())?,
                [b'<', ..] => self.read(cursor).then_some(())?,
                [] | [b',' | b';' | b'(' | b')' | b'}' | b'`', ..] => return None,
                _ => _ = cursor.word(),
            }
        }
    }

    fn skip_comments(&self, cursor: &mut Cursor<'_>) {
        skip_spaces(cursor);
        while let [b'/', b'/' | b'*', ..] = cursor.rest() {
            Code::new(Some(self)).token(cursor);
            skip_spaces(cursor);
        }
    }

    /// As in `<List<Row> rows={rows}>`.
    fn type_arguments(&self, cursor: &mut Cursor<'_>) {
        let (mut code, mut open) = (Code::new(None), 0);
        loop {
            match cursor.rest() {
                [] => return,
                [b'<', ..] => open += 1,
                [b'>', ..] if open == 1 => return cursor.skip(1),
                [b'>', ..] => open -= 1,
                _ => {}
            }
            code.token(cursor);
        }
    }

    fn children(&self, cursor: &mut Cursor<'_>, own_name: &[u8]) -> bool {
        loop {
            let text = scan::run(cursor.rest(), |byte| byte != b'<' && byte != b'{');
            // Line breaks and indentation between tags are no part of the text.
            if text.contains(&b'\n') && text.trim_ascii().is_empty() {
                cursor.skip(text.len());
            } else {
                cursor.hide(Kind::String, text.len());
            }
            let is_read = match cursor.rest() {
                [] => false,
                [b'{', ..] => Code::new(Some(self)).braced(cursor, 1),
                [_, tail @ ..] => match tail.trim_ascii_start() {
                    [b'/', tail @ ..] if !matches!(tail, [b'/' | b'*', ..]) => {
                        let tail = tail.trim_ascii_start();
                        cursor.skip(cursor.rest().len() - tail.len());
                        let is_own = cursor.take(name(tail).len()) == own_name;
                        self.skip_comments(cursor);
                        return is_own && cursor.eat(">");
                    }
                    _ => cursor.attempt(|cursor| self.child(cursor)),
                },
            };
            if !is_read {
                return false;
            }
        }
    }

    /// A tag that is never closed, as HTML's `<br>`, has no children.
    fn child(&self, cursor: &mut Cursor<'_>) -> bool {
        self.opening_tag(cursor).is_some_and(|(name, has_children)| {
            !has_children || !self.is_closed(cursor, name) || self.children(cursor, name)
        })
    }
}
