//! Takes a comment or string, with any code inside it.

use super::super::scan::{self, Next};
use super::{Cursor, Kind};

impl Cursor<'_> {
    pub fn comment(&mut self, opener: usize, next: impl FnMut(&[u8]) -> Next + Clone) -> bool {
        self.literal(Kind::Comment, opener, next, |_| false)
    }

    pub fn string(&mut self, opener: usize, next: impl FnMut(&[u8]) -> Next + Clone) -> bool {
        self.literal(Kind::String, opener, next, |_| false)
    }

    /// Takes an opener, an inside, and the closer that `next` finds; `code` takes an interpolation.
    /// Returns whether there was a closer. If not, the literal ends with its line.
    pub fn literal(
        &mut self,
        kind: Kind,
        opener: usize,
        next: impl FnMut(&[u8]) -> Next + Clone,
        mut code: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        self.skip(opener);
        let mut has_code = false;
        let interpolation = |cursor: &mut Self| {
            has_code = true;
            code(cursor)
        };
        if self.attempt(|cursor| cursor.inside(kind, next.clone(), interpolation)) {
            return true;
        }
        // It may be only the interpolation that is left open, or was misread.
        let as_text = |cursor: &mut Self| !cursor.take(1).is_empty();
        let start = self.at;
        if has_code && self.attempt(|cursor| cursor.inside(kind, next, as_text)) {
            self.mark(Kind::Either, start, self.at);
            self.doubt(scan::line);
            return true;
        }
        self.hide_line(kind, 0);
        false
    }

    fn inside(
        &mut self,
        kind: Kind,
        mut next: impl FnMut(&[u8]) -> Next,
        mut code: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        let mut start = self.at;
        loop {
            match next(self.rest()) {
                Next::Inside(_) if self.rest().is_empty() => return false,
                Next::Inside(len) => self.skip(len),
                Next::Code => {
                    self.mark(kind, start, self.at);
                    if !code(self) {
                        return false;
                    }
                    start = self.at;
                }
                Next::Closer(len) => {
                    self.mark(kind, start, self.at);
                    self.skip(len);
                    return true;
                }
            }
        }
    }
}
