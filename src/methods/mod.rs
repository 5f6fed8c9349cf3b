//! The methods, which turn a block's text into a payload and back. They know nothing of frames.

pub mod adaptive;
pub mod block;
pub mod choice;
mod deflate;
pub mod form;
mod level;
pub mod lz78;
pub mod mixing;
mod piece;
mod plain;
pub mod tokens;
mod window;
mod words;

pub use level::Level;
pub use piece::Piece;

/// Makes `buffer` at least `len` long, without clearing what an earlier block left in it.
#[inline(always)]
fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}
