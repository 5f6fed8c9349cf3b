//! SQL. No file says which dialect it is in, so it is read in each, and the readings that make the
//! most sense all count.

use super::cursor::{Cursor, Kind};
use super::scan::{self, Next};
use super::sql_names::Names;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Postgres,
    MySql,
    /// With names in square brackets.
    SqlServer,
    /// And Oracle, whose comments do not nest either.
    Sqlite,
    /// And Snowflake and Spark: backslashes, triple quotes and `$$`.
    BigQuery,
}

use Dialect::{BigQuery, MySql, Postgres, SqlServer, Sqlite};

pub fn read(cursor: &mut Cursor<'_>) {
    let readings = [Postgres, MySql, SqlServer, Sqlite, BigQuery].map(|dialect| {
        let mut sql = Sql { dialect, oddities: 0, has_own_delimiter: false, is_copy: false };
        let mut fork = cursor.fork(cursor.rest());
        let mut names = Names::default();
        fork.each(|cursor| {
            let rest = cursor.rest();
            match names.starts(cursor.before(), rest) {
                Some(len) => cursor.skip(len),
                None => sql.token(cursor),
            }
            names.follow(&rest[..rest.len() - cursor.rest().len()]);
        });
        (sql.oddities, fork)
    });
    let fewest = readings.iter().map(|(oddities, _)| *oddities).min();
    for (_, fork) in readings.iter().filter(|(oddities, _)| Some(*oddities) == fewest) {
        cursor.adopt(fork, |span| span);
    }
}

struct Sql {
    dialect: Dialect,
    /// Strings that are never closed, or run into a word: the signs of quotes read inside out.
    oddities: usize,
    /// After MySQL's `DELIMITER`, `$$` is no quote.
    has_own_delimiter: bool,
    /// Rows of data follow this statement.
    is_copy: bool,
}

impl Sql {
    fn token(&mut self, cursor: &mut Cursor<'_>) {
        let (dialect, rest) = (self.dialect, cursor.rest());
        let has_backslashes = matches!(dialect, MySql | BigQuery);
        match rest {
            [b'-', b'-', ..] | [b'/', b'/', ..] => cursor.hide_line(Kind::Comment, 2),
            [b'#', ..] if has_backslashes => cursor.hide_line(Kind::Comment, 1),
            [b'/', b'*', ..] if matches!(dialect, Postgres | SqlServer) => {
                self.oddities += usize::from(!cursor.comment(2, scan::nested_comment()));
            }
            [b'/', b'*', ..] => {
                self.oddities += usize::from(!cursor.comment(2, scan::until(b"*/")))
            }
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] if dialect == BigQuery => {
                self.string(cursor, 3, scan::escaped(&rest[..3]));
            }
            // Double quotes hold a name in the standard, but a string in MySQL and SQLite.
            [quote @ (b'\'' | b'"'), ..] => self.string(cursor, 1, quoted(*quote, has_backslashes)),
            [b'`', ..] => quoted_name(cursor, b'`'),
            [b'[', ..] if matches!(dialect, SqlServer | Sqlite) => quoted_name(cursor, b']'),
            [b'$', tail @ ..] if !self.has_own_delimiter => {
                let tag = scan::word(tail).len();
                if tail[tag..].starts_with(b"$") {
                    self.string(cursor, tag + 2, scan::until(&rest[..tag + 2]));
                } else {
                    cursor.skip(1);
                }
            }
            // A command of the client's, such as `\echo`, may end in free text.
            [b'\\', tail @ ..] if scan::is_among(scan::word(tail), "if elif gset") => {
                cursor.skip(1)
            }
            [b'\\', b'a'..=b'z' | b'!', ..] => {
                let line = &rest[..scan::line(rest)].to_ascii_lowercase();
                cursor.hide_line(Kind::Either, 1 + scan::word(&rest[1..]).len());
                if line.starts_with(b"\\copy") && scan::contains(line, "stdin") {
                    rows(cursor);
                }
            }
            [b';', ..] if self.is_copy => {
                self.is_copy = false;
                cursor.skip(1);
                rows(cursor);
            }
            [first, ..] if scan::is_name_byte(*first) => self.word(cursor),
            _ => cursor.skip(1),
        }
    }

    fn word(&mut self, cursor: &mut Cursor<'_>) {
        let is_first = cursor.is_first_on_line();
        let len = scan::run(cursor.rest(), |byte| scan::is_name_byte(byte) || byte == b'$').len();
        let word = cursor.take(len);
        let is = |own: &str| word.eq_ignore_ascii_case(own.as_bytes());
        match cursor.rest() {
            [b'\'', ..] if is("e") => self.string(cursor, 1, quoted(b'\'', true)),
            [b'\'', opening, ..] if is("q") || is("nq") => {
                self.string(cursor, 2, scan::until(&[scan::closing_bracket(*opening), b'\'']));
            }
            [quote @ (b'\'' | b'"'), ..] if is("r") && self.dialect == BigQuery => {
                let rest = cursor.rest();
                let quote = &rest[..if rest.starts_with(&[*quote; 3]) { 3 } else { 1 }];
                self.string(cursor, quote.len(), scan::until(quote));
            }
            // SQL*Plus's remarks.
            [b' ' | b'\t', ..] if is_first && (is("rem") || is("remark") || is("prompt")) => {
                cursor.hide_line(Kind::Comment, 0);
            }
            // Not as in PostgreSQL's `COPY ... DELIMITER $$,$$`.
            _ if is_first && is("delimiter") => {
                self.has_own_delimiter |=
                    matches!(cursor.ahead(scan::line).trim_ascii(), b"$$" | b"$$$");
            }
            rest if is("from") => {
                self.is_copy |= scan::word(rest.trim_ascii_start()).eq_ignore_ascii_case(b"stdin");
            }
            _ => {}
        }
    }

    fn string(
        &mut self,
        cursor: &mut Cursor<'_>,
        opener: usize,
        next: impl Fn(&[u8]) -> Next + Clone,
    ) {
        let is_closed = cursor.string(opener, next);
        self.oddities += usize::from(!is_closed || !scan::word(cursor.rest()).is_empty());
    }
}

fn quoted(quote: u8, has_backslashes: bool) -> impl Fn(&[u8]) -> Next + Clone {
    move |rest| match *rest {
        [b'\\', ..] if has_backslashes => Next::Inside(2),
        [first, second, ..] if [first, second] == [quote; 2] => Next::Inside(2),
        [first, ..] if first == quote => Next::Closer(1),
        _ => Next::Inside(1),
    }
}

/// A name in quotes is code, and nothing opens inside it.
fn quoted_name(cursor: &mut Cursor<'_>, closer: u8) {
    cursor.skip(1);
    let name = cursor.ahead(|rest| scan::run(rest, |byte| byte != closer && byte != b'\n').len());
    if cursor.rest().get(name.len()) == Some(&closer) {
        // Unless it is an array.
        if name.iter().any(|byte| b"'\"$*".contains(byte)) {
            cursor.doubt(|_| name.len());
        }
        cursor.skip(name.len() + 1);
    }
}

/// The data of `COPY ... FROM stdin`, which the end of the file may end too.
fn rows(cursor: &mut Cursor<'_>) {
    cursor.string(0, |rest| match rest {
        [] => Next::Closer(0),
        _ => scan::until(b"\n\\.")(rest),
    });
}
