//! A compressor for source code.
//!
//! A [`Model`] knows a language before the first byte. Nineteen are built in, and the `training`
//! module makes sheets for others. The `archive` module packs many files into one.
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
//! [`Decompressor::decompress_stream`], which use several threads. A [`Watcher`] follows a long
//! call, and can stop it.
//!
//! With `default-features = false` the library comes without the programs' dependencies. The
//! features `training`, `archive` and `files` add those modules back. `walk` adds the way that
//! `train` finds its files, `http` reading from a URL, and `mount` an archive as a folder.

#![warn(missing_docs)]

#[cfg(feature = "archive")]
pub mod archive;
mod coding;
mod error;
#[cfg(feature = "files")]
pub mod files;
mod frame;
mod id;
mod methods;
mod model;
mod sheet;
mod sync;
#[cfg(test)]
mod testing;
// For the files that the unit tests share with those in tests/.
#[cfg(test)]
extern crate self as squeeze;
mod text;
#[cfg(feature = "training")]
pub mod training;
mod watch;

pub use error::{Error, Result};
pub use frame::{Compressor, Decompressor, FrameInfo, Reader, SheetFile, Totals, Writer};
pub use frame::{compress, compress_bound, decompress, explain, list_frames, unpack_sheet};
pub use id::{ModelId, ParseModelIdError};
pub use methods::lz78::IndexWidth;
pub use methods::{Level, Piece};
pub use model::{BuiltinModel, Method, Model};
pub use sheet::MAX_SHEET_BYTES;
pub use text::language::Language;
pub use watch::Watcher;
