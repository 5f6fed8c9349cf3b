//! A member as the index describes it.

use std::fmt;
use std::ops::Range;

use super::time::Time;
use crate::error::{Error, Result};

/// The most bytes in a member's name, and in a link's target.
pub const MAX_NAME_BYTES: usize = u16::MAX as usize;

const MODE_BITS: u32 = 12;

/// What a member is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file, the only kind that has content.
    File = 0,
    /// A folder.
    Folder = 1,
    /// A symbolic link.
    Link = 2,
}

/// A member's permissions and time. Owners are not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attributes {
    mode: u16,
    modified: Time,
}

impl Attributes {
    /// Mode 0644 and time 0.
    pub const FILE: Self = Self::new(0o644, Time::new(0, 0));
    /// Mode 0755 and time 0.
    pub const FOLDER: Self = Self::new(0o755, Time::new(0, 0));

    /// Keeps the low twelve bits of a Unix mode.
    pub const fn new(mode: u32, modified: Time) -> Self {
        Self { mode: (mode & 0o7777) as u16, modified }
    }

    /// The Unix permission bits, with set-ID and sticky bits.
    pub fn mode(self) -> u32 {
        self.mode.into()
    }

    /// When it was last changed.
    pub fn modified(self) -> Time {
        self.modified
    }
}

/// A file, folder or link in an archive. Only the archive that it came from can read its content.
#[derive(Clone, PartialEq, Eq)]
pub struct Member {
    pub(crate) info: MemberInfo,
    pub(super) content: Content,
}

/// All of a member but its content. It is packed into 32 bytes, as a writer holds millions.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct MemberInfo {
    /// The name, and then a link's target.
    bytes: Box<[u8]>,
    seconds: i64,
    nanoseconds: u32,
    name_len: u16,
    kind_and_mode: u16,
}

/// A file's bytes, as they are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Content {
    pub size: u64,
    /// Two bytes of its hash, which save a later `add` most comparisons.
    pub tag: u16,
    pub location: Location,
}

/// Where a content lies. The *stream* is the texts of all blocks, laid end to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    /// It is *plain*: one stretch of the stream, which starts here.
    Stream(u64),
    /// It is a *delta*, which the recipe with this number puts together.
    Recipe(u64),
}

impl Default for Location {
    fn default() -> Self {
        Self::Stream(0)
    }
}

impl Content {
    pub fn plain(stretch: Range<u64>) -> Self {
        Self {
            size: stretch.end - stretch.start,
            tag: 0,
            location: Location::Stream(stretch.start),
        }
    }

    pub fn delta(recipe: u64, size: u64) -> Self {
        Self { size, tag: 0, location: Location::Recipe(recipe) }
    }

    pub fn is_delta(self) -> bool {
        self.recipe().is_some()
    }

    pub fn recipe(self) -> Option<u64> {
        if let Location::Recipe(number) = self.location { Some(number) } else { None }
    }

    /// The stretch of the stream. It is empty for a delta.
    pub fn range(self) -> Range<u64> {
        if let Location::Stream(start) = self.location { start..start + self.size } else { 0..0 }
    }
}

impl MemberInfo {
    pub fn new(name: &[u8], kind: Kind, attributes: Attributes, target: &[u8]) -> Result<Self> {
        if name.contains(&0) || target.contains(&0) {
            return Err(Error::InvalidName("it, or its target, has a NUL byte"));
        }
        Self::joined([name, &[]], kind, attributes, target)
    }

    /// From a name in two parts, and a target, that have no NUL.
    #[inline]
    pub fn joined(
        [start, end]: [&[u8]; 2],
        kind: Kind,
        attributes: Attributes,
        target: &[u8],
    ) -> Result<Self> {
        let name_len = start.len() + end.len();
        if name_len == 0 {
            return Err(Error::InvalidName("it is empty"));
        }
        if name_len.max(target.len()) > MAX_NAME_BYTES {
            return Err(Error::InvalidName("it, or its target, has over 65535 bytes"));
        }
        Ok(Self {
            bytes: [start, end, target].concat().into(),
            seconds: attributes.modified.seconds(),
            nanoseconds: attributes.modified.nanoseconds(),
            name_len: name_len as u16,
            kind_and_mode: (kind as u16) << MODE_BITS | attributes.mode,
        })
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        &self.bytes[..self.name_len.into()]
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        match self.kind_and_mode >> MODE_BITS {
            0 => Kind::File,
            1 => Kind::Folder,
            _ => Kind::Link,
        }
    }

    #[inline]
    pub fn attributes(&self) -> Attributes {
        Attributes::new(self.kind_and_mode.into(), Time::new(self.seconds, self.nanoseconds))
    }

    pub fn target(&self) -> Option<&[u8]> {
        (self.kind() == Kind::Link).then(|| &self.bytes[self.name_len.into()..])
    }
}

impl Member {
    /// Its path, with `/` between the parts. These are any bytes but NUL, and are not to be
    /// trusted: a name may start with `/`, or lead through `..` or a link.
    pub fn name(&self) -> &[u8] {
        self.info.name()
    }

    /// What it is.
    pub fn kind(&self) -> Kind {
        self.info.kind()
    }

    /// Its permissions and time.
    pub fn attributes(&self) -> Attributes {
        self.info.attributes()
    }

    /// Where a link leads.
    pub fn target(&self) -> Option<&[u8]> {
        self.info.target()
    }

    /// The size of a file, and 0 for the other kinds. Reading never gives more.
    pub fn size(&self) -> u64 {
        self.content.size
    }

    /// Whether two files of one archive have the same stored content, which takes no decoding to
    /// tell. If not, their bytes may still be equal.
    pub fn shares_content_with(&self, other: &Self) -> bool {
        self.kind() == Kind::File && other.kind() == Kind::File && self.content == other.content
    }

    pub(super) fn text_len(&self) -> usize {
        self.info.bytes.len()
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(\"{}\", {} bytes)", self.kind(), self.name().escape_ascii(), self.size())
    }
}
