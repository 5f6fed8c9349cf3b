//! The names of the methods, by which a model says what it serves and a frame how it is coded.

use std::fmt;

/// How a frame's blocks are coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Tokens and copies, with a full sheet.
    Tokens = 1,
    /// Tokens in one Huffman code, with a plain sheet.
    Plain = 2,
    /// Word-based canonical Huffman.
    Words = 3,
    /// LZ78.
    Lz78 = 4,
    /// Tokens and long copies in codes that are sent along, with a full sheet. A compressor picks
    /// it for a text that is long, unlike its model, or in UTF-16 or with mixed line ends.
    Adaptive = 5,
    /// Context mixing, with a full sheet: see [`Level::ULTRA`](crate::Level::ULTRA).
    Mixing = 6,
    /// Context mixing with a model's counted contexts, which that level prefers for a short text.
    Counted = 7,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tokens => "tokens",
            Self::Plain => "plain",
            Self::Words => "words",
            Self::Lz78 => "lz78",
            Self::Adaptive => "adaptive",
            Self::Mixing => "mixing",
            Self::Counted => "counted",
        })
    }
}
