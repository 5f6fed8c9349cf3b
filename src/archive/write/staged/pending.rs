//! Tells what a writer would commit at a name, so that a packer knows what it is about to replace.

use super::{Named, Staged};
use crate::archive::member::{self, Kind, Member};
use crate::archive::storage::Storage;
use crate::archive::write::ArchiveWriter;
use crate::error::Result;

impl Staged {
    fn within<'a>(&'a self, folder: &'a [u8]) -> impl Iterator<Item = &'a Member> {
        let from = Named::probe(if folder.is_empty() { b"." } else { folder }).ok();
        let members = from.into_iter().flat_map(|from| self.members.range(from..));
        members.map(|it| &it.0).take_while(move |it| member::is_within(it.name(), folder))
    }

    /// Whether an old member has been neither removed nor replaced.
    fn keeps(&self, old: &Member) -> bool {
        let old = Named(old.clone());
        let before = self.members.range(..=&old).next_back().map(|it| &it.0);
        let is_displaced = before
            .is_some_and(|it| super::is_leaf(it) && member::is_within(old.0.name(), it.name()));
        !(self.is_removed(&old) || self.members.contains(&old) || self.is_tree && is_displaced)
    }
}

impl<S: Storage> ArchiveWriter<S> {
    /// The members at or below a name that this writer was given. They cannot be read.
    pub(crate) fn added_within<'a>(&'a self, name: &'a [u8]) -> impl Iterator<Item = &'a Member> {
        self.staged.within(name)
    }

    /// Whether a file from [`Self::added_within`] is known to have the content with this hash.
    pub(crate) fn has_hash(&self, added: &Member, hash: &[u8; 32]) -> bool {
        match added.size() {
            0 => blake3::hash(&[]) == *hash,
            _ => self.contents.number_of(hash).map(u64::from) == Some(added.content.position),
        }
    }

    /// The old archive's members at or below a name that are still in force.
    pub(crate) fn kept_within(&self, name: &[u8]) -> impl Iterator<Item = Result<Member>> {
        let old = self.old().map(|old| old.members_within(name));
        old.into_iter().flatten().filter(|it| it.as_ref().map_or(true, |it| self.staged.keeps(it)))
    }

    /// The kind of the member that has this name now, whether it is old or was added.
    pub(crate) fn kind_at(&self, name: &[u8]) -> Result<Option<Kind>> {
        if let Some(added) = self.staged.find(name) {
            return Ok(Some(added.kind()));
        }
        let old = self.old().map(|old| old.find(name)).transpose()?.flatten();
        Ok(old.filter(|it| self.staged.keeps(it)).map(|it| it.kind()))
    }

    /// Whether an old member that is still in force lies below this name.
    pub(crate) fn keeps_any_below(&self, name: &[u8]) -> Result<bool> {
        let Some(old) = self.old().filter(|old| !old.is_empty()) else { return Ok(false) };
        // Nearly always the next name says no, and it is found without a walk through the page.
        let index = old.root().page_of(name);
        let members = &old.page(index)?.members;
        let next = members.partition_point(|it| member::compare(it.name(), name).is_le());
        let in_next_page = || old.root().pages.get(index + 1).map(|page| &*page.first_name);
        let next = members.get(next).map(Member::name).or_else(in_next_page);
        if !next.is_some_and(|next| member::is_within(next, name)) {
            return Ok(false);
        }
        let is_itself = |it: &Member| member::compare(it.name(), name).is_eq();
        let below = self.kept_within(name).find(|it| !it.as_ref().is_ok_and(is_itself));
        Ok(below.transpose()?.is_some())
    }
}
