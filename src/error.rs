//! Everything that can go wrong.

use std::{fmt, io};

use crate::id::ModelId;

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// Reading the input failed.
    Read(io::Error),
    /// Writing the output failed.
    Write(io::Error),
    /// No built-in model has this name.
    UnknownModel(String),
    /// The level is not from 1 to 9.
    InvalidLevel(u8),
    /// The width of an LZ78 index is not from 1 to 4 bytes.
    InvalidIndexWidth(u8),
    /// A sheet is malformed, or past a limit.
    Sheet {
        /// The line at fault, counted from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A sheet is too large to read.
    SheetTooLarge {
        /// The most bytes that a sheet may have.
        limit: usize,
    },
    /// The input has no bytes, so not even one frame.
    Empty,
    /// The input does not start with a frame.
    NotSqueeze {
        /// The compressor that wrote it, if it is a well-known one.
        looks_like: Option<&'static str>,
    },
    /// The frame has a format version that this release cannot read.
    UnsupportedVersion(u8),
    /// The frame has a method that this release does not know.
    UnknownMethod(u8),
    /// The frame was made with a model that is not at hand.
    MissingModel {
        /// The model that the frame names.
        needed: ModelId,
        /// The models that the decompressor was given.
        given: Vec<ModelId>,
    },
    /// The frame's model is at hand, but without the counted contexts that the frame was made with.
    MissingCounts {
        /// The model that the frame names.
        model: ModelId,
        /// The counted contexts that it names.
        needed: ModelId,
    },
    /// The input ends inside a frame.
    Truncated,
    /// A block breaks the format in the way stated.
    Damaged(&'static str),
    /// A block decoded to other bytes than were compressed.
    Checksum {
        /// The checksum that the block gives.
        expected: u32,
        /// The checksum of what was decoded.
        found: u32,
    },
    /// Something other than a frame follows the last frame.
    TrailingData,
    /// The output would pass the decompressor's limit.
    TooLarge {
        /// The limit, in bytes.
        limit: u64,
    },
    /// A block would take more memory to decode than the limit allows.
    NeedsMemory {
        /// About how many bytes it takes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The output does not fit in the slice that was given for it.
    BufferTooSmall {
        /// The slice's length.
        capacity: usize,
    },
    /// There is no text to train on.
    NothingToTrainOn,
    /// The call needs a full sheet, and was given a plain one.
    NeedsFullSheet,
    /// Bytes that were given as a trainer's sample are none, or do not suit this trainer.
    InvalidSample(&'static str),
    /// The caller stopped a long call before it was done.
    Cancelled,
    /// The input is not an archive.
    NotArchive {
        /// Its format, if that is a well-known one.
        looks_like: Option<&'static str>,
    },
    /// An archive is shorter than its header states.
    ArchiveTruncated {
        /// The length that it should have.
        expected: u64,
        /// The length that it has.
        found: u64,
    },
    /// An archive was made with a built-in model that this release does not have.
    UnknownBuiltin(ModelId),
    /// No member can have this name, for the reason stated.
    InvalidName(&'static str),
    /// Another writer is appending to the archive.
    Locked,
    /// A pattern to search for is malformed, or too large.
    Pattern(String),
    /// The call would pass the limit stated.
    Limit(&'static str),
    /// A change would alter a release from which an original is made again.
    HasOriginal {
        /// The member that would be added, changed or dropped.
        member: Vec<u8>,
        /// The original's name.
        original: Vec<u8>,
    },
}

impl Error {
    /// Why a read failed: our own error if `cause` carries one, as a member's reader's does.
    #[cfg(feature = "archive")]
    pub(crate) fn of_read(cause: io::Error) -> Self {
        cause.downcast().unwrap_or_else(Self::Read)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(cause) => write!(f, "cannot read: {cause}"),
            Self::Write(cause) => write!(f, "cannot write: {cause}"),
            Self::UnknownModel(name) => write!(f, "no built-in model is named {name:?}"),
            Self::InvalidLevel(level) => write!(f, "level {level} is not from 1 to 9"),
            Self::InvalidIndexWidth(bytes) => write!(f, "an index takes 1 to 4 bytes, not {bytes}"),
            Self::Sheet { line, cause } => write!(f, "not a valid sheet: line {line}: {cause}"),
            Self::SheetTooLarge { limit } => {
                write!(f, "too large for a sheet: the limit is {} MiB", limit >> 20)
            }
            Self::Empty => write!(f, "the input is empty, and so not squeeze data"),
            Self::NotSqueeze { looks_like: None } => write!(f, "not squeeze data"),
            Self::NotSqueeze { looks_like: Some("sqar") } => {
                write!(f, "this is a sqar archive, and not one file: run `sqar extract`")
            }
            Self::NotSqueeze { looks_like: Some(other) } => {
                write!(f, "not squeeze data: this is {other} data")
            }
            Self::UnsupportedVersion(version) => {
                write!(f, "format version {version} is unknown: it needs a newer squeeze")
            }
            Self::UnknownMethod(method) => {
                write!(f, "method {method} is unknown: it needs a newer squeeze")
            }
            Self::MissingModel { needed, given } if given.is_empty() => {
                write!(f, "needs the sheet with model ID {needed}, and none was given")
            }
            Self::MissingModel { needed, given } => {
                let given: Vec<String> = given.iter().map(ModelId::to_string).collect();
                let given = given.join(", ");
                write!(f, "needs the sheet with model ID {needed}, but was given {given}")
            }
            Self::MissingCounts { model, needed } => write!(
                f,
                "needs the counted contexts {needed}, which this sheet of model {model} lacks: \
                 give the sheet that `train --ultra` wrote"
            ),
            Self::Truncated => write!(f, "the data is truncated: it ends inside a frame"),
            Self::Damaged(cause) => write!(f, "the data is damaged: {cause}"),
            Self::Checksum { expected, found } => {
                write!(f, "the data is damaged: checksum {found:08x}, expected {expected:08x}")
            }
            Self::TrailingData => write!(f, "trailing bytes follow the last frame"),
            Self::TooLarge { limit } => {
                write!(f, "the output is larger than the size limit of {limit} bytes")
            }
            Self::NeedsMemory { needed, limit } => {
                let needed = needed.div_ceil(1 << 20);
                write!(
                    f,
                    "a block needs {needed} MiB to decode, and the memory limit is {limit} bytes"
                )
            }
            Self::BufferTooSmall { capacity } => {
                write!(f, "the output does not fit in a buffer of {capacity} bytes")
            }
            Self::NothingToTrainOn => write!(f, "there is no text to train on"),
            Self::NeedsFullSheet => write!(f, "this needs a full sheet, not a plain one"),
            Self::InvalidSample(cause) => write!(f, "not a usable sample: {cause}"),
            Self::Cancelled => write!(f, "cancelled"),
            Self::NotArchive { looks_like: None } => write!(f, "not a sqar archive"),
            Self::NotArchive { looks_like: Some(other) } => {
                write!(f, "not a sqar archive: this is {other} data")
            }
            Self::ArchiveTruncated { expected, found } => {
                write!(f, "the archive is truncated: it has {found} of {expected} bytes")
            }
            Self::UnknownBuiltin(id) => {
                write!(f, "the built-in model {id} is unknown: it needs a newer squeeze")
            }
            Self::InvalidName(cause) => write!(f, "not a valid name for a member: {cause}"),
            Self::Locked => write!(f, "another writer is adding to the archive"),
            Self::Limit(limit) => write!(f, "past a limit: {limit}"),
            Self::HasOriginal { member, original } => write!(
                f,
                "{} cannot change while its release has the original {}",
                String::from_utf8_lossy(member),
                String::from_utf8_lossy(original)
            ),
            Self::Pattern(cause) => write!(f, "not a valid pattern: {cause}"),
        }
    }
}

/// The message has the cause too, as it had in the first release, so that it can be shown alone.
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Read(cause) | Self::Write(cause) => Some(cause),
            _ => None,
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Read(cause) | Error::Write(cause) => cause,
            Error::Truncated | Error::ArchiveTruncated { .. } => {
                Self::new(io::ErrorKind::UnexpectedEof, error)
            }
            Error::BufferTooSmall { .. } => Self::new(io::ErrorKind::InvalidInput, error),
            // Not `Interrupted`, which tells a caller to try again.
            Error::Cancelled => Self::other(error),
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
