//! The bytes of an archive, as docs/archive-format.md states them.

pub mod chunk;
mod ends;
pub mod grams;
pub mod head;
pub mod header;
pub mod letters;
mod numbers;
pub mod original;
pub mod page;
pub mod parity;
pub mod pieces;
pub mod recipe;
pub mod root;
pub mod root_text;
pub mod spare;
pub mod table;

/// New archives are of the second version. One of the first stays so when it is appended to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Version {
    One = 1,
    #[default]
    Two = 2,
}
