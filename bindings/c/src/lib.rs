//! The C interface. cbindgen makes include/squeeze.h of it, comments included.
//!
//! Every function runs inside [`status::guard`], and takes its pointers through [`pointers`]. What
//! callers must promise is said once, in the header's opening, which is in cbindgen.toml.

mod archive;
mod compressor;
mod decompressor;
mod listing;
mod model;
mod pointers;
mod status;
mod version;

pub use compressor::{SQUEEZE_LEVEL_DEFAULT, SQUEEZE_LEVEL_ULTRA};
