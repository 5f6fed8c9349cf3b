//! What a repair tells its caller, and which errors end it.

use std::fmt;
use std::ops::Range;

use crate::archive::read::LostNames;
use crate::error::{Error, Result};

/// What a repair has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Repaired {
    /// How many members the new archive has.
    pub members: u64,
    /// All in which it may differ from the archive as that was committed. If there is none, it has
    /// the same members.
    pub losses: Vec<Loss>,
    /// Whether it is the archive as that was written, byte for byte.
    pub is_exact: bool,
    /// The bytes of headers and chunks that were put back, from copies or from the archive itself.
    pub restored_bytes: u64,
    /// The bytes that the damaged source failed to give.
    pub unreadable_bytes: u64,
    /// The bytes after the last commit, which are left out.
    pub uncommitted_bytes: u64,
    /// What each copy gave, in their order.
    pub copies: Vec<CopyUse>,
}

impl Repaired {
    /// How many members are known to be lost. With a [`Loss::Commit`] there may be more.
    pub fn lost_members(&self) -> u64 {
        let (mut lost, mut older) = (0u64, 0);
        for loss in &self.losses {
            match loss {
                Loss::Member(_) => lost += 1,
                Loss::Names(names) => lost += names.members,
                Loss::Older(_) => older += 1,
                _ => {}
            }
        }
        lost.saturating_sub(older)
    }
}

/// What one copy gave to a repair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyUse {
    /// The bytes of the chunks that it helped to restore.
    pub taken_bytes: u64,
    /// Whether it proved to be another archive, a repacked one, or one that has had other appends.
    /// Then only the commits that both share are used.
    pub differs: bool,
}

/// One way in which a repaired archive differs from what was committed. Names are a stranger's text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The member of this name is left out, as its content cannot be read.
    Member(Vec<u8>),
    /// The index is gone for a range of names.
    Names(LostNames),
    /// The member of this name, which lies in such a range, is as an earlier commit had it. It may
    /// have been replaced or removed since.
    Older(Vec<u8>),
    /// The commits in these bytes of the file have no root. What their chunks still tell is kept,
    /// but members that they added may be missing, and those that they replaced or removed may be back.
    Commit(Range<u64>),
    /// The original of this name is left out, as it has lost a member or a part of its record.
    Original(Vec<u8>),
    /// The index of originals is gone for a range of names.
    Originals {
        /// Where the range starts.
        first: Vec<u8>,
        /// The first name after it, unless it goes on to the end.
        next: Option<Vec<u8>>,
    },
    /// The original of this name, which lies in such a range, is as an earlier commit had it.
    OlderOriginal(Vec<u8>),
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = String::from_utf8_lossy;
        match self {
            Self::Member(name) => write!(f, "{}: lost: its content is damaged", text(name)),
            Self::Names(names) => write!(f, "the index has lost {names}"),
            Self::Original(name) => write!(f, "{}: lost: this original cannot be made", text(name)),
            Self::Originals { first, next } => {
                write!(f, "the index has lost the originals from {} to ", text(first))?;
                match next {
                    Some(next) => write!(f, "before {}", text(next)),
                    None => write!(f, "the end"),
                }
            }
            Self::Older(name) | Self::OlderOriginal(name) => write!(
                f,
                "{}: taken from an earlier commit: it may have been replaced or removed since",
                text(name)
            ),
            Self::Commit(Range { start, end }) => write!(
                f,
                "the root is lost for bytes {start} to {end}: members of any name that were added \
                 there may be missing, and those that were replaced or removed there may be back"
            ),
        }
    }
}

/// Damage gives none. Any other error must end the repair, or it would drop members that are sound.
pub fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(cause) if !is_damage(&cause) => Err(cause),
        result => Ok(result.ok()),
    }
}

pub fn is_damage(cause: &Error) -> bool {
    !matches!(
        cause,
        Error::Read(_)
            | Error::Write(_)
            | Error::Cancelled
            | Error::NeedsMemory { .. }
            | Error::UnknownBuiltin(_)
            | Error::UnknownMethod(_)
            | Error::UnsupportedVersion(_)
    )
}
