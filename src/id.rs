//! The ID that names a model, in sheets, frames and errors.

use std::fmt;
use std::str::FromStr;

/// Names a model: a hash of its sheet's counts, whichever way the sheet was saved.
///
/// It is shown, and parsed, as eight hex digits.
///
/// ```
/// assert_eq!("1192564d".parse(), Ok(squeeze::ModelId(0x1192_564D)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModelId(pub u32);

impl fmt::Display for ModelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl FromStr for ModelId {
    type Err = ParseModelIdError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let append = |id: u32, digit: char| Some(id << 4 | digit.to_digit(16)?);
        let id = text.chars().try_fold(0, append).filter(|_| text.len() == 8);
        id.map(Self).ok_or(ParseModelIdError)
    }
}

/// A text that is not a [`ModelId`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseModelIdError;

impl fmt::Display for ParseModelIdError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a model ID is eight hex digits")
    }
}

impl std::error::Error for ParseModelIdError {}
