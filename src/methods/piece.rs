//! One step of a parse, as `explain` reports it.

/// A token or a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// How many bytes of the text it covers.
    pub bytes: usize,
    /// The bits of a token's code, or of a copy's length.
    pub symbol_bits: u32,
    /// The bits of a copy's distance. A token has none.
    pub distance_bits: Option<u32>,
}

impl Piece {
    /// All that it costs.
    pub fn bits(&self) -> u32 {
        self.symbol_bits + self.distance_bits.unwrap_or(0)
    }
}
