//! Here-documents: strings that start on the next line, and end at a line that has their label.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};

pub struct Heredoc {
    pub label: Vec<u8>,
    pub ending: Ending,
    pub is_interpolated: bool,
    /// A `)` may follow the label, as Bash allows.
    pub is_in_parentheses: bool,
}

/// What the last line may have beside the label.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Bare,
    AfterTabs,
    AfterBlanks,
    /// Blanks before it, and code after.
    Loose,
}

impl Heredoc {
    /// Takes the body and the last label, from the line break before them. `next` finds escapes and
    /// interpolations.
    pub fn read(
        &self,
        cursor: &mut Cursor<'_>,
        next: impl Fn(&[u8]) -> Next,
        mut code: impl FnMut(&mut Cursor<'_>) -> bool,
    ) {
        // A label that is indented or followed by mistake still shows where the text was to end.
        for ending in [self.ending, Ending::Loose] {
            let next = |rest: &[u8]| match self.closer(rest, ending) {
                Some(len) => Next::Closer(len),
                None if self.is_interpolated => next(rest),
                None => Next::Inside(1),
            };
            if cursor.literal(Kind::String, 0, next, &mut code) {
                return;
            }
        }
        cursor.hide_line(Kind::String, 1);
    }

    fn closer(&self, text: &[u8], ending: Ending) -> Option<usize> {
        let line = text.strip_prefix(b"\n")?;
        let indent = match ending {
            Ending::Bare => 0,
            Ending::AfterTabs => scan::run(line, |byte| byte == b'\t').len(),
            Ending::AfterBlanks | Ending::Loose => scan::blanks(line),
        };
        let after = line[indent..].strip_prefix(&self.label[..])?;
        let is_end = match after {
            [] | [b'\n', ..] => true,
            [b')', ..] if self.is_in_parentheses => true,
            [next, ..] => ending == Ending::Loose && !scan::is_name_byte(*next),
        };
        is_end.then_some(text.len() - after.len())
    }
}
