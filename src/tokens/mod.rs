//! The token method: text is folded, parsed into tokens and copies, and coded in lanes.

mod chains;
mod cheapest;
mod decode;
mod encode;
mod greedy;
pub mod indent;
mod lanes;
mod parse;

pub use decode::Decoder;
pub use encode::{Encoder, Fit};
pub use parse::{Parse, Parser, Step};

/// Makes `buffer` at least `len` long, without clearing what an earlier block left in it.
#[inline(always)]
fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}
