//! Frames: whole texts and streams, cut into blocks that have checksums.

mod compress;
mod decompress;
mod explain;
mod format;
mod input;
mod known;
mod list;
mod packed;
mod pipeline;
mod reader;
mod sheet_file;
mod slice;
mod writer;

pub use compress::{Compressor, compress, compress_bound};
pub use decompress::{Decompressor, decompress};
pub use explain::explain;
pub use list::{FrameInfo, list_frames};
pub use packed::unpack_sheet;
pub use pipeline::Totals;
pub use reader::Reader;
pub use sheet_file::SheetFile;
pub use writer::Writer;
