//! What packing a folder, a tar and a zip have in common: naming a member, checking the limits,
//! counting it, and telling the caller.

use std::collections::HashSet;
use std::io::{self, Read};

use super::claims::Claims;
use super::options::PackOptions;
use super::placement::Placement;
use crate::archive::{ArchiveWriter, Attributes, Kind, Storage, is_within};
use crate::error::Error as WriterError;
use crate::files::error::{Cause, Error, Notice, Notify, Result};
use crate::files::names;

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
    /// How many originals it has added.
    pub originals: u64,
    /// Their size.
    pub original_bytes: u64,
    /// How many of those are stored as they are.
    pub whole_originals: u64,
    /// Their size.
    pub whole_bytes: u64,
}

/// What there is for a member.
pub enum Offered<'a> {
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
    pub place: Placement,
    pub packed: Packed,
    /// How many members of tars and zips have come, which numbers them.
    pub entries: u32,
    /// Whether a file's hash is stored in place of its content, for a comparison.
    pub stores_hashes: bool,
    /// Whether a release is coming, which goes whole or not at all into a folder that is empty.
    pub is_importing: bool,
    /// The latest folder on the way to which no old file lies, or none that was not warned of.
    cleared: Vec<u8>,
    displaced: HashSet<Vec<u8>>,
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
        Self {
            writer,
            options,
            notify,
            is_stopped: false,
            claims: Claims::default(),
            place: Placement::below(&options.prefix),
            packed: Packed::default(),
            entries: 0,
            stores_hashes: false,
            is_importing: false,
            cleared: Vec::new(),
            displaced: HashSet::new(),
        }
    }

    pub fn tell(&mut self, notice: Notice<'_>) -> Result<()> {
        let notice = match notice {
            Notice::Failed(error) if self.is_importing => return Err(error),
            notice => notice,
        };
        self.packed.failures += u64::from(matches!(notice, Notice::Failed(_)));
        (self.notify)(notice).inspect_err(|_| self.is_stopped = true)
    }

    /// The warning for a new member that costs the old archive more than its namesake.
    fn displacement(&mut self, stored: &[u8], kind: Kind) -> Result<Option<Error>> {
        let Some(old) = self.writer.old().filter(|_| !self.is_importing) else { return Ok(None) };
        if kind != Kind::Folder && self.writer.keeps_any_below(stored)? {
            return Ok(Some(Error::of_member(stored, Cause::DisplacesFolder(kind))));
        }
        let folders = (kind == Kind::Folder).then_some(stored).into_iter();
        let mut folders = folders.chain(names::ancestors(stored)).peekable();
        let innermost = folders.peek().copied().unwrap_or_default();
        let cleared = std::mem::replace(&mut self.cleared, innermost.into());
        for folder in folders.take_while(|folder| !is_within(&cleared, folder)) {
            let is_leaf = |kind: Option<Kind>| kind.is_some_and(|kind| kind != Kind::Folder);
            if is_leaf(old.find(folder)?.map(|it| it.kind()))
                && is_leaf(self.writer.kind_at(folder)?)
                && self.displaced.insert(names::tidy(folder))
            {
                return Ok(Some(Error::of_member(folder, Cause::DisplacesFile)));
            }
        }
        Ok(None)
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
        content: Offered<'_>,
    ) -> Result<Result<u64, Cause>> {
        let (stored, attributes) = (self.place.stored(name), self.attributes(attributes));
        let kind = match content {
            Offered::File(_) | Offered::Copy(_) => Kind::File,
            Offered::Folder => Kind::Folder,
            Offered::Link(_) => Kind::Link,
        };
        let displacement = self.displacement(&stored, kind)?;
        let added = match content {
            Offered::File(content) if self.stores_hashes => {
                let hashed = hash(content).map_err(WriterError::Read);
                hashed.and_then(|it| self.writer.add_from(&stored, attributes, &it[..]))
            }
            Offered::File(content) => self.writer.add_from(&stored, attributes, content),
            Offered::Copy(original) => {
                let added = self.writer.add_copy(&stored, attributes, self.place.stored(original));
                let Some(added) = added.transpose() else { return Ok(Err(Cause::NoSuchMember)) };
                added
            }
            Offered::Folder => self.writer.add_folder(&stored, attributes).map(|()| 0),
            Offered::Link(target) => self.writer.add_link(&stored, attributes, target).map(|()| 0),
        };
        match added {
            Ok(size) => {
                self.packed.members += 1;
                self.packed.bytes += size;
                displacement.map_or(Ok(()), |warning| self.tell(Notice::Warning(warning)))?;
                self.tell(Notice::Done(name, kind)).map(|()| Ok(size))
            }
            Err(cause @ (WriterError::Read(_) | WriterError::InvalidName(_))) => {
                Ok(Err(cause.into()))
            }
            Err(cause) => Err(Error::from(cause)),
        }
    }
}
