//! What a segment adds to its model's alphabet: classes of one symbol each, and copies (LZ77
//! matches) of over 255 bytes.

use crate::sheet::symbol::MAX_CLASSES;

/// A segment may give this many symbols a class each, after the model's classes.
pub const MAX_OWN_SYMBOLS: usize = 512;
pub const CLASSES: usize = MAX_CLASSES + MAX_OWN_SYMBOLS;

/// The symbol for 255 bytes stands for any length from there up to this.
pub const MAX_LONG_COPY: usize = u16::MAX as usize;
/// What a long copy adds to its length has this many raw bits, after a gamma code for the rest.
pub const LONG_COPY_RAW_BITS: u32 = 6;
