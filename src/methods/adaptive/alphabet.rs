//! The steps of a parse, and the classes and contexts that a segment adds to its model's.

use crate::sheet::symbol::{COPY_SYMBOLS, MAX_CLASSES, MAX_COPY, Symbol, copy_symbol};

/// A segment may give this many symbols a class each, after the model's classes.
pub const MAX_OWN_SYMBOLS: usize = 512;
pub const CLASSES: usize = MAX_CLASSES + MAX_OWN_SYMBOLS;

/// The symbol for [`MAX_COPY`] bytes stands for any length from there up to this.
pub const MAX_LONG_COPY: usize = u16::MAX as usize;
/// What a long copy adds to its length has this many raw bits, after a gamma code for the rest.
pub const LONG_COPY_RAW_BITS: u32 = 6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub symbol: Symbol,
    pub length: u16,
    /// Means nothing for a token.
    pub distance: u32,
}

impl Step {
    #[inline(always)]
    pub fn token(symbol: Symbol, length: u8) -> Self {
        Self { symbol, length: length.into(), distance: 0 }
    }

    #[inline(always)]
    pub fn copy(length: usize, distance: u32) -> Self {
        Self { symbol: copy_symbol(length.min(MAX_COPY)), length: length as u16, distance }
    }

    #[inline(always)]
    pub fn is_copy(self) -> bool {
        usize::from(self.symbol) < COPY_SYMBOLS
    }
}
