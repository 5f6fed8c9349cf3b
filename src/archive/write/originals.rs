//! Adds originals to a writer. The parts of a record are contents like any other, and so are stored
//! once, and as deltas against those of the release before.

use std::io::Read;
use std::ops::ControlFlow;

use super::ArchiveWriter;
use super::catalog::ContentId;
use super::protection::NewOriginal;
use crate::archive::format::original::{Description, Original, PARTS, Release};
#[cfg(feature = "files")]
use crate::archive::member::{Attributes, Kind, MAX_NAME_BYTES};
use crate::archive::names::{self, natural_order};
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::error::{Error, Result};

const RELEASE_LOST: Error = Error::Damaged("a member that it is made of is lost");

/// The name by which a part finds its base, and is sorted among the batch's texts. A file that is
/// kept whole goes by its own.
fn content_name(name: &[u8], description: &Description, part: &str) -> Vec<u8> {
    match description.release.as_ref().and_then(|it| it.folder(name)) {
        Some(folder) => [folder, b"/\x01", part.as_bytes()].concat(),
        None => name.into(),
    }
}

impl<S: Storage> ArchiveWriter<S> {
    /// Drops an original, and returns whether there was one of that name. Its members stay, and may
    /// then be changed.
    pub fn remove_original(&mut self, name: impl AsRef<[u8]>) -> Result<bool> {
        self.check()?;
        self.originals.remove(name.as_ref())
    }

    /// Adds each original of an archive whose members this writer has been given, under the same
    /// names. One that lacks a member or a part of its record goes to `on_lost`, with its name if that
    /// is known, and the first error from there ends the call.
    pub(crate) fn add_originals_of(
        &mut self,
        archive: &Archive,
        mut on_lost: impl FnMut(Option<&[u8]>, Error) -> Result<()>,
    ) -> Result<()> {
        let mut originals = Vec::new();
        for original in archive.originals() {
            match original.map(|it| (self.description_for(&it), it)) {
                Ok((Some(description), original)) => originals.push((original, description)),
                Ok((None, original)) => on_lost(Some(original.name()), RELEASE_LOST)?,
                Err(cause) => on_lost(None, cause)?,
            }
        }
        originals.sort_by(|one, other| natural_order(one.0.name(), other.0.name()));

        let (mut left, mut parts, mut copied) = (originals.iter().peekable(), Vec::new(), Ok(()));
        let mut copy = |text: &mut dyn Read| {
            let (original, description) = left.peek().expect("each part has an original");
            let name = content_name(original.name(), description, PARTS[parts.len()]);
            parts.push(match self.add_content(&name, text) {
                Err(Error::Read(cause)) => Err(Error::of_read(cause)),
                added => Ok(added?),
            });
            if parts.len() < PARTS.len() {
                return Ok(());
            }
            let (name, attributes) = (original.name().into(), original.attributes());
            let new = NewOriginal { name, attributes, description: description.clone() };
            left.next();
            match parts.drain(..).collect::<Result<Vec<ContentId>>>() {
                Ok(parts) => self.originals.put(new, std::array::from_fn(|index| parts[index])),
                Err(cause) => on_lost(Some(&new.name), cause),
            }
        };
        let all_parts = originals.iter().flat_map(|(original, _)| original.parts.clone());
        archive.read_in_order(all_parts, |_, text| {
            copied = copy(text);
            if copied.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        copied
    }

    /// None if the original needs a member that this writer lacks.
    fn description_for(&self, original: &Original) -> Option<Description> {
        let description = original.description.clone();
        let (Some(folder), Some(stated)) = (original.release(), description.release.clone()) else {
            return Some(description);
        };
        let members = self.staged.within(folder).count() as u64;
        let release = (members > 0).then_some(Release { members, suffix: stated.suffix });
        (members == stated.members || original.is_whole())
            .then_some(Description { release, ..description })
    }
}

/// What [`ArchiveWriter::add_original`] is given.
#[cfg(feature = "files")]
pub struct Addition<'a> {
    pub name: &'a [u8],
    pub attributes: Attributes,
    pub size: u64,
    pub sha256: [u8; 32],
    /// The folder of its members, with which the name must start.
    pub release: Option<&'a [u8]>,
    pub corrections: &'a mut dyn Read,
    pub rest: &'a mut dyn Read,
    pub steps: &'a mut dyn Read,
}

#[cfg(feature = "files")]
impl<S: Storage> ArchiveWriter<S> {
    /// Fails if the archive cannot hold originals.
    pub(crate) fn check_format_for_originals(&self) -> Result<()> {
        let is_first = self.output.root().version == crate::archive::format::Version::One;
        let limit = "an archive of format 1 holds no originals; run `sqar repack` on it first";
        if is_first { Err(Error::Limit(limit)) } else { Ok(()) }
    }

