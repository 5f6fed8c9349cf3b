//! Folds each line break and the indentation after it into one mark.
//!
//! The marks are the token method's, so that a sheet's tokens fit. But a block here holds files of
//! many styles, so there is no fixed unit: a stack keeps the indentation of each enclosing level.

use crate::error::{Error, Result};

const SAME: u8 = b'\n';
/// The next byte is a mark of the text's own plus [`ESCAPE_SHIFT`], or [`OTHER_LINE_END`].
const ESCAPE: u8 = 0x0F;
/// No indentation. The stack stays for later lines.
const MARGIN: u8 = 0x10;
/// One level in, by the usual step.
const IN: u8 = 0x11;
/// One level in, by the blanks that follow.
const IN_BY: u8 = 0x12;
/// The blanks that follow are the whole indentation.
const ANEW: u8 = 0x13;
/// One level out; the next three bytes go two, three and four out.
const OUT: u8 = 0x14;
const LAST_MARK: u8 = OUT + 3;
const ESCAPE_SHIFT: u8 = 0x40;
/// Line ends change from LF to CRLF, or back.
const OTHER_LINE_END: u8 = b'r';
const MAX_WIDTH: usize = 255;

#[inline(always)]
pub const fn is_line_break(byte: u8) -> bool {
    matches!(byte, SAME | MARGIN..=LAST_MARK)
}

/// Whether folding takes two bytes for this one.
pub fn is_escaped(byte: u8) -> bool {
    matches!(byte, ESCAPE..=LAST_MARK)
}

/// The spaces and tabs that `text` starts with, up to `most`.
fn blanks(text: &[u8], most: usize) -> &[u8] {
    &text[..text.iter().take(most).take_while(|byte| matches!(byte, b' ' | b'\t')).count()]
}

/// Splits off what comes before the first line break or mark.
fn take_run<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    let end = rest.iter().position(|&byte| byte == SAME || is_escaped(byte));
    rest.split_off(..end.unwrap_or(rest.len())).expect("no more than the rest")
}

struct Nesting {
    indentation: Vec<u8>,
    /// The widths of the levels around this one, whose indentations are prefixes of its own.
    outer: Vec<usize>,
    step: Vec<u8>,
    is_crlf: bool,
}

impl Nesting {
    fn new() -> Self {
        Self { indentation: Vec::new(), outer: Vec::new(), step: b"    ".into(), is_crlf: false }
    }

    fn enter(&mut self, step: &[u8]) {
        self.outer.push(self.indentation.len());
        self.indentation.extend_from_slice(step);
    }

    fn enter_by_usual_step(&mut self) {
        self.outer.push(self.indentation.len());
        self.indentation.extend_from_slice(&self.step);
    }

    /// A step after the opening of a block becomes the usual one. Others line something up.
    fn enter_by(&mut self, step: &[u8], line: &[u8]) {
        if matches!(line.last(), Some(b'{' | b':' | b'>')) {
            step.clone_into(&mut self.step);
        }
        self.enter(step);
    }

    fn leave(&mut self) -> Option<()> {
        self.outer.pop().map(|width| self.indentation.truncate(width))
    }

    fn start_anew(&mut self, wanted: &[u8]) {
        while !wanted.starts_with(&self.indentation) {
            self.leave();
        }
        if wanted.len() > self.indentation.len() {
            self.enter(&wanted[self.indentation.len()..]);
        }
    }

    /// Appends the mark that leads from `line` to a line with the `wanted` indentation.
    fn fold(&mut self, line: &[u8], wanted: &[u8], folded: &mut Vec<u8>) {
        let is_wanted = |&width: &usize| self.indentation[..width] == *wanted;
        match wanted.strip_prefix(&self.indentation[..]) {
            Some([]) => folded.push(SAME),
            Some(step) if step == self.step => {
                folded.push(IN);
                self.enter_by_usual_step();
            }
            Some(step) => {
                folded.push(IN_BY);
                folded.extend_from_slice(step);
                self.enter_by(step, line);
            }
            None => {
                match self.outer.iter().rev().take(4).position(is_wanted) {
                    Some(further) => folded.push(OUT + further as u8),
                    None => folded.extend([ANEW].iter().chain(wanted)),
                }
                self.start_anew(wanted);
            }
        }
    }

