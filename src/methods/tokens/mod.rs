//! The token method: LZ77 over a static dictionary, with static Huffman codes.
//!
//! Indentation is folded into single bytes. The text is then parsed into *tokens*, which are the
//! dictionary's strings, and *copies*, which are LZ77 matches. Those are written in several
//! *lanes*, bit streams that a decoder reads side by side.

mod chains;
mod cheapest;
mod choices;
mod decode;
mod encode;
pub mod gaps;
mod greedy;
pub mod indent;
pub mod lanes;
pub mod moves;
mod parse;
pub mod paths;
mod quick;
mod step;
pub mod symbols;
pub mod words;

pub use decode::Decoder;
pub use encode::{Encoder, Fit};
pub use step::{Step, extend_back};
#[cfg(feature = "training")]
pub use {parse::Parser, step::Parse};

use super::scratch;
use crate::error::Error;

const TOO_LONG: Error = Error::Damaged("a block is longer than it says");
