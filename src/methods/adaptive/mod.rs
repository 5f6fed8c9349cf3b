//! The adaptive method, for texts that are long, unlike their model, in UTF-16 or with mixed line
//! ends.
//!
//! It has the token method's symbols, but cuts a block into *segments*, each of which sends Huffman
//! codes of its own where those pay. Its copies (LZ77 matches) may be long, and may reach into a
//! *history*, a dictionary that many blocks share.

mod alphabet;
mod builtins;
mod chains;
mod cheapest;
mod cluster;
mod codes;
mod decode;
mod distances;
mod encode;
mod estimate;
mod fit;
mod greedy;
mod header;
#[cfg_attr(not(feature = "archive"), allow(dead_code))]
mod history;
mod lengths;
mod payload;
mod pieces;
mod prices;
mod quick;
mod recent;
mod saved;
mod search;
mod stretches;
mod task;

pub use builtins::Builtins;
pub use encode::{SegmentEncoder, Watch, Written};
pub use history::History;
pub use payload::{Body, Decoder, is_noise, write_head};
pub use pieces::add_pieces;
pub use saved::{Buffers, Saved};
pub use stretches::{PIECE_BYTES, Repeats};
#[cfg(feature = "archive")]
pub use {history::MAX_HISTORY_BYTES, payload::encode_history};

/// The most bytes that a block's text may have.
pub const MAX_TEXT_BYTES: usize = 8 << 20;
