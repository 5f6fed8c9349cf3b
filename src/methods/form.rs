//! What a container must say of a block, beside its payload.

use crate::model::Method;

/// The most original bytes that a block may have, in any method but the adaptive and the mixing one.
pub const MAX_BLOCK_BYTES: usize = 4 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Stored,
    /// By the method of the codec's sheet, or by its own.
    Coded,
    /// Only in a frame of the token method.
    Deflated,
    Adaptive,
    Mixed,
    /// Mixed with the counted contexts of the codec's model.
    Counted,
}

/// What it takes, beside the codec, to turn a payload back into text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Form {
    pub kind: Kind,
    /// The payload has LF for each of the text's CRLF.
    pub crlf: bool,
}

/// How a block was coded, and the method that its frame must name for that.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub method: Method,
    pub form: Form,
}

impl Choice {
    pub fn new(method: Method, kind: Kind) -> Self {
        Self { method, form: Form { kind, crlf: false } }
    }
}
