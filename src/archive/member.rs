//! A member as the index describes it, and the order of names.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::error::{Error, Result};

/// The most bytes in a member's name, and in a link's target.
pub const MAX_NAME_BYTES: usize = u16::MAX as usize;

const NANOSECONDS: u32 = 1_000_000_000;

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

/// A moment, counted from the start of 1970 in UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    seconds: i64,
    nanoseconds: u32,
}

impl Time {
    /// The moment `nanoseconds` after the start of a second, which is negative before 1970.
    pub const fn new(seconds: i64, nanoseconds: u32) -> Self {
        let seconds = seconds.saturating_add((nanoseconds / NANOSECONDS) as i64);
        Self { seconds, nanoseconds: nanoseconds % NANOSECONDS }
    }

    /// Whole seconds, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// What is left over: less than a second.
    pub fn nanoseconds(self) -> u32 {
        self.nanoseconds
    }

    /// The same moment, if the system's clock reaches it.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let seconds = Duration::from_secs(self.seconds.unsigned_abs());
        let second = match self.seconds {
            0.. => UNIX_EPOCH.checked_add(seconds),
            _ => UNIX_EPOCH.checked_sub(seconds),
        };
        second?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let nanoseconds = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let second = i128::from(NANOSECONDS);
        Self::new(nanoseconds.div_euclid(second) as i64, nanoseconds.rem_euclid(second) as u32)
    }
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
    /// The name, and then a link's target: a writer holds millions of these.
    bytes: Box<[u8]>,
    name_len: u16,
    kind: Kind,
    attributes: Attributes,
    pub(super) content: Content,
}

/// A file's bytes. They are *plain*, one stretch of the stream, or *made* by a recipe. The stream is
/// the texts of all blocks, laid end to end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Content {
    pub size: u64,
    /// Two bytes of its hash, which spare a later `add` most comparisons.
    pub tag: u16,
    pub is_made: bool,
    /// Where a plain one starts, or the number of the recipe.
    pub position: u64,
}

impl Content {
    pub fn plain(stretch: Range<u64>) -> Self {
        Self { size: stretch.end - stretch.start, position: stretch.start, ..Self::default() }
    }

    pub fn made(recipe: u64, size: u64) -> Self {
        Self { size, tag: 0, is_made: true, position: recipe }
    }

    pub fn recipe(self) -> Option<u64> {
        self.is_made.then_some(self.position)
    }

    /// It is empty for a made one.
    pub fn range(self) -> Range<u64> {
        if self.is_made { 0..0 } else { self.position..self.position + self.size }
    }
}

impl Member {
    pub(super) fn new(
        name: &[u8],
        kind: Kind,
        attributes: Attributes,
        target: &[u8],
    ) -> Result<Self> {
        if name.contains(&0) || target.contains(&0) {
            return Err(Error::InvalidName("it, or its target, has a NUL byte"));
        }
        Self::joined([name, &[]], kind, attributes, target)
    }

    /// From a name in two parts, and a target, that have no NUL.
    #[inline]
    pub(super) fn joined(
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
        let (bytes, content) = ([start, end, target].concat().into(), Content::default());
        Ok(Self { bytes, name_len: name_len as u16, kind, attributes, content })
    }

    /// Its path, with `/` between the parts. These are any bytes but NUL, and are not to be
    /// trusted: a name may start with `/`, or lead through `..` or a link.
    pub fn name(&self) -> &[u8] {
        &self.bytes[..self.name_len.into()]
    }

    /// What it is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Its permissions and time.
    pub fn attributes(&self) -> Attributes {
        self.attributes
    }

    /// Where a link leads.
    pub fn target(&self) -> Option<&[u8]> {
        (self.kind == Kind::Link).then(|| &self.bytes[self.name_len.into()..])
    }

    /// The size of a file, and 0 for the other kinds. Reading never gives more.
    pub fn size(&self) -> u64 {
        self.content.size
    }

    /// Whether two files of one archive have the same stored content, which takes no decoding to
    /// tell. If not, their bytes may still be equal.
    pub fn shares_content_with(&self, other: &Self) -> bool {
        self.kind == Kind::File && other.kind == Kind::File && self.content == other.content
    }

    pub(super) fn text_len(&self) -> usize {
        self.bytes.len()
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(\"{}\", {} bytes)", self.kind, self.name().escape_ascii(), self.size())
    }
}

/// What tells a name from others: `./a` is `a`.
pub fn key(name: &[u8]) -> &[u8] {
    match name {
        [b'.'] => &[],
        [b'.', b'/', rest @ ..] => rest,
        _ => name,
    }
}

pub fn shared_prefix(one: &[u8], other: &[u8]) -> usize {
    let (words, other_words) = (one.as_chunks::<8>().0, other.as_chunks::<8>().0);
    let start = 8 * words.iter().zip(other_words).take_while(|(one, other)| one == other).count();
    start + one[start..].iter().zip(&other[start..]).take_while(|(one, other)| one == other).count()
}

/// The top folder of a name's key, and what lies below it. That of a name in no folder is empty.
pub fn split_top(name: &[u8]) -> (&[u8], &[u8]) {
    let name = key(name);
    memchr::memchr(b'/', name).map_or((&[], name), |slash| (&name[..slash], &name[slash + 1..]))
}

/// The last so many parts of a name, or all of it.
pub fn last_parts(name: &[u8], count: usize) -> &[u8] {
    &name[memchr::memrchr_iter(b'/', name).nth(count - 1).map_or(0, |slash| slash + 1)..]
}

pub fn compare(one: &[u8], other: &[u8]) -> Ordering {
    compare_keys(key(one), key(other))
}

/// By bytes, but with `/` before all others, so that what a folder holds directly follows it.
#[inline]
pub fn compare_keys(one: &[u8], other: &[u8]) -> Ordering {
    let shared = shared_prefix(one, other);
    let rank = |name: &[u8]| name.get(shared).map(|&byte| (byte != b'/', byte));
    rank(one).cmp(&rank(other))
}

/// Whether `name` is `folder`, or lies below it.
pub fn is_within(name: &[u8], folder: &[u8]) -> bool {
    let folder = key(folder);
    folder.is_empty() || matches!(key(name).strip_prefix(folder), Some([] | [b'/', ..]))
}

/// A folder's name, less the `/` that it may end in.
pub fn without_slash(name: &[u8]) -> &[u8] {
    name.strip_suffix(b"/").filter(|name| !name.is_empty()).unwrap_or(name)
}
