//! What can go wrong between an archive and the world, and how a long call tells of it.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::archive::Kind;

/// The result of every call in this module that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A cause, and what it is about. Paths and names are a stranger's text: escape them for a terminal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The file. There is none if it is the archive or stream that the call was given.
    pub path: Option<PathBuf>,
    /// The member of that archive, tar or zip.
    pub member: Option<Vec<u8>>,
    /// What went wrong.
    pub cause: Cause,
}

/// What went wrong, or calls for a warning.
#[derive(Debug)]
#[non_exhaustive]
pub enum Cause {
    /// The system refused to open, list or make a file.
    Io(io::Error),
    /// Reading or writing failed, an archive is damaged, a limit was met, or the call was cancelled.
    Squeeze(crate::error::Error),
    /// The call cannot do this, for the reason stated.
    Unsupported(&'static str),
    /// The name is taken.
    Exists,
    /// A folder is where a file should be.
    IsFolder,
    /// A device, pipe or socket is where a regular file should be.
    NotRegular,
    /// The archive has no member of this name.
    NoSuchMember,
    /// A member's name leads out of the folder that it would be unpacked into.
    LeadsOut,
    /// What should be a folder on the way to a member is not one.
    Blocked {
        /// Its path.
        path: PathBuf,
        /// Why it cannot be entered or made.
        cause: io::Error,
    },
    /// A socket, pipe or device was skipped.
    Special,
    /// The archive lies among the files that are packed, and was skipped.
    IsArchive,
    /// Another name of the file that is being written was skipped.
    LinkToArchive,
    /// A leading `/` or `..` is left out of the members' names.
    Shortened,
    /// A path was asked for by name, but nothing that selects files matches it.
    NotSelected,
    /// A file changed while it was read.
    Changed,
    /// A symbolic link that is followed leads to a folder above itself.
    Cycle,
    /// Another file was packed under the name that this one would get.
    NameTaken,
    /// A member of a tar or zip takes the place of an earlier one.
    Replaces,
    /// The input is neither a tar nor a zip.
    NotBundle {
        /// Its format, if that is a well-known one.
        looks_like: Option<&'static str>,
    },
    /// A tar ends inside a member.
    CutShort,
    /// A tar ends after a whole member, without the blocks of zeros that should close it.
    MissingEnd,
    /// A tar, a zip or the compressed data around it breaks its format.
    Malformed {
        /// Which of them, such as `tar` or `gzip`.
        format: &'static str,
        /// In what way.
        fault: String,
    },
    /// A tar has damaged or zeroed headers, whose members are lost. Those after them were read.
    LostHeaders {
        /// Where the first is, in the uncompressed tar.
        offset: u64,
    },
    /// Other bytes follow the end of a tar or zip.
    TrailingBytes,
    /// A tar's member has a type that no standard knows, and was taken as a file, as POSIX asks.
    UnknownType(u8),
    /// A zip's member is encrypted.
    Encrypted,
    /// A zip's member is compressed by a method that cannot be read.
    UnknownMethod(u16),
    /// A hard link leads to a name that no earlier file of the tar has.
    DanglingHardLink(Vec<u8>),
    /// A hard link leads to a file that was left out, in a tar that cannot be read again.
    HardLinkInPipe(Vec<u8>),
    /// The folder for an import is there, and holds something else.
    Differs,
    /// The folder for an import is there, and some of its files cannot be read.
    ReleaseDamaged,
    /// This other file of the same import is named for the same folder, and holds something else.
    SameFolder(PathBuf),
    /// An imported release has its source in this inner archive, which is stored as it is.
    StaysPacked,
    /// A file or link of this kind takes the place of an old folder, and all in that is dropped.
    DisplacesFolder(Kind),
    /// A folder takes the place of an old file or link.
    DisplacesFile,
    /// A path that is synced is a link to a folder, and is packed as a link.
    LinkToFolder,
    /// A path such as `..` is synced, which has no name of its own. Members are kept whose top
    /// folder it does not hold.
    MayBeForeign,
    /// A mount cannot show a member, for the reason stated.
    NotShown(&'static str),
    /// The archive has no original of this name.
    NoSuchOriginal,
    /// The archive has an original of this name, with other bytes.
    OtherOriginal,
    /// The archive has this very original, but cannot read all that it is made of.
    DamagedOriginal,
    /// The folder is the release of this original, and so cannot change.
    Protected(Vec<u8>),
    /// An original goes, since its release is replaced.
    OriginalDropped,
    /// An original is stored as it is.
    KeptWhole {
        /// Its size.
        bytes: u64,
        /// Why it is not made from its members.
        reason: String,
    },
    /// Much of an original is not given by its members, and lies in its record.
    CostlyRecord {
        /// How much, before it is compressed.
        bytes: u64,
    },
    /// So many files of the folders that are imported are no tars or zips, and were left out. The
    /// error's path is that of the first.
    LeftOut(u64),
}

/// What a long call tells its callback. If that returns an error, the call stops with it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// A member was packed or unpacked. A packed one is named without its prefix or release.
    Done(&'a [u8], Kind),
    /// A member was dropped from the archive, with all below it.
    Dropped(&'a [u8], Kind),
    /// An original was dropped from the archive.
    DroppedOriginal(&'a [u8]),
    /// A file was imported into this folder, or under this name if it has only an original.
    Imported(&'a Path, &'a [u8]),
    /// A file was not imported, as this folder or original is there and is to stay.
    Kept(&'a Path, &'a [u8]),
    /// The user should hear of this, but all that was asked for can still be done.
    Warning(Error),
    /// This member or file failed, and the call can go on with the others.
    Failed(Error),
}

impl Notice<'_> {
    /// The callback that stops at the first failure, and passes over all else.
    pub fn strict(notice: Notice<'_>) -> Result<()> {
        if let Notice::Failed(error) = notice { Err(error) } else { Ok(()) }
    }
}

pub(super) type Notify<'a> = dyn FnMut(Notice<'_>) -> Result<()> + 'a;

impl Error {
    pub(super) fn at(path: &Path, cause: impl Into<Cause>) -> Self {
        Self { path: Some(path.into()), member: None, cause: cause.into() }
    }

    pub(super) fn of_member(name: &[u8], cause: impl Into<Cause>) -> Self {
        Self { path: None, member: Some(name.into()), cause: cause.into() }
    }

    pub(super) fn within(self, path: &Path) -> Self {
        Self { path: Some(path.into()), ..self }
    }
}

impl Cause {
    pub(super) fn malformed(format: &'static str, fault: impl ToString) -> Self {
        Self::Malformed { format, fault: fault.to_string() }
    }

    pub(super) fn writing(cause: io::Error) -> Self {
        Self::Squeeze(crate::error::Error::Write(cause))
    }
}

impl<T: Into<Cause>> From<T> for Error {
    fn from(cause: T) -> Self {
        Self { path: None, member: None, cause: cause.into() }
    }
}

/// The readers of tars and zips can only fail with an `io::Error`, and put their cause in one.
impl From<io::Error> for Cause {
    fn from(cause: io::Error) -> Self {
        cause.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<crate::error::Error> for Cause {
    fn from(cause: crate::error::Error) -> Self {
        Self::Squeeze(cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        if let Some(member) = &self.member {
            write!(f, "{}: ", String::from_utf8_lossy(member))?;
        }
        self.cause.fmt(f)
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = String::from_utf8_lossy;
        match self {
            Self::Io(cause) => cause.fmt(f),
            Self::Squeeze(cause) => cause.fmt(f),
            Self::Unsupported(reason) => f.write_str(reason),
            Self::Exists => write!(f, "already exists"),
            Self::IsFolder => write!(f, "is a folder"),
            Self::NotRegular => write!(f, "is not a regular file"),
            Self::NoSuchMember => write!(f, "no such member"),
            Self::LeadsOut => write!(f, "not unpacked: its name leads out of the folder"),
            Self::Blocked { path, cause } => {
                write!(f, "not unpacked below {}: {cause}", path.display())
            }
            Self::Special => write!(f, "skipped: it is a socket, a pipe or a device"),
            Self::IsArchive => write!(f, "skipped: it is the archive"),
            Self::LinkToArchive => write!(f, "skipped: it is the archive, under another name"),
            Self::Shortened => write!(f, "the names leave out the leading / or .."),
            Self::NotSelected => write!(f, "skipped: it matches nothing that selects files"),
            Self::Changed => write!(f, "changed while it was packed"),
            Self::Cycle => write!(f, "not followed: it leads to a folder above itself"),
            Self::NameTaken => write!(f, "not packed: another file was packed under its name"),
            Self::Replaces => write!(f, "it takes the place of an earlier member"),
            Self::NotBundle { looks_like: Some(other) } => {
                write!(f, "not a tar or a zip: this is {other} data")
            }
            Self::NotBundle { looks_like: None } => {
                write!(f, "not a tar or a zip, or its first header is damaged or cut short")
            }
            Self::CutShort => write!(f, "the tar is cut short"),
            Self::MissingEnd => {
                write!(f, "the tar may be cut short: no end blocks follow its last member")
            }
            Self::Malformed { format, fault } => {
                write!(f, "the {format} data is damaged or cut short: {fault}")
            }
            Self::LostHeaders { offset } => {
                write!(f, "members are lost: the tar has no valid header at byte {offset}")
            }
            Self::TrailingBytes => {
                write!(f, "the bytes after the end of the tar or zip were passed over")
            }
            Self::UnknownType(flag) => {
                write!(f, "its type '{}' is unknown: packed as a file", flag.escape_ascii())
            }
            Self::Encrypted => write!(f, "not packed: it is encrypted"),
            Self::UnknownMethod(method) => {
                write!(f, "not packed: its compression method {method} is unknown")
            }
            Self::DanglingHardLink(target) => {
                write!(f, "not packed: it is a hard link to {}, which is no file", text(target))
            }
            Self::HardLinkInPipe(target) => write!(
                f,
                "not packed: it is a hard link to {}, which was left out, and a pipe cannot be \
                 read again",
                text(target)
            ),
            Self::Differs => write!(f, "this folder is in the archive, with other contents"),
            Self::ReleaseDamaged => write!(f, "this release is in the archive, and is damaged"),
            Self::SameFolder(other) => {
                write!(f, "{} is named for this folder too, with other contents", other.display())
            }
            Self::StaysPacked => write!(f, "the source in it stays packed, and cannot be searched"),
            Self::DisplacesFolder(kind) => {
                let kind = if *kind == Kind::Link { "link" } else { "file" };
                write!(f, "this {kind} takes the place of a folder, whose members are dropped")
            }
            Self::DisplacesFile => write!(f, "a folder takes the place of this file or link"),
            Self::LinkToFolder => write!(f, "only the link is packed, not the folder it leads to"),
            Self::MayBeForeign => write!(
                f,
                "kept, like every member whose top folder is not here: the path has no name of \
                 its own, so they may be from elsewhere"
            ),
            Self::NoSuchOriginal => write!(f, "no such original"),
            Self::OtherOriginal => write!(f, "this original is in the archive, with other bytes"),
            Self::DamagedOriginal => write!(f, "this original is in the archive, but is damaged"),
            Self::Protected(original) => {
                write!(f, "this folder stays as it is, for the original {}", text(original))
            }
            Self::OriginalDropped => {
                write!(f, "this original is dropped, as its release is replaced")
            }
            Self::KeptWhole { bytes, reason } => {
                write!(f, "kept whole, which costs up to {bytes} bytes: {reason}")
            }
            Self::CostlyRecord { bytes } => write!(
                f,
                "its original costs up to {bytes} bytes, for what no member holds or no known \
                 encoder would write"
            ),
            Self::LeftOut(1) => write!(f, "1 file is no tar or zip, and was left out"),
            Self::LeftOut(count) => {
                write!(f, "{count} files are no tars or zips, and were left out, this one first")
            }
            Self::NotShown(reason) => write!(f, "not shown: {reason}"),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.source()
    }
}

impl std::error::Error for Cause {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io(cause) | Self::Blocked { cause, .. } => Some(cause),
            Self::Squeeze(cause) => Some(cause),
            _ => None,
        }
    }
}

/// Names the file that an error is about.
pub(super) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Cause>> At<T> for Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::at(path, cause))
    }
}
