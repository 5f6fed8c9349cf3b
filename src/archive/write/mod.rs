//! Writes an archive, or appends to one.
//!
//! Contents that are new wait in a batch. That is sorted by kind and cut into groups of blocks, which
//! threads code. The index is written last, and then the header that commits it all.

mod coding;
mod contents;
mod history;
mod index;
mod options;
mod plan;
mod sink;

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use contents::Contents;
pub use options::{Sheet, WriteOptions};
use sink::Sink;

use super::member::{self, Attributes, Content, Kind, Member};
use super::read::Archive;
use super::storage::Storage;
use crate::error::{Error, Result};

/// Makes an archive of members that are given in any order. Of two with one name, the later wins.
///
/// The same calls give the same bytes on any number of threads. Nothing is committed before
/// [`Self::finish`]: until then a new archive does not open, and an old one is as it was. Memory is
/// 128 MiB of content, about 250 bytes a member, and a few blocks a thread.
///
/// After [`Error::Read`] or [`Error::InvalidName`] the member is left out, and the writer goes on.
/// After any other error, every call fails.
pub struct ArchiveWriter<S: Storage> {
    sink: Sink<S>,
    old: Option<Archive>,
    contents: Contents,
    /// Until the end, each has the number of its content in place of a position.
    members: Vec<Member>,
    /// The latest file by the hash of its name, among the first `named` members.
    by_name: HashMap<blake3::Hash, usize>,
    named: usize,
}

impl ArchiveWriter<File> {
    /// Appends to the archive in a file, which stays locked until the writer's file is dropped.
    /// If another writer has it, this fails with [`Error::Locked`].
    pub fn append_to(path: impl AsRef<Path>, options: WriteOptions) -> Result<Self> {
        let file = File::options().read(true).write(true).open(path).map_err(Error::Write)?;
        file.try_lock().map_err(|failure| match failure {
            std::fs::TryLockError::WouldBlock => Error::Locked,
            std::fs::TryLockError::Error(cause) => Error::Write(cause),
        })?;
        let archive = Archive::new(file.try_clone().map_err(Error::Read)?)?;
        Self::append(archive, file, options)
    }
}

impl<S: Storage> ArchiveWriter<S> {
    /// Starts an archive, in place of whatever `storage` holds.
    pub fn new(storage: S, options: WriteOptions) -> Result<Self> {
        Self::start(storage, None, options)
    }

    /// Appends to `archive`, whose bytes `storage` holds. It is for the caller to keep other writers
    /// away. Content that a member already has is not stored again.
    pub fn append(archive: Archive, storage: S, options: WriteOptions) -> Result<Self> {
        Self::start(storage, Some(archive), options)
    }

    fn start(storage: S, old: Option<Archive>, options: WriteOptions) -> Result<Self> {
        let contents = Contents::new(old.as_ref())?;
        let sink = Sink::new(storage, old.as_ref(), options)?;
        Ok(Self { sink, old, contents, members: Vec::new(), by_name: HashMap::new(), named: 0 })
    }

    /// Adds a file from memory. A name has `/` between its parts, and no NUL.
    pub fn add(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        content: &[u8],
    ) -> Result<()> {
        self.add_from(name, attributes, content).map(drop)
    }

    /// Adds a file of any size from a reader, and returns that size.
    pub fn add_from(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        mut content: impl Read,
    ) -> Result<u64> {
        self.sink.check()?;
        let mut member = Member::new(name.as_ref(), Kind::File, attributes, &[])?;
        member.content = self.contents.add(member.name(), &mut content, &mut self.sink)?;
        let size = member.size();
        self.push(member).map(|()| size)
    }

    /// Adds a file with the content of one that this writer was given, as a tar's hard link has.
    /// Returns its size, or `None` if there is no such file.
    pub fn add_copy(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        original: impl AsRef<[u8]>,
    ) -> Result<Option<u64>> {
        let mut member = Member::new(name.as_ref(), Kind::File, attributes, &[])?;
        let hash = |name: &[u8]| blake3::hash(member::key(name));
        let unnamed = self.members.iter().zip(0..).skip(self.named);
        self.by_name.extend(unnamed.map(|(member, index)| (hash(member.name()), index)));
        self.named = self.members.len();
        let original = self.by_name.get(&hash(original.as_ref())).map(|&it| &self.members[it]);
        let Some(original) = original.filter(|it| it.kind() == Kind::File) else { return Ok(None) };
        let Content { size, .. } = original.content;
        member.content = original.content;
        self.push(member).map(|()| Some(size))
    }

    /// Adds a folder. Files need none, so this serves to keep its attributes, or an empty one.
    pub fn add_folder(&mut self, name: impl AsRef<[u8]>, attributes: Attributes) -> Result<()> {
        let name = name.as_ref();
        let name = name.strip_suffix(b"/").filter(|name| !name.is_empty()).unwrap_or(name);
        self.push(Member::new(name, Kind::Folder, attributes, &[])?)
    }

    /// Adds a symbolic link.
    pub fn add_link(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        target: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.push(Member::new(name.as_ref(), Kind::Link, attributes, target.as_ref())?)
    }

    fn push(&mut self, member: Member) -> Result<()> {
        self.sink.check()?;
        let room = self.members.try_reserve(1).map_err(io::Error::from);
        self.sink.stop_unless(room.map_err(Error::Write))?;
        self.members.push(member);
        Ok(())
    }

    /// Writes what is left and the index, commits, and gives back the storage.
    pub fn finish(self) -> Result<S> {
        let Self { mut sink, old, contents, mut members, by_name, .. } = self;
        drop(by_name);
        sink.check()?;
        let positions = contents.finish(&mut sink)?;
        for member in members.iter_mut().filter(|member| member.size() > 0) {
            member.content.position = positions[member.content.position as usize];
        }
        let indexed = index::write(members, old.as_ref(), &mut sink);
        sink.stop_unless(indexed)?;
        sink.commit()
    }
}

impl<S: Storage> fmt::Debug for ArchiveWriter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ArchiveWriter({} members added)", self.members.len())
    }
}
