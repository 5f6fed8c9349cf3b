//! What the two programs share.

pub mod failure;
pub mod options;
pub mod output;
pub mod sheets;
mod signals;
pub mod terminal;
