//! The token method: text is folded, parsed into tokens and copies, and coded in lanes.

mod chains;
mod cheapest;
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
#[cfg(feature = "training")]
pub use parse::{Parse, Parser};
pub use step::{Step, extend_back};

use super::scratch;
use crate::error::Error;

const TOO_LONG: Error = Error::Damaged("a block is longer than it says");
