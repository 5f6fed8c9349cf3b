//! The token method: text is folded, parsed into tokens and copies, and coded in lanes.

mod chains;
mod cheapest;
mod decode;
mod encode;
mod greedy;
pub mod indent;
mod lanes;
mod parse;
mod symbols;

pub use decode::Decoder;
pub use encode::{Encoder, Fit};
#[cfg(feature = "training")]
pub use parse::{Parse, Parser, Step};

use crate::error::Error;

const TOO_LONG: Error = Error::Damaged("a block is longer than it says");

/// Makes `buffer` at least `len` long, without clearing what an earlier block left in it.
#[inline(always)]
fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}
