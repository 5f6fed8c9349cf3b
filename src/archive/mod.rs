//! Archives: many files in one, small as a solid archive, of which any member is read at once.
//!
//! ```
//! use std::io::Cursor;
//! use squeeze::archive::{Archive, ArchiveWriter, Attributes, WriteOptions};
//!
//! let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), WriteOptions::default())?;
//! writer.add("src/main.rs", Attributes::FILE, b"fn main() {}\n")?;
//! writer.add_from("README.md", Attributes::FILE, &b"# A project\n"[..])?;
//! let bytes = writer.finish()?.into_inner();
//!
//! let archive = Archive::new(bytes)?; // or Archive::open(path)?
//! let member = archive.find("src/main.rs")?.expect("it was added");
//! assert_eq!(archive.read(&member)?, b"fn main() {}\n");
//! assert_eq!(archive.members().count(), 2);
//! # Ok::<(), squeeze::Error>(())
//! ```
//!
//! An [`Archive`] reads through [`ReadAt`], so an object store can stand behind it.
//! [`Archive::grep`] searches it, and decodes only the blocks that may hold a match.

mod format;
mod info;
mod member;
mod names;
mod parallel;
mod read;
mod repair;
mod search;
#[cfg(test)]
mod shrunk;
mod storage;
mod threshold;
mod time;
mod write;

pub use format::original::Original;
pub use info::{Info, Share};
pub use member::{Attributes, Kind, MAX_NAME_BYTES, Member};
pub use names::{compare as name_order, natural_order};
pub use read::{Archive, Listed, LostNames, MemberReader, Members, Originals, Shuffled};
pub use repair::{CopyUse, Loss, RepairOptions, Repaired, repair};
pub use search::{Emit, Encoding, Line, Query, QueryOptions, Run, UnknownEncoding};
pub use storage::{ReadAt, Seeking, Storage};
pub use time::Time;
pub use write::{ArchiveWriter, Sheet, WriteOptions, lock};
#[cfg(feature = "files")]
pub(crate) use {
    member::MemberInfo,
    names::{is_within, key as name_key},
    parallel::in_order,
    write::{Added, Addition},
};
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) use {names::compare_keys, read::Reading};

pub use crate::watch::Watcher;

/// ripgrep's crates, in the versions that [`Query::matcher`] and [`Query::searcher`] use.
pub mod ripgrep {
    pub use {grep_matcher, grep_regex, grep_searcher};
}
