//! Makes a DEFLATE stream again, bit for bit, from its text and a few *corrections*.
//!
//! A predictor parses the text as zlib or one of its kin would, and builds Huffman codes as they
//! would. The [`Analyser`] decodes a stream and writes down where the predictor is wrong, and the
//! [`Encoder`] runs the same predictor and obeys that. What `chains`, `parse` and `trees` predict is
//! part of the format, in docs/originals-format.md, and can never change. What the analyser
//! chooses can.

mod analyser;
mod bits;
mod block;
mod chains;
mod corrections;
mod encoder;
mod inflate;
mod parse;
mod trees;

pub use analyser::Analyser;
pub use corrections::{fault_of, invalid, read_number, write_number};
pub use encoder::Encoder;
