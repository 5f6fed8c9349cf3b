//! What packing a folder, a tar and a zip have in common: naming a member, checking the limits,
//! counting it, and telling the caller.

use std::io::{self, Read};

use super::claims::Claims;
use super::options::PackOptions;
use super::place::Place;
use crate::archive::{ArchiveWriter, Attributes, Kind, Storage};
use crate::error::Error as WriterError;
use crate::files::error::{Cause, Error, Notice, Notify, Result};

/// What a [`Packer`](super::Packer) has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packed {
    /// How many members it has added.
    pub members: u64,
    /// Their size.
    pub bytes: u64,
    /// How many members it has dropped.
    pub dropped: u64,
    /// How many failures it has told of.
    pub failures: u64,
}

/// What there is for a member.
pub enum Content<'a> {
    File(&'a mut dyn Read),
    /// A file with the content of an earlier one.
    Copy(&'a [u8]),
    Folder,
    Link(&'a [u8]),
}

pub struct Intake<'a, S: Storage> {
    pub writer: &'a mut ArchiveWriter<S>,
    pub options: &'a PackOptions,
    notify: Box<Notify<'a>>,
    /// Whether the callback has asked to stop.
    pub is_stopped: bool,
    /// By the names that members have before they are put in their place.
    pub claims: Claims,
    pub place: Place,
    pub packed: Packed,
    /// How many members of tars and zips have come, which numbers them.
    pub entries: u32,
    /// Whether a file's hash is stored in place of its content, for a comparison.
    pub stores_hashes: bool,
}

pub fn hash(content: &mut dyn Read) -> io::Result<[u8; 32]> {
    Ok(blake3::Hasher::new().update_reader(content)?.finalize().into())
}

impl<'a, S: Storage> Intake<'a, S> {
    pub fn new(
        writer: &'a mut ArchiveWriter<S>,
        options: &'a PackOptions,
        notify: Box<Notify<'a>>,
    ) -> Self {
        writer.keep_tree();
        let (is_stopped, claims, packed, entries, stores_hashes) = Default::default();
        let place = Place::below(&options.prefix);
        Self { writer, options, notify, is_stopped, claims, place, packed, entries, stores_hashes }
    }

    pub fn tell(&mut self, notice: Notice<'_>) -> Result<()> {
        self.packed.failures += u64::from(matches!(notice, Notice::Failed(_)));
        (self.notify)(notice).inspect_err(|_| self.is_stopped = true)
    }

    /// Fails if a file of this size would pass the limit.
    pub fn check_room(&self, size: u64) -> Result<(), Cause> {
        match self.options.max_bytes {
            Some(limit) if self.packed.bytes.saturating_add(size) > limit => {
                Err(WriterError::TooLarge { limit }.into())
            }
            _ => Ok(()),
        }
    }

    pub fn attributes(&self, own: Attributes) -> Attributes {
        self.options.modified.map_or(own, |time| Attributes::new(own.mode(), time))
    }

    /// Returns the size. The inner error is the member's alone, and the writer can go on: it is
    /// `Read`, `InvalidName`, or [`Cause::NoSuchMember`] for a copy.
    pub fn add(
        &mut self,
        name: &[u8],
        attributes: Attributes,
        content: Content<'_>,
    ) -> Result<Result<u64, Cause>> {
        let (stored, attributes) = (self.place.stored(name), self.attributes(attributes));
        let (kind, added) = match content {
            Content::File(content) if self.stores_hashes => {
                let hashed = hash(content).map_err(WriterError::Read);
                (
                    Kind::File,
                    hashed.and_then(|it| self.writer.add_from(&stored, attributes, &it[..])),
                )
            }
            Content::File(content) => {
                (Kind::File, self.writer.add_from(&stored, attributes, content))
            }
            Content::Copy(original) => {
                let added = self.writer.add_copy(&stored, attributes, self.place.stored(original));
                let Some(added) = added.transpose() else { return Ok(Err(Cause::NoSuchMember)) };
                (Kind::File, added)
            }
            Content::Folder => {
                (Kind::Folder, self.writer.add_folder(&stored, attributes).map(|()| 0))
            }
            Content::Link(target) => {
                (Kind::Link, self.writer.add_link(&stored, attributes, target).map(|()| 0))
            }
        };
        match added {
            Ok(size) => {
                self.packed.members += 1;
                self.packed.bytes += size;
                self.tell(Notice::Done(name, kind)).map(|()| Ok(size))
            }
            Err(cause @ (WriterError::Read(_) | WriterError::InvalidName(_))) => {
                Ok(Err(cause.into()))
            }
            Err(cause) => Err(Error::from(cause)),
        }
    }
}
