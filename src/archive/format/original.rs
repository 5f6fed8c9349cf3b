//! An original as the second index lists it: a link that describes it, and a file for each part of
//! its record.

use std::fmt;

use crate::archive::member::{Attributes, Kind, Member};
use crate::error::{Error, Result};

/// The parts of a record, in the order of the index.
pub const PARTS: [&str; 3] = ["corrections", "rest", "steps"];

pub const MALFORMED: Error = Error::Damaged("the entry of an original is malformed");

/// What the link's target says.
#[derive(Clone, PartialEq, Eq)]
pub struct Description {
    pub sha256: [u8; 32],
    pub size: u64,
    pub release: Option<Release>,
}

/// The folder that holds an original's members.
#[derive(Clone, PartialEq, Eq)]
pub struct Release {
    pub members: u64,
    /// What the original's name has after the folder's. It is empty, or starts with a dot.
    pub suffix: Vec<u8>,
}

impl Description {
    pub fn encode(&self) -> Vec<u8> {
        let mut text = format!("{} {}", hex(&self.sha256), self.size).into_bytes();
        if let Some(Release { members, suffix }) = &self.release {
            text.extend(format!(" {members} ").bytes().chain(suffix.iter().copied()));
        }
        text
    }

    /// Only what [`Self::encode`] gives is taken.
    pub fn decode(text: &[u8]) -> Option<Self> {
        let number = |digits, radix| u64::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
        let mut fields = text.splitn(4, |&byte| byte == b' ');
        let sha256 = fields.next()?.chunks(2).map(|pair| number(pair, 16).map(|it| it as u8));
        let sha256 = sha256.collect::<Option<Vec<u8>>>()?.try_into().ok()?;
        let size = number(fields.next()?, 10).filter(|&size| size < 1 << 62)?;
        let release = match fields.next() {
            Some(members) => {
                Some(Release { members: number(members, 10)?, suffix: fields.next()?.into() })
            }
            None => None,
        };
        Some(Self { sha256, size, release }).filter(|it| it.encode() == text)
    }
}

impl Release {
    /// The folder's name, if the original's has the suffix.
    pub fn folder<'a>(&self, name: &'a [u8]) -> Option<&'a [u8]> {
        let is_valid = matches!(self.suffix[..], [] | [b'.', ..]) && !self.suffix.contains(&b'/');
        name.strip_suffix(&self.suffix[..]).filter(|folder| is_valid && !folder.is_empty())
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn part_name(original: &[u8], part: &str) -> Vec<u8> {
    [original, b"/", part.as_bytes()].concat()
}

/// A published file, such as a tarball or a wheel, that the archive can make again byte for byte.
/// `files::read_original` does that.
#[derive(Clone, PartialEq, Eq)]
pub struct Original {
    link: Member,
    pub(in crate::archive) description: Description,
    /// The contents of its record, in the order of [`PARTS`].
    pub(crate) parts: [Member; PARTS.len()],
}

impl Original {
    pub(in crate::archive) fn new(link: Member, parts: Vec<Member>) -> Result<Self> {
        let description = link.target().and_then(Description::decode).ok_or(MALFORMED)?;
        let parts: [Member; PARTS.len()] = parts.try_into().map_err(|_| MALFORMED)?;
        let is_part = |(member, part): (&Member, &str)| {
            member.kind() == Kind::File && member.name() == part_name(link.name(), part)
        };
        let is_valid = parts.iter().zip(PARTS).all(is_part)
            && description.release.as_ref().is_none_or(|it| it.folder(link.name()).is_some());
        if is_valid { Ok(Self { link, description, parts }) } else { Err(MALFORMED) }
    }

    /// The size that an entry of the index of originals states, if it is an original's link.
    #[cfg(all(feature = "mount", target_os = "linux"))]
    pub(crate) fn size_in(entry: &Member) -> Option<u64> {
        entry.target().and_then(Description::decode).map(|it| it.size)
    }

    /// Its path, with `/` between the parts. Like a member's name, it is not to be trusted.
    pub fn name(&self) -> &[u8] {
        self.link.name()
    }

    /// The file's size.
    pub fn size(&self) -> u64 {
        self.description.size
    }

    /// The file's SHA-256.
    pub fn sha256(&self) -> [u8; 32] {
        self.description.sha256
    }

    /// The same in lower-case hexadecimal, as `sha256sum` prints it.
    pub fn sha256_hex(&self) -> String {
        hex(&self.description.sha256)
    }

    /// The permissions and the time that the file had.
    pub fn attributes(&self) -> Attributes {
        self.link.attributes()
    }

    /// The folder that holds its members. A file that is no tar or zip has none.
    pub fn release(&self) -> Option<&[u8]> {
        self.description.release.as_ref()?.folder(self.name())
    }

    /// Whether it is stored as it is, and so takes nothing from its members.
    pub fn is_whole(&self) -> bool {
        let [_, _, steps] = &self.parts;
        steps.size() == 0
    }
}

impl fmt::Debug for Original {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Original(\"{}\", {} bytes)", self.name().escape_ascii(), self.size())
    }
}
