//! A compressor for small source files.
//!
//! A [`Model`] knows a language before the first byte. Seven are built in, and the `training`
//! module makes sheets for others.
//!
//! ```
//! use squeeze::{Compressor, Decompressor, Level, Model};
//!
//! let text = b"#include <iostream>\n\nint main(int argc, char** argv) {\n  return 0;\n}\n";
//! let model = Model::builtin("cpp")?; // or Model::from_sheet(&bytes)?
//!
//! let mut frame = Vec::new();
//! Compressor::new(&model, Level::DEFAULT).compress_into(text, &mut frame);
//! assert!(frame.len() < text.len() / 2);
//!
//! let mut restored = Vec::new();
//! Decompressor::new(&model).decompress_into(&frame, &mut restored)?;
//! assert_eq!(restored, text);
//! # Ok::<(), squeeze::Error>(())
//! ```
//!
//! Keep a [`Compressor`] or [`Decompressor`] for many files: they reuse their memory. For streams
//! there are [`Writer`] and [`Reader`], and [`Compressor::compress_stream`] and
//! [`Decompressor::decompress_stream`], which use several threads.
//!
//! With `default-features = false` the library comes without the programs' dependencies. The
//! `training` feature adds the trainer back.

#![warn(missing_docs)]

mod adapters;
mod bits;
mod block;
mod builtin;
mod compress;
mod cpu;
mod crlf;
mod decompress;
mod deflate;
mod encoding;
mod error;
mod explain;
mod frame;
mod huffman;
mod language;
mod level;
mod list;
mod lz78;
mod model;
mod pipeline;
mod plain;
mod sheet;
mod simd;
mod symbol;
mod tables;
#[cfg(test)]
mod testing;
mod tokens;
#[cfg(feature = "training")]
pub mod training;
mod varint;
mod vocabulary;
mod words;

pub use adapters::{Reader, Writer};
pub use builtin::BuiltinModel;
pub use compress::Compressor;
pub use decompress::Decompressor;
pub use error::{Error, Result};
pub use explain::{Piece, explain};
pub use frame::Method;
pub use language::Language;
pub use level::Level;
pub use list::{FrameInfo, list_frames};
pub use lz78::IndexWidth;
pub use model::Model;
pub use pipeline::Totals;
pub use sheet::{MAX_SHEET_BYTES, ModelId};
