//! Writes an archive, or appends to one.
//!
//! A content that is known is not stored again, and one that is like an earlier one becomes a
//! recipe (a delta). New text waits in a batch, which is sorted by kind of file, cut into groups of
//! blocks, and compressed on several threads. The index is written last, and then the header, which
//! commits it all.

mod batch;
mod coding;
mod contents;
mod delta;
mod drafting;
mod filters;
#[cfg_attr(not(feature = "files"), allow(dead_code))]
mod focus;
mod history;
mod index;
mod kin;
mod lock;
mod long;
mod old;
mod options;
mod paging;
mod phrases;
mod plan;
mod readback;
mod repack;
mod sheets;
mod sink;
mod staged;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use contents::Contents;
pub use lock::lock;
pub use options::WriteOptions;
pub use sheets::Sheet;
use sink::Sink;
use staged::{Change, Staged};

use super::member::{self, Attributes, Kind, Member};
use super::read::Archive;
use super::storage::Storage;
use crate::error::{Error, Result};

/// Makes an archive of members that are given in any order. Of two with one name, the later wins.
///
/// Of a file that is like an earlier one, in this writer or in the archive that it appends to, only
/// the differences are stored. The earlier one is found by its name, or else by its content.
///
/// The same calls give the same bytes on any number of threads. Nothing is committed before
/// [`Self::finish`]: until then a new archive does not open, and an old one is as it was. Memory is
/// 128 MiB of new content, as much of old, about 450 bytes a member, and a few blocks a thread.
///
/// After [`Error::Read`] or [`Error::InvalidName`] the member is left out, and the writer goes on.
/// After any other error, every call fails.
pub struct ArchiveWriter<S: Storage> {
    sink: Sink<S>,
    contents: Contents,
    /// Until the end, each member has the number of its content in place of a position.
    staged: Staged,
}

impl ArchiveWriter<File> {
    /// Appends to the archive in a file, which stays locked until the writer's file is dropped.
    /// If another writer has it, this fails with [`Error::Locked`].
    ///
    /// ```no_run
    /// use squeeze::archive::{ArchiveWriter, Attributes, WriteOptions};
    ///
    /// let mut writer = ArchiveWriter::append_to("src.sqar", WriteOptions::default())?;
    /// writer.add("src/new.c", Attributes::FILE, b"int a;\n")?;
    /// writer.finish()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn append_to(path: impl AsRef<Path>, options: WriteOptions) -> Result<Self> {
        let file = lock(path)?;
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
    /// away. An archive of format 1 stays so, and stores a changed file whole.
    pub fn append(archive: Archive, storage: S, options: WriteOptions) -> Result<Self> {
        Self::start(storage, Some(archive), options)
    }

    fn start(storage: S, old: Option<Archive>, options: WriteOptions) -> Result<Self> {
        let sink = Sink::new(storage, old, options)?;
        let contents = Contents::new(sink.old.as_ref());
        Ok(Self { contents, sink, staged: Staged::default() })
    }

    /// The archive that is appended to, as it was when this writer began.
    pub fn old(&self) -> Option<&Archive> {
        self.sink.old.as_ref()
    }

    /// The storage that is written to.
    pub fn get_ref(&self) -> &S {
        self.sink.storage()
    }

    /// From now on, keeps the members a tree that can be unpacked: where one lies below a file or a
    /// link, the newer of the two stays. Without this, names are only keys, and `a` may be beside `a/b`.
    pub fn keep_tree(&mut self) {
        self.staged.is_tree = true;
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
        let original = self.staged.find(original.as_ref());
        let Some(original) = original.filter(|it| it.kind() == Kind::File) else { return Ok(None) };
        let size = original.size();
        member.content = original.content;
        self.push(member).map(|()| Some(size))
    }

    /// Adds a folder. Files need none, so this serves to keep its attributes, or an empty one.
    pub fn add_folder(&mut self, name: impl AsRef<[u8]>, attributes: Attributes) -> Result<()> {
        let name = member::without_slash(name.as_ref());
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
        self.sink.check().map(|()| self.staged.put(member))
    }

    /// Drops the member of that name and all below it, whether they are old or were added, and
    /// returns how many there were. Their contents keep their room until [`Archive::repack`].
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # use std::io::Cursor;
    /// # let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), WriteOptions::default())?;
    /// # ["v1/a.c", "v1/b.c", "v2/a.c"].iter().try_for_each(|it| writer.add(it, Attributes::FILE, b""))?;
    /// # let bytes = writer.finish()?.into_inner();
    /// # let (archive, storage) = (Archive::new(bytes.clone())?, Cursor::new(bytes));
    /// let mut writer = ArchiveWriter::append(archive, storage, WriteOptions::default())?;
    /// assert_eq!(writer.remove("v1")?, 2);
    /// assert_eq!(Archive::new(writer.finish()?.into_inner())?.len(), 1);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<u64> {
        self.sink.check()?;
        self.staged.remove(member::without_slash(name.as_ref()), self.sink.old.as_ref())
    }

    /// Moves the members that this writer was given at or below `from`, and returns how many.
    pub fn rename(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.sink.check()?;
        self.staged.rename(member::without_slash(from.as_ref()), member::without_slash(to.as_ref()))
    }

    /// Writes what is left and the index, commits, and gives back the storage.
    pub fn finish(self) -> Result<S> {
        let Self { mut sink, contents, staged } = self;
        sink.check()?;
        sink.stop_reading();
        let latest = contents.latest_pages();
        let stored = contents.finish(&mut sink)?;
        let indexed = staged.into_changes(sink.old.as_ref()).and_then(|mut changes| {
            for change in &mut changes {
                if let Change::Put(member) = change {
                    member.content = stored(member.content);
                }
            }
            drop(stored);
            sink.close_table().and_then(|()| index::write(changes, latest, &mut sink))
        });
        sink.stop_unless(indexed)?;
        sink.commit()
    }
}

impl<S: Storage> fmt::Debug for ArchiveWriter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ArchiveWriter({} members added)", self.staged.len())
    }
}
