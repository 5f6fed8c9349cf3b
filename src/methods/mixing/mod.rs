//! Context mixing, the method of `--ultra`. Each byte is cut into binary decisions; several models
//! predict each one, a mixer weighs them, and an arithmetic coder writes it.
//!
//! There are two models. The one in this folder learns everything from the text, and suits long
//! blocks. The [`counted`] one knows the language in advance, and suits a file by itself.
//!
//! The decoder repeats every step of the encoder, so each constant here is part of the format.
//! docs/format.md has the rules, and docs/ultra.md the reasons.

mod arithmetic;
mod contexts;
pub mod counted;
mod engine;
mod gate;
mod indent;
mod logistic;
mod matches;
mod mixer;
mod parts;
mod payload;
mod predictor;
mod primer;
mod slots;
mod tree;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use engine::Basis;
pub use payload::{Decoder, Encoder, check_memory, write_adaptive};

/// The most bytes that a block's text may have. Twice this would take a thread past 256 MiB.
pub const MAX_TEXT_BYTES: usize = 32 << 20;
