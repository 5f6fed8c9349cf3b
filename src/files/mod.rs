//! Archives to and from the world: folders, tars, zips, URLs and mounts. This is what `sqar` does,
//! less its options and its printing.
//!
//! | To | Use |
//! |---|---|
//! | create or change an archive safely | [`ArchiveFile`] |
//! | pack folders, tars and zips, or import releases | [`Packer`] |
//! | unpack into a folder, or into a tar | [`unpack()`], [`write_tar`] |
//! | get back the very files that were imported | [`export()`], [`read_original`], [`verify_originals`] |
//! | choose members by expressions and globs | [`Selection`] |
//! | write a file that appears only when it is whole | [`NewFile`] |
//! | compare two versions | [`diff()`] |
//! | drop members, and give back their room | [`remove()`], [`repack()`] |
//! | save what a damaged archive still holds | [`repair()`] |
//! | read an archive on a web server | `Remote`, under the feature `http` |
//! | show an archive as a folder | `Mount`, under the feature `mount`, on Linux |
//!
//! A long call tells a callback of each member, warning and failure, as a [`Notice`]. The callback
//! decides whether to go on after a failure, and [`Notice::strict`] does not.
//!
//! ```
//! use squeeze::archive::{Archive, WriteOptions};
//! use squeeze::files::{ArchiveFile, Existing, Notice, PackOptions, Packer, UnpackOptions, unpack};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (path, out) = (folder.path().join("docs.sqar"), folder.path().join("out"));
//! let mut output = ArchiveFile::create(&path, Existing::Refuse, WriteOptions::default())?;
//! Packer::new(output.writer(), &PackOptions::default(), Notice::strict).add_path("docs")?;
//! output.commit()?;
//!
//! let archive = Archive::open(&path)?;
//! unpack(&archive, archive.members(), &out, &UnpackOptions::default(), Notice::strict)?;
//! assert!(out.join("docs/archive.md").is_file());
//! # Ok::<(), squeeze::files::Error>(())
//! ```

mod archive_file;
mod bundle;
mod copy;
mod diff;
mod error;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod names;
mod original;
mod output;
mod pack;
#[cfg(feature = "http")]
mod remote;
mod remove;
mod repack;
mod repair;
mod selection;
mod to_tar;
mod unpack;

pub use archive_file::ArchiveFile;
pub use bundle::Bundle;
pub use diff::{DiffOptions, Difference, diff};
pub use error::{Cause, Error, Notice, Result};
#[cfg(all(feature = "mount", target_os = "linux"))]
pub use mount::{Mount, Unmounter};
pub use names::as_path;
/// Only for fuzzing and tests. It is no part of the API, and may change in any release.
#[doc(hidden)]
pub mod records {
    pub use super::original::record::*;
}
pub use original::{OriginalReader, export, read_original, verify_originals};
pub use output::{Access, Existing, NewFile, Tracker};
pub use pack::{PackOptions, Packed, Packer};
#[cfg(feature = "http")]
pub use remote::{Remote, RemoteOptions};
pub use remove::{remove, remove_originals};
pub use repack::{Repacked, repack};
pub use repair::repair;
pub use selection::Selection;
pub use to_tar::{TarOptions, write_tar};
pub use unpack::{Modes, UnpackOptions, unpack};
