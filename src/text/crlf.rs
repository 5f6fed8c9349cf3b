//! Text whose lines all end in CRLF is coded with LF, so that one model serves Windows too.

use memchr::memchr_iter;

/// Whether `text` has line ends, and all of them are CRLF.
pub fn is_crlf(text: &[u8]) -> bool {
    let mut ends = memchr_iter(b'\n', text).peekable();
    ends.peek().is_some() && ends.all(|end| text[..end].ends_with(b"\r"))
}

/// Appends `text` with LF for each CRLF.
pub fn to_lf(text: &[u8], output: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr_iter(b'\n', text) {
        let line = &text[start..end];
        output.extend_from_slice(line.strip_suffix(b"\r").unwrap_or(line));
        start = end;
    }
    output.extend_from_slice(&text[start..]);
}

/// Appends `text` with CRLF for each LF.
pub fn from_lf(text: &[u8], output: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr_iter(b'\n', text) {
        output.extend_from_slice(&text[start..end]);
        output.push(b'\r');
        start = end;
    }
    output.extend_from_slice(&text[start..]);
}
