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
    /// Of the file that has this path and this metadata.
    #[cfg(unix)]
    pub fn of(_: &Path, file: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self(file.dev(), file.ino())
    }

    /// One that cannot be opened, as a dangling link, is known by its path.
    #[cfg(windows)]
    pub fn of(path: &Path, _: &Metadata) -> Self {
        let by_path = |_| Self(u64::MAX, foldhash::quality::FixedState::default().hash_one(path));
        let opened = winapi_util::Handle::from_path_any(path);
        opened.and_then(|file| Self::of_open(file.as_file())).unwrap_or_else(by_path)
    }

    #[cfg(unix)]
    pub fn of_open(file: &File) -> io::Result<Self> {
        Ok(Self::of(Path::new(""), &file.metadata()?))
    }

    #[cfg(windows)]
    pub fn of_open(file: &File) -> io::Result<Self> {
        winapi_util::file::information(file)
            .map(|it| Self(it.volume_serial_number(), it.file_index()))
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
    let folder = folder_of(path);
    folder.metadata().ok().map(|found| Identity::of(folder, &found))
}

impl Own {
    pub fn new(path: &Path, file: &File) -> io::Result<Self> {
        let entry = folder_identity(path).zip(path.file_name().map(OsString::from));
        Ok(Self { file: Some(Identity::of_open(file)?), entry })
    }

    /// A hard link to an archive that is about to be replaced is a file like any other.
    pub fn kinship(&self, path: &Path, file: Identity) -> Kinship {
        let name = path.file_name().unwrap_or_default();
        let is_entry =
            |(folder, own): &(_, OsString)| own == name && Some(*folder) == folder_identity(path);
        if self.entry.as_ref().is_some_and(is_entry) {
            Kinship::Archive(Cause::IsArchive)
        } else if self.file != Some(file) {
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
