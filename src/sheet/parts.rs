//! Cuts a sheet into its parts, and joins them. A sheet of several languages is a heading that
//! lists its parts, and then each of them as an ordinary full sheet.

use std::fmt;

use memchr::memmem;

use super::full::NAME;
use super::lines::Lines;
use super::{FullSheet, MAX_SHEET_BYTES};
use crate::error::{Error, Result};
use crate::id::ModelId;

const VERSION: &str = "2";
const MAX_PARTS: usize = 32;
const MAX_LANGUAGE_BYTES: usize = 32;

/// A part's line in the heading. Its ID and length only help to find the part without reading the
/// others: an editor may have changed both.
#[derive(Clone, Debug)]
pub struct Listed {
    /// It may be one that a later release added.
    pub language: String,
    pub id: ModelId,
    pub bytes: usize,
}

pub struct Heading {
    pub parts: Vec<Listed>,
    /// Where the first part starts.
    pub bytes: usize,
}

impl Heading {
    /// None that `train` writes is longer.
    pub const MOST_BYTES: usize = 2048;

    /// The heading that a text in UTF-8 starts with, if it is a sheet of several parts.
    pub fn parse(text: &[u8]) -> Result<Option<Self>> {
        let mut lines = Lines::new(text);
        let first = words(lines.next().unwrap_or_default());
        let [NAME, VERSION, "parts", count] = first[..] else {
            return match first[..] {
                [NAME, VERSION, ..] => {
                    Err(lines.fault(format!("expected `{NAME} {VERSION} parts` and their number")))
                }
                _ => Ok(None),
            };
        };
        let count = number(count).filter(|count| (1..=MAX_PARTS).contains(count));
        let count = count.ok_or_else(|| lines.fault(format!("expected 1 to {MAX_PARTS} parts")))?;
        let mut parts: Vec<Listed> = Vec::new();
        while parts.len() < count {
            let line = lines.next().ok_or_else(|| lines.fault("it is cut short in its heading"))?;
            let part = Listed::parse(line)
                .ok_or_else(|| lines.fault("expected a part's language, ID and length"))?;
            if parts.iter().any(|earlier| earlier.language == part.language) {
                return Err(lines.fault(format!("{} has two parts", part.language)));
            }
            parts.push(part);
        }
        Ok(Some(Self { parts, bytes: text.len() - lines.rest().len() }))
    }
}

/// Enough of them to tell that a line has too many.
fn words(line: &[u8]) -> Vec<&str> {
    str::from_utf8(line).unwrap_or_default().split_ascii_whitespace().take(5).collect()
}

fn number(word: &str) -> Option<usize> {
    word.parse().ok().filter(|&number| number <= MAX_SHEET_BYTES && !word.starts_with('+'))
}

impl Listed {
    fn parse(line: &[u8]) -> Option<Self> {
        let [language, id, bytes] = words(line)[..] else { return None };
        let is_name = language.len() <= MAX_LANGUAGE_BYTES
            && language.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit());
        let (id, bytes) = (id.parse().ok()?, number(bytes)?);
        is_name.then(|| Self { language: language.into(), id, bytes })
    }
}

impl fmt::Display for Listed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.language, self.id, self.bytes)
    }
}

/// A part that is cut out and not yet parsed.
pub struct Part<'a> {
    pub language: String,
    pub text: &'a [u8],
    /// All that comes before it, to count a faulty line from.
    before: &'a [u8],
}

impl Part<'_> {
    pub fn parse(&self) -> Result<FullSheet> {
        FullSheet::parse(Lines::new(self.text)).map_err(|error| match error {
            Error::Sheet { line, cause } => {
                Error::Sheet { line: line + Lines::count_in(self.before), cause }
            }
            error => error,
        })
    }
}

/// The parts of a text in UTF-8, or none if it is an ordinary sheet. Each runs up to the next line
/// that starts a sheet.
pub fn split(text: &[u8]) -> Result<Vec<Part<'_>>> {
    let Some(heading) = Heading::parse(text)? else { return Ok(Vec::new()) };
    let starts_line = |&at: &usize| {
        let before = text[..at].iter().rfind(|byte| !b" \t\x0C".contains(byte));
        at >= heading.bytes && matches!(before, Some(b'\n' | b'\r'))
    };
    let count = heading.parts.len();
    let mut starts: Vec<usize> =
        memmem::find_iter(text, NAME).filter(starts_line).take(count + 1).collect();
    let fault = |at: usize, cause| Error::Sheet { line: Lines::count_in(&text[..at]) + 1, cause };
    if let Some(&extra) = starts.get(count) {
        return Err(fault(extra, "more follows the last part".into()));
    }
    if starts.len() < count {
        let cause = format!("it is cut short: it has {} of its {count} parts", starts.len());
        return Err(fault(text.trim_ascii_end().len(), cause));
    }
    // So that the first part is refused for anything between the heading and itself.
    starts[0] = heading.bytes;
    starts.push(text.len());
    let part = |(listed, ends): (Listed, &[usize])| Part {
        language: listed.language,
        text: &text[ends[0]..ends[1]],
        before: &text[..ends[0]],
    };
    Ok(heading.parts.into_iter().zip(starts.windows(2)).map(part).collect())
}

/// The text of a sheet of these parts, each with its language and ID.
#[cfg(feature = "training")]
pub fn join(parts: &[(&str, ModelId, &str)]) -> String {
    let mut sheet = format!("{NAME} {VERSION} parts {}\n", parts.len());
    for &(language, id, text) in parts {
        sheet += &format!("{}\n", Listed { language: language.into(), id, bytes: text.len() });
    }
    sheet.extend(parts.iter().map(|(.., text)| *text));
    sheet
}
