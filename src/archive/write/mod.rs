//! Writes an archive, or appends to one.
//!
//! A member goes through these stages, from the top down. Each has one owner.
//!
//! | Stage | Owner | Gives |
//! |---|---|---|
//! | find a duplicate | `duplicates::Duplicates` | its `ContentId`, which ends the content's way |
//! | find a base | `bases::Bases` | a `Candidate` |
//! | make a delta | `drafting`, with `delta` | a `Draft`, if it saves enough |
//! | batch | `batch::Batch` | a new `ContentId`; once it is full, `plan` cuts it into `GroupPlan`s |
//! | code | `coding` | `Coded` groups and blocks, made on several threads |
//! | write | `output::Output` | a `Content`: a place in the stream, or a recipe's number |
//! | index | `index`, with `paging` | pages of `Member`s, from the `Change`s that `staged` holds |
//! | commit | `output::Output` | the root, and then the header that names it |
//!
//! `contents` leads a file through the first four, and `long` is the way round the batch for one that
//! is too long to hold. Until the index is written, a member knows only its content's ID, and the
//! `catalog` knows where that lies. No stage changes the `Setup`, and none handles another's
//! failure: [`ArchiveWriter`] notes that, once.
//!
//! The record of an original goes the same way, from `originals`, but into a second index.
//! `protection` holds those entries, and keeps the members that they need from changing.

mod address;
mod bases;
mod batch;
mod catalog;
mod coding;
mod contents;
mod delta;
mod drafting;
mod duplicates;
mod earlier;
#[cfg_attr(not(feature = "files"), allow(dead_code))]
mod focus;
mod history;
mod index;
mod lock;
mod long;
mod old;
mod options;
mod originals;
mod output;
mod paging;
#[cfg(feature = "files")]
mod pending;
mod phrases;
mod plan;
mod protection;
mod repack;
mod sheets;
mod staged;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use catalog::ContentId;
use contents::Contents;
pub use duplicates::tag_of;
pub use lock::lock;
use options::Setup;
pub use options::WriteOptions;
#[cfg(feature = "files")]
pub(crate) use originals::Addition;
use output::Output;
#[cfg(feature = "files")]
pub(crate) use pending::Added;
use protection::StagedOriginals;
pub use sheets::Sheet;
use staged::Staged;

use super::format::root::Index;
use super::member::{Attributes, Content, Kind, MemberInfo};
use super::names;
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
/// 128 MiB of new content, as much of old, about 300 bytes a member, and a few blocks a thread.
///
/// After [`Error::Read`], [`Error::InvalidName`] or [`Error::HasOriginal`] the member is left out, and
/// the writer goes on.
/// After any other error, every call fails.
pub struct ArchiveWriter<S: Storage> {
    setup: Setup,
    contents: Contents,
    staged: Staged,
    originals: StagedOriginals,
    output: Output<S>,
    has_failed: bool,
}

