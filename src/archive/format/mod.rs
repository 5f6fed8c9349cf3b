//! The bytes of an archive, as docs/archive-format.md states them.

pub mod chunk;
pub mod filter;
pub mod header;
mod numbers;
pub mod page;
pub mod root;