    /// Follows a line break other than [`MARGIN`], and takes its blanks off the front of `rest`.
    fn unfold(&mut self, mark: u8, line: &[u8], rest: &mut &[u8]) -> Option<()> {
        match mark {
            SAME => {}
            IN => self.enter_by_usual_step(),
            IN_BY => {
                let step = rest.split_off(..blanks(rest, MAX_WIDTH - self.indentation.len()).len());
                self.enter_by(step.filter(|step| !step.is_empty())?, line);
            }
            ANEW => self.start_anew(rest.split_off(..blanks(rest, MAX_WIDTH).len())?),
            _ => (OUT..=mark).try_for_each(|_| self.leave())?,
        }
        (self.indentation.len() <= MAX_WIDTH).then_some(())
    }
}

/// Appends the folded text, or gives up once that is longer than `text`.
pub fn fold(text: &[u8], folded: &mut Vec<u8>) -> Option<()> {
    let (mut nesting, mut rest, end) = (Nesting::new(), text, folded.len() + text.len());
    while folded.len() <= end {
        let run = take_run(&mut rest);
        folded.extend_from_slice(run);
        match rest.split_off_first() {
            None => return (folded.len() <= end).then_some(()),
            Some(b'\n') => {
                let line = run.strip_suffix(b"\r").unwrap_or(run);
                folded.truncate(folded.len() - (run.len() - line.len()));
                if nesting.is_crlf != (line.len() < run.len()) {
                    nesting.is_crlf ^= true;
                    folded.extend([ESCAPE, OTHER_LINE_END]);
                }
                // Blank lines and preprocessor lines stand outside the nesting.
                if let [b'\n' | b'\r' | b'#', ..] = rest {
                    folded.push(MARGIN);
                } else {
                    let wanted = blanks(rest, MAX_WIDTH);
                    rest = &rest[wanted.len()..];
                    nesting.fold(line, wanted, folded);
                }
            }
            Some(mark) => folded.extend([ESCAPE, mark + ESCAPE_SHIFT]),
        }
    }
    None
}

/// Appends the text that was folded. It stops with an error soon after `text` passes `end` bytes.
pub fn unfold(mut folded: &[u8], end: usize, text: &mut Vec<u8>) -> Result<()> {
    const MALFORMED: Error = Error::Damaged("a block's indentation is malformed");
    let (mut nesting, start) = (Nesting::new(), text.len());
    loop {
        let run = take_run(&mut folded);
        if text.len() + run.len() > end {
            return Err(Error::Damaged("a block is longer than it says"));
        }
        text.extend_from_slice(run);
        match folded.split_off_first().copied() {
            None => return Ok(()),
            Some(ESCAPE) => match *folded.split_off_first().ok_or(MALFORMED)? {
                OTHER_LINE_END => nesting.is_crlf ^= true,
                byte if is_escaped(byte.wrapping_sub(ESCAPE_SHIFT)) => {
                    text.push(byte - ESCAPE_SHIFT)
                }
                _ => return Err(MALFORMED),
            },
            Some(mark) => {
                if mark != MARGIN {
                    nesting.unfold(mark, &text[start..], &mut folded).ok_or(MALFORMED)?;
                }
                text.extend_from_slice(if nesting.is_crlf { b"\r\n" } else { b"\n" });
                text.extend_from_slice(if mark == MARGIN { &[] } else { &nesting.indentation });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn styles_and_line_ends_change_within_one_text() {
        let text = b"a {\n\tb {\n\t\tc(d,\n\t\t  e);\n\n\t}\n}\r\nf:\r\n  g\r\n    h\r\n i";
        let mut folded = Vec::new();
        fold(text, &mut folded).unwrap();
        let expected = b"a {\x12\tb {\x11c(d,\x12  e);\x10\x15}\x14}\x0Fr\nf:\x12  g\x11h\x13 i"
            .escape_ascii();
        assert_eq!(folded.escape_ascii().to_string(), expected.to_string());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn unfolds_to_the_same_bytes(
            pieces in prop::collection::vec(prop::sample::select(vec![
                "\n", "\n", "\r\n", "\r", " ", "    ", "\t", "{", "#", "r", "\x0F", "\x12", WIDE,
            ]), 0..60),
        ) {
            // Lines that gain more than the rest can lose.
            let text = pieces.concat() + &format!("\n{WIDE}x").repeat(4);
            let (mut folded, mut unfolded) = (Vec::new(), Vec::new());
            fold(text.as_bytes(), &mut folded).unwrap();
            unfold(&folded, text.len(), &mut unfolded).unwrap();
            prop_assert_eq!(unfolded, text.as_bytes());
        }
    }

    const WIDE: &str = match str::from_utf8(&[b' '; 125]) {
        Ok(spaces) => spaces,
        Err(_) => panic!("spaces are UTF-8"),
    };
}