impl ArchiveWriter<File> {
    /// Appends to the archive in a file, which stays locked until the writer's file is dropped.
    /// If another writer has it, this fails with [`Error::Locked`]. If the writer is dropped, what it
    /// has written stays as a tail that readers pass over; `files::ArchiveFile` takes that back.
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
        let version = old.as_ref().map(|old| old.root().version).unwrap_or_default();
        let setup = Setup::of(options, version)?;
        let mut output = Output::new(storage, old, &setup)?;
        // A sheet of a single language is stored whether or not it serves.
        if setup.sheet.as_ref().is_some_and(|sheet| sheet.parts.len() == 1) {
            output.put_part(0).inspect_err(|_| output.abandon())?;
        }
        let contents = Contents::new(output.old(), setup.settings.deltas);
        let originals = StagedOriginals::new(output.old());
        Ok(Self {
            setup,
            contents,
            staged: Staged::default(),
            originals,
            output,
            has_failed: false,
        })
    }

    /// The archive that is appended to, as it was when this writer began.
    pub fn old(&self) -> Option<&Archive> {
        self.output.old().map(|old| &old.archive)
    }

    /// The storage that is written to.
    pub fn get_ref(&self) -> &S {
        self.output.storage()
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
        self.check()?;
        let info = MemberInfo::new(name.as_ref(), Kind::File, attributes, &[])?;
        let id = self.add_content(info.name(), &mut content)?;
        self.stage(info, id).map(|()| self.contents.size(id))
    }

    fn add_content(&mut self, name: &[u8], reader: &mut dyn Read) -> Result<ContentId> {
        self.add_content_like(name, None, reader)
    }

    /// A failure that is not the reader's stops the writer for good.
    fn add_content_like(
        &mut self,
        name: &[u8],
        like: Option<Content>,
        reader: &mut dyn Read,
    ) -> Result<ContentId> {
        let added = self.contents.add(name, like, reader, &self.setup, &mut self.output);
        if added.as_ref().is_err_and(|cause| !matches!(cause, Error::Read(_))) {
            self.has_failed = true;
            self.output.abandon();
        }
        added
    }

    fn check(&self) -> Result<()> {
        let failed = || Error::Write(io::Error::other("the writer has failed before"));
        if self.has_failed { Err(failed()) } else { Ok(()) }
    }

    /// Adds a file with the content of one that this writer was given, as a tar's hard link has.
    /// Returns its size, or `None` if there is no such file.
    pub fn add_copy(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        original: impl AsRef<[u8]>,
    ) -> Result<Option<u64>> {
        let info = MemberInfo::new(name.as_ref(), Kind::File, attributes, &[])?;
        let original =
            self.staged.find(original.as_ref()).filter(|it| it.info.kind() == Kind::File);
        let Some(id) = original.map(|original| original.content) else { return Ok(None) };
        self.stage(info, id).map(|()| Some(self.contents.size(id)))
    }

    /// Adds a folder. Files need none, so this serves to keep its attributes, or an empty one.
    pub fn add_folder(&mut self, name: impl AsRef<[u8]>, attributes: Attributes) -> Result<()> {
        let name = names::without_slash(name.as_ref());
        self.stage(MemberInfo::new(name, Kind::Folder, attributes, &[])?, ContentId::EMPTY)
    }

    /// Adds a symbolic link.
    pub fn add_link(
        &mut self,
        name: impl AsRef<[u8]>,
        attributes: Attributes,
        target: impl AsRef<[u8]>,
    ) -> Result<()> {
        let info = MemberInfo::new(name.as_ref(), Kind::Link, attributes, target.as_ref())?;
        self.stage(info, ContentId::EMPTY)
    }

    fn stage(&mut self, info: MemberInfo, content: ContentId) -> Result<()> {
        self.check().and(self.originals.check_new(&info)).map(|()| self.staged.put(info, content))
    }

    /// Drops the member of that name and all below it, whether they are old or were added, and
    /// returns how many there were. Their contents keep their room until [`Archive::repack`]. The
    /// originals of the releases among them go too.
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
        self.check()?;
        let name = names::without_slash(name.as_ref());
        self.originals.check_outside(name)?;
        let originals = self.originals.of_releases_within(name)?;
        let count = self.staged.remove(name, self.output.old())?;
        for original in originals {
            self.originals.remove(&original)?;
        }
        Ok(count)
    }

    /// Moves the members that this writer was given at or below `from`, and returns how many.
    pub fn rename(&mut self, from: impl AsRef<[u8]>, to: impl AsRef<[u8]>) -> Result<u64> {
        self.check()?;
        let (from, to) = (names::without_slash(from.as_ref()), names::without_slash(to.as_ref()));
        self.originals.check_apart(from).and(self.originals.check_apart(to))?;
        self.staged.rename(from, to)
    }

    /// Writes what is left and the index, commits, and gives back the storage.
    ///
    /// A release that has an [`Original`](super::Original) can only be removed whole, and its
    /// originals go with it. Any other change to it makes this fail with [`Error::HasOriginal`].
    pub fn finish(self) -> Result<S> {
        self.check()?;
        let Self { setup, contents, staged, mut originals, mut output, .. } = self;
        let write_rest = || {
            output.stop_reading();
            let latest_pages = contents.latest_pages();
            let catalog = contents.finish(&setup, &mut output)?;
            let old = output.old().cloned();
            old.as_ref().map_or(Ok(()), |old| originals.settle(&staged, &catalog, old))?;
            let changes = staged.into_changes(&catalog, old.as_ref())?;
            let entries = originals.entries.into_changes(&catalog, originals.old.as_ref())?;
            drop(catalog);
            output.close_table()?;
            index::write((Index::Members, old), changes, latest_pages, &setup, &mut output)?;
            index::write(
                (Index::Originals, originals.old),
                entries,
                Vec::new(),
                &setup,
                &mut output,
            )?;
            output.put_root(&setup)
        };
        let root = write_rest().inspect_err(|_| output.abandon())?;
        output.commit(root)
    }
}

impl<S: Storage> fmt::Debug for ArchiveWriter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ArchiveWriter({} members added)", self.staged.len())
    }
}
