//! Originals: published files that an archive makes again, byte for byte, from their members.
//!
//! `record` takes a file apart and puts it together, and `deflate` does that for its compressed
//! streams. Neither knows of archives. `making` feeds them from one, and `export` writes the result.

mod deflate;
mod export;
mod making;
#[allow(missing_docs, reason = "it is public only for fuzzing")]
pub(super) mod record;

pub use export::{export, verify_originals};
pub use making::{OriginalReader, read_original};
