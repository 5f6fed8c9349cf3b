//! Opens the files that are packed, and tells them from each other and from the archive.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::hash::BuildHasher;
use std::io;
use std::path::Path;

use super::claims::Holder;
use crate::archive::{Attributes, Time};
use crate::files::error::Cause;
use crate::files::output::{NewFile, folder_of};

/// The same for all names of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(u64, u64);

impl Identity {
    #[cfg(unix)]
    pub fn of(file: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self(file.dev(), file.ino())
    }

    #[cfg(not(unix))]
    pub fn of(file: &Metadata) -> Self {
        let created = file.created().map(Time::from).unwrap_or_default();
        Self(created.seconds() as u64, created.nanoseconds().into())
    }

    pub fn holder(self) -> Holder {
        Holder((foldhash::quality::FixedState::default().hash_one(self) as u32).max(1))
    }
}

/// The archive that is being written.
#[derive(Default)]
pub struct Own {
    file: Option<Identity>,
    /// The folder and the name that it has or will get.
    entry: Option<(Identity, OsString)>,
}

pub enum Kinship {
    Stranger,
    Temporary,
    /// It is skipped, with this warning.
    Archive(Cause),
}

fn folder_identity(path: &Path) -> Option<Identity> {
    folder_of(path).metadata().ok().map(|folder| Identity::of(&folder))
}

impl Own {
    pub fn new(path: &Path, file: &File) -> io::Result<Self> {
        let entry = folder_identity(path).zip(path.file_name().map(OsString::from));
        Ok(Self { file: Some(Identity::of(&file.metadata()?)), entry })
    }

    /// A hard link to an archive that is about to be replaced is a file like any other.
    pub fn kinship(&self, path: &Path, file: &Metadata) -> Kinship {
        let name = path.file_name().unwrap_or_default();
        let is_entry =
            |(folder, own): &(_, OsString)| own == name && Some(*folder) == folder_identity(path);
        if self.entry.as_ref().is_some_and(is_entry) {
            Kinship::Archive(Cause::IsArchive)
        } else if self.file != Some(Identity::of(file)) {
            Kinship::Stranger
        } else if name.as_encoded_bytes().starts_with(NewFile::TEMPORARY_PREFIX.as_bytes()) {
            Kinship::Temporary
        } else {
            Kinship::Archive(Cause::LinkToArchive)
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Followed,
    Kept,
}

impl Links {
    pub fn metadata(self, path: &Path) -> io::Result<Metadata> {
        if self == Self::Followed { path.metadata() } else { path.symlink_metadata() }
    }

    /// Neither follows nor waits for what may have taken the file's place.
    pub fn open(self, path: &Path) -> Result<(File, Metadata), Cause> {
        let mut options = File::options();
        #[cfg(unix)]
        {
            use rustix::fs::OFlags;
            let mut flags = OFlags::NONBLOCK;
            flags.set(OFlags::NOFOLLOW, self == Self::Kept);
            std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags.bits() as i32);
        }
        let file = options.read(true).open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() { Ok((file, metadata)) } else { Err(Cause::NotRegular) }
    }
}

/// Differs if the file was written to.
pub fn stamp(file: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = ();
    (file.len(), file.modified().ok(), changed)
}

pub fn attributes(metadata: &Metadata) -> Attributes {
    #[cfg(unix)]
    let mode = std::os::unix::fs::MetadataExt::mode(metadata);
    #[cfg(not(unix))]
    let mode = if metadata.is_dir() { 0o755 } else { 0o644 };
    Attributes::new(mode, metadata.modified().map(Time::from).unwrap_or_default())
}
