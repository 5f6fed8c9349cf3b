//! Frames: whole texts and streams, cut into blocks that have checksums.

mod adapters;
mod compress;
mod decompress;
mod explain;
mod format;
mod list;
mod pipeline;

pub use adapters::{Reader, Writer};
pub use compress::Compressor;
pub use decompress::Decompressor;
pub use explain::explain;
pub use list::{FrameInfo, list_frames};
pub use pipeline::Totals;
