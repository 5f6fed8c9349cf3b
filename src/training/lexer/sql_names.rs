//! Where in SQL only a name can stand. Elsewhere, MySQL and SQLite take `"a"` for a string.

use super::scan;

/// Keywords before a name that may have a list of columns.
const BEFORE_TABLE: &str = "table into references exists view";
const BEFORE_OTHER_NAME: &str = "join constraint column sequence update add drop modify";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Expected {
    #[default]
    Anywhere,
    Name,
    Table,
    /// A parenthesis here opens a list of columns.
    Columns,
}

#[derive(Default)]
pub struct Names {
    expected: Expected,
    /// For each open parenthesis, whether it lists columns.
    parentheses: Vec<bool>,
    /// The next `ON` is an index's or a trigger's.
    awaits_table: bool,
    follows_key: bool,
    /// An `AS` may come before a password.
    is_identified: bool,
}

impl Names {
    /// The length of the word in double quotes that `text` starts with, if it is sure to be a name.
    pub fn starts(&self, before: &[u8], text: &[u8]) -> Option<usize> {
        let len = 2 + scan::word(text.strip_prefix(b"\"")?).len();
        let is_name = match &text[len - 1..] {
            [b'"', b'"', ..] => false,
            [b'"', b'.', ..] => true,
            [b'"', ..] => {
                matches!(self.expected, Expected::Name | Expected::Table) || before.ends_with(b".")
            }
            _ => false,
        };
        is_name.then_some(len)
    }

    /// Takes note of a token, which may be a space or a comment.
    pub fn follow(&mut self, token: &[u8]) {
        let mut buffer = [0; 12];
        let word = &mut buffer[..token.len().min(12)];
        word.copy_from_slice(&token[..word.len()]);
        word.make_ascii_lowercase();
        self.expected = match &*word {
            [b' ' | b'\t' | b'\n', ..] | [b'-', b'-', ..] | [b'/', b'*', ..] => return,
            b"(" => {
                self.parentheses.push(self.expected == Expected::Columns || self.follows_key);
                self.next_item()
            }
            b"," => self.next_item(),
            b")" => {
                self.parentheses.pop();
                Expected::Anywhere
            }
            b";" => return *self = Self::default(),
            b"." if self.expected == Expected::Columns => Expected::Table,
            b"index" | b"trigger" => {
                self.awaits_table = true;
                Expected::Name
            }
            b"on" if std::mem::take(&mut self.awaits_table) => Expected::Table,
            b"identified" => {
                self.is_identified = true;
                Expected::Anywhere
            }
            b"as" if !self.is_identified => Expected::Name,
            // Not as in `TRIM(a FROM "b")`.
            b"from" if self.parentheses.is_empty() => Expected::Name,
            b"values" | b"value" | b"select" | b"in" | b"like" | b"default" => Expected::Anywhere,
            word if scan::is_among(word, BEFORE_TABLE) => Expected::Table,
            word if scan::is_among(word, BEFORE_OTHER_NAME) => Expected::Name,
            [first, ..]
                if self.expected == Expected::Table
                    && (*first == b'"' || scan::is_name_byte(*first)) =>
            {
                Expected::Columns
            }
            _ => Expected::Anywhere,
        };
        self.follows_key = matches!(&*word, b"key" | b"unique");
    }

    fn next_item(&self) -> Expected {
        if self.parentheses.last() == Some(&true) { Expected::Name } else { Expected::Anywhere }
    }
}
