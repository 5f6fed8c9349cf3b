//! Finds the ends of names, comments and strings, where many languages share their syntax.

use memchr::{memchr, memmem};

/// What comes next inside a comment or string, and its length.
pub enum Next {
    Inside(usize),
    /// An interpolation.
    Code,
    Closer(usize),
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

pub fn is_name_start(byte: u8) -> bool {
    is_name_byte(byte) && !byte.is_ascii_digit()
}

/// The start of `text` whose bytes all pass `test`.
pub fn run(text: &[u8], test: impl Fn(u8) -> bool) -> &[u8] {
    &text[..text.iter().take_while(|&&byte| test(byte)).count()]
}

pub fn repeats(text: &[u8], byte: u8) -> usize {
    run(text, |own| own == byte).len()
}

pub fn word(text: &[u8]) -> &[u8] {
    run(text, is_name_byte)
}

pub fn blanks(text: &[u8]) -> usize {
    run(text, |byte| byte == b' ' || byte == b'\t').len()
}

/// Whether `word` is one of those between the spaces of `words`.
pub fn is_among(word: &[u8], words: &str) -> bool {
    words.as_bytes().split(|&byte| byte == b' ').any(|own| own == word)
}

pub fn contains(text: &[u8], part: &str) -> bool {
    memmem::find(text, part.as_bytes()).is_some()
}

pub fn starts_in_any_case(text: &[u8], start: &str) -> bool {
    text.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
}

pub fn line(text: &[u8]) -> usize {
    memchr(b'\n', text).unwrap_or(text.len())
}

pub fn closing_bracket(opening: u8) -> u8 {
    b"([{<".iter().position(|&own| own == opening).map_or(opening, |index| b")]}>"[index])
}

/// Up to `closer`, with no escapes.
pub fn until(closer: &[u8]) -> impl Fn(&[u8]) -> Next + Clone {
    move |rest| match memmem::find(rest, closer) {
        Some(0) => Next::Closer(closer.len()),
        found => Next::Inside(found.unwrap_or(rest.len())),
    }
}

/// Up to a `quote` that no backslash escapes.
pub fn escaped(quote: &[u8]) -> impl Fn(&[u8]) -> Next + Clone {
    move |rest| match rest {
        [b'\\', ..] => Next::Inside(2),
        [first, ..] if *first == quote[0] && rest.starts_with(quote) => Next::Closer(quote.len()),
        _ => Next::Inside(1),
    }
}

/// The same, on one line.
pub fn escaped_on_line(quote: &[u8]) -> impl Fn(&[u8]) -> Next + Clone {
    move |rest| match rest {
        [] | [b'\n', ..] => Next::Closer(0),
        _ => escaped(quote)(rest),
    }
}

/// Up to the `*/` that closes a comment in which others nest.
pub fn nested_comment() -> impl FnMut(&[u8]) -> Next + Clone {
    let mut open = 0usize;
    move |rest| {
        match rest {
            [b'*', b'/', ..] if open == 0 => return Next::Closer(2),
            [b'*', b'/', ..] => open -= 1,
            [b'/', b'*', ..] => open += 1,
            _ => return Next::Inside(1),
        }
        Next::Inside(2)
    }
}

/// The length of a literal of one to `most` characters or escapes, which counts as code.
pub fn character(text: &[u8], most: usize) -> Option<usize> {
    let mut rest = text.strip_prefix(b"'")?;
    for _ in 0..most {
        let is_in_escape = |byte: &&u8| byte.is_ascii_hexdigit() || b"{_}".contains(byte);
        rest = match rest {
            [] | [b'\n' | b'\'', ..] | [b'\\'] => return None,
            [b'\\', _, tail @ ..] => &tail[tail.iter().take_while(is_in_escape).count()..],
            [_, tail @ ..] => {
                &tail[tail.iter().take(3).take_while(|&&byte| byte >> 6 == 2).count()..]
            }
        };
        if rest.starts_with(b"'") {
            return Some(text.len() - rest.len() + 1);
        }
    }
    None
}
