//! The ID that names a model, in sheets, frames and errors.

use std::fmt;

/// Names a model: a hash of its sheet's counts, whichever way the sheet was saved.
///
/// It is shown as eight hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModelId(pub u32);

impl fmt::Display for ModelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}
