//! The counted model: context mixing that knows the language before the text starts.
//!
//! Each context of a byte gives a *row* of likely bytes, with votes. Half of the rows come from the
//! text so far (`history`), and half from a table of contexts that were counted in advance
//! (`table`). The `predictor` cuts the byte into binary decisions, and a `network` with fixed weights
//! turns the votes on each into its probability.

mod history;
pub mod keys;
pub mod network;
pub mod predictor;
pub mod rows;
pub mod table;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(feature = "training")]
pub use super::{
    contexts::{hash, hash_bytes},
    indent::fold,
    tree::RANK_OF_BYTE,
};
