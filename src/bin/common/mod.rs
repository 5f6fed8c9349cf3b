//! What the programs share.

pub mod failure;
pub mod identity;
pub mod options;
pub mod output;
pub mod sheets;
pub mod signals;
pub mod terminal;
