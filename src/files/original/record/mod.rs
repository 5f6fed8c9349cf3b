//! Takes a gzip, tar or zip apart into the members that it gave and a *record* of all else, and puts
//! it together again. It knows nothing of archives.
//!
//! A record has three parts. Its *steps* are a small program, which names the members and says how
//! each header differs from the one before. Its *corrections* make DEFLATE streams again. Its *rest*
//! has the bytes that nothing else gives. docs/originals-format.md defines what they mean, which
//! `steps`, `headers` and `rebuild` carry out, and which can never change. What `dissect` chooses can.

mod dissect;
mod gzip;
mod headers;
mod listing;
mod rebuild;
mod script;
mod source;
mod steps;
mod tar;
mod zip;

pub use dissect::{Record, UNPROVEN, checksum_of, dissect};
pub use listing::{Item, Listing};
pub use rebuild::{Rebuild, contents_needed};
pub use source::{BUFFER_BYTES, Checksummed, Sequential};
pub use steps::MAX_STEPS_BYTES;
