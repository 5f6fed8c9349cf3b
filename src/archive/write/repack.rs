//! Writes an archive anew, with the versions of each file one after another.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::catalog::ContentId;
use super::{ArchiveWriter, Sheet, WriteOptions};
use crate::archive::member::{Content, Member};
use crate::archive::names::{self, natural_order, versionless};
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// With the writer's memory, these keep a repack within 512 MiB on two threads.
const CACHE_BYTES: Threshold<usize> = Threshold::new(32 << 20, 32 << 10);
const ROUND_BYTES: Threshold<u64> = Threshold::new(24 << 20, 12 << 10);

impl Archive {
    /// Writes all members and originals to a new archive, which holds nothing that was removed or
    /// replaced. The versions of a file lie together there, which is smaller and quicker to read.
    /// Unless the options name a sheet, the stored ones that still serve are kept, and so is an only
    /// one. Any damage makes this fail.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # use std::io::Cursor;
    /// # let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let mut options = WriteOptions::default();
    /// options.level = squeeze::Level::SMALLEST;
    /// let bytes = archive.repack(Cursor::new(Vec::new()), options)?.into_inner();
    /// assert_eq!(Archive::new(bytes)?.len(), archive.len());
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn repack<S: Storage>(&self, storage: S, options: WriteOptions) -> Result<S> {
        let mut writer = ArchiveWriter::new(storage, options.for_repacking(self)?)?;
        writer.add_all_of(self)?;
        writer.finish()
    }
}

impl WriteOptions {
    /// With the archive's stored sheets, unless these name one.
    pub(crate) fn for_repacking(mut self, archive: &Archive) -> Result<Self> {
        if self.sheet.is_none() {
            self.sheet = Sheet::stored_in(archive, |_| true)?;
        }
        Ok(self)
    }
}

impl<S: Storage> ArchiveWriter<S> {
    /// Adds every member and original of an archive, and reads each different content once.
    pub(crate) fn add_all_of(&mut self, archive: &Archive) -> Result<()> {
        self.add_most_of(archive, |_, cause| Err(cause))
    }

    /// The same, but an original that cannot be made goes to `on_lost`, with its name if that is known.
    pub(in crate::archive) fn add_most_of(
        &mut self,
        archive: &Archive,
        on_lost: impl FnMut(Option<&[u8]>, Error) -> Result<()>,
    ) -> Result<()> {
        let archive = archive.reopened().with_threads(self.setup.threads);
        if !archive.has_slow_blocks() {
            archive.set_cache_bytes(CACHE_BYTES.get());
        }
        let archive = archive.with_watcher(self.setup.watcher.without_progress());
        let reading = archive.reading();
        let members = by_version(reading.members().collect::<Result<_>>()?);

        let mut added: HashMap<Content, Option<ContentId>> = HashMap::new();
        let is_first: Vec<bool> = members
            .iter()
            .map(|it| it.size() > 0 && added.insert(it.content, None).is_none())
            .collect();
        let firsts = members.iter().zip(&is_first).filter(|it| *it.1).map(|it| it.0.clone());
        let (mut rest, mut copied) = (members.iter().zip(&is_first), Ok(()));
        reading.read_in_rounds(ROUND_BYTES.get(), firsts, |first, text| {
            // Those that come before it repeat a content, and the next version may follow from that.
            for (member, _) in rest.by_ref().take_while(|it| !it.1) {
                added.get(&member.content).copied().flatten().inspect(|&content| {
                    self.contents.note_name(member.name(), content);
                });
            }
            copied = self.add_content(first.name(), text).map(|content| {
                added.insert(first.content, Some(content));
            });
            if copied.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        copied.map_err(|cause| match cause {
            Error::Read(cause) => Error::of_read(cause),
            cause => cause,
        })?;
        drop(reading);
        members.into_iter().try_for_each(|Member { info, content }| {
            self.stage(info, added.get(&content).copied().flatten().unwrap_or(ContentId::EMPTY))
        })?;
        self.add_originals_of(&archive, on_lost)
    }
}

/// Puts the members that have one path in all releases together, oldest first. Such families follow
/// the order of their first members.
fn by_version(mut members: Vec<Member>) -> Vec<Member> {
    fn top(member: &Member) -> &[u8] {
        names::split_top(member.name()).0
    }
    members.sort_by(|one, other| match top(one) == top(other) {
        true => std::cmp::Ordering::Equal,
        false => natural_order(top(one), top(other)),
    });
    let mut families = HashMap::with_hasher(foldhash::fast::RandomState::default());
    members.sort_by_cached_key(|member| {
        let next = families.len();
        *families.entry(versionless(member.name())).or_insert(next)
    });
    members
}
