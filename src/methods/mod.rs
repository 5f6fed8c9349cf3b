//! The methods, which turn a block's text into a payload and back. They know nothing of frames.

pub mod block;
mod deflate;
mod level;
pub mod lz78;
mod piece;
mod plain;
pub mod tokens;
mod words;

pub use level::Level;
pub use piece::Piece;