    /// It takes the place of one with its name. From now on, its release cannot be changed.
    pub(crate) fn add_original(&mut self, added: Addition<'_>) -> Result<()> {
        let Addition { name, attributes, size, sha256, release, corrections, rest, steps } = added;
        self.check().and(self.check_format_for_originals())?;
        self.check_original_name(name)?;
        let release = release.map(|folder| {
            let kept = self.kept_within(folder).try_fold(0, |count, it| it.map(|_| count + 1))?;
            let members = kept + self.added_within(folder).count() as u64;
            Ok::<_, Error>(Release { members, suffix: name[folder.len()..].into() })
        });
        let description = Description { sha256, size, release: release.transpose()? };
        let before = self.original_before(name)?;
        let mut parts = [ContentId::EMPTY; PARTS.len()];
        for (index, text) in [corrections, rest, steps].into_iter().enumerate() {
            let like = before.as_ref().map(|it| it.parts[index].content).filter(|it| it.size > 0);
            let name = content_name(name, &description, PARTS[index]);
            parts[index] = self.add_content_like(&name, like, text)?;
        }
        self.originals.put(NewOriginal { name: name.into(), attributes, description }, parts)?;
        self.originals.latest = name.into();
        Ok(())
    }

    /// The originals must unpack to one tree.
    pub(crate) fn check_original_name(&self, name: &[u8]) -> Result<()> {
        const LONGEST_PART: usize = "/corrections".len();
        if name.len() + LONGEST_PART > MAX_NAME_BYTES {
            return Err(Error::InvalidName("it is too long"));
        }
        for above in super::staged::new_ancestors(name, &[]) {
            if self.originals.describe(above)?.is_some() {
                return Err(Error::InvalidName("it lies below another original"));
            }
        }
        let is_link_below = |it: &super::staged::StagedMember| {
            it.info.kind() == Kind::Link && it.info.name() != name
        };
        if self.originals.entries.within(name).any(is_link_below)
            || !self.originals.kept_starting(&[name, b"/"].concat())?.is_empty()
        {
            return Err(Error::InvalidName("it is that of a folder of originals"));
        }
        Ok(())
    }

    /// The size and the SHA-256 of the original that has this name now.
    pub(crate) fn original_checksum(&self, name: &[u8]) -> Result<Option<(u64, [u8; 32])>> {
        Ok(self.originals.describe(name)?.map(|it| (it.size, it.sha256)))
    }

    /// The old original of that name, unless it has been removed or replaced.
    pub(crate) fn kept_original(&self, name: &[u8]) -> Result<Option<Original>> {
        self.originals.kept(name)
    }

    /// The names of the originals that would go if this name were removed.
    pub(crate) fn originals_going_with(&self, name: &[u8]) -> Result<Vec<Vec<u8>>> {
        self.originals.of_releases_within(name)
    }

    /// The names of the originals whose release is this folder.
    pub(crate) fn originals_of_release(&self, folder: &[u8]) -> Result<Vec<Vec<u8>>> {
        self.originals.of_release(folder)
    }

    /// The old original of the same package that is nearest below this one, or else above. There is
    /// none if this writer has just been given one, which is found by its name.
    fn original_before(&self, name: &[u8]) -> Result<Option<Original>> {
        let stem = names::before_version(name);
        let Some(old) = &self.originals.old else { return Ok(None) };
        if names::before_version(&self.originals.latest) == stem
            && !self.originals.latest.is_empty()
        {
            return Ok(None);
        }
        let (own, mut near) = (old.root().page_of(name), Vec::new());
        for index in own.saturating_sub(1)..old.root().pages.len().min(own + 2) {
            let page = old.page(index)?;
            let links = page.members.iter().filter(|it| it.kind() == Kind::Link);
            let names = links.map(|it| it.name()).filter(|it| names::before_version(it) == stem);
            near.extend(names.map(<[u8]>::to_vec));
        }
        near.sort_by(|one, other| natural_order(one, other));
        let after = near.partition_point(|it| natural_order(it, name).is_le());
        near.get(after.saturating_sub(1)).map_or(Ok(None), |it| old.find_original(it))
    }
}
