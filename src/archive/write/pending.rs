//! Tells what a writer would commit at a name, so that a packer knows what it is about to replace.

use super::ArchiveWriter;
use super::catalog::ContentId;
use crate::archive::member::{Kind, Member, MemberInfo};
use crate::archive::names;
use crate::archive::storage::Storage;
use crate::error::Result;

/// A member that a writer was given. Its content cannot be read.
#[derive(Clone, Copy)]
pub struct Added<'a> {
    pub info: &'a MemberInfo,
    pub size: u64,
    content: ContentId,
}

impl<S: Storage> ArchiveWriter<S> {
    /// The members at or below a name that this writer was given.
    pub(crate) fn added_within<'a>(&'a self, name: &'a [u8]) -> impl Iterator<Item = Added<'a>> {
        let members = self.staged.within(name);
        members.map(|it| Added {
            info: &it.info,
            size: self.contents.size(it.content),
            content: it.content,
        })
    }

    /// Whether a file is known to have the content with this hash.
    pub(crate) fn has_hash(&self, added: Added<'_>, hash: &[u8; 32]) -> bool {
        match added.content {
            ContentId::EMPTY => blake3::hash(&[]) == *hash,
            id => self.contents.with_hash(hash) == Some(id),
        }
    }

    /// The old archive's members at or below a name that are still in force.
    pub(crate) fn kept_within(&self, name: &[u8]) -> impl Iterator<Item = Result<Member>> {
        let old = self.output.old().map(|old| old.members_within(name));
        old.into_iter().flatten().filter(|it| it.as_ref().map_or(true, |it| self.staged.keeps(it)))
    }

    /// The kind of the member that has this name now, whether it is old or was added.
    pub(crate) fn kind_at(&self, name: &[u8]) -> Result<Option<Kind>> {
        if let Some(added) = self.staged.find(name) {
            return Ok(Some(added.info.kind()));
        }
        let old = self.output.old().map(|old| old.find(name)).transpose()?.flatten();
        Ok(old.filter(|it| self.staged.keeps(it)).map(|it| it.kind()))
    }

    /// Whether an old member that is still in force lies below this name.
    pub(crate) fn keeps_any_below(&self, name: &[u8]) -> Result<bool> {
        let Some(old) = self.output.old().filter(|old| !old.archive.is_empty()) else {
            return Ok(false);
        };
        // Nearly always the next name says no, and it is found without a walk through the page.
        let index = old.root().page_of(name);
        let members = &old.page(index)?.members;
        let next = members.partition_point(|it| names::compare(it.name(), name).is_le());
        let in_next_page = || old.root().pages.get(index + 1).map(|page| &*page.first_name);
        let next = members.get(next).map(Member::name).or_else(in_next_page);
        if !next.is_some_and(|next| names::is_within(next, name)) {
            return Ok(false);
        }
        let is_itself = |it: &Member| names::compare(it.name(), name).is_eq();
        let below = self.kept_within(name).find(|it| !it.as_ref().is_ok_and(is_itself));
        Ok(below.transpose()?.is_some())
    }
}
