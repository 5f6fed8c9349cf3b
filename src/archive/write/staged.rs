//! The members that a writer was given, and the names that it is to take out of the old archive.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::catalog::{Catalog, ContentId};
use crate::archive::member::{Attributes, Kind, Member, MemberInfo};
use crate::archive::names;
use crate::archive::read::Reading;
use crate::error::{Error, Result};

/// A member whose content may have no place yet. It is compared by its name alone.
#[derive(Clone)]
pub struct StagedMember {
    pub info: MemberInfo,
    pub content: ContentId,
}

impl StagedMember {
    /// A key to look a name up by.
    fn probe(name: &[u8]) -> Result<Self> {
        MemberInfo::new(name, Kind::Folder, Attributes::FOLDER, &[]).map(Self::of)
    }

    fn of(info: MemberInfo) -> Self {
        Self { info, content: ContentId::EMPTY }
    }
}

impl Ord for StagedMember {
    fn cmp(&self, other: &Self) -> Ordering {
        names::compare(self.info.name(), other.info.name())
    }
}

impl PartialOrd for StagedMember {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for StagedMember {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for StagedMember {}

/// What becomes of the old archive's members at a name.
pub enum Change {
    Put(Member),
    /// The member of that name goes.
    Drop(MemberInfo),
    /// So does all below it.
    Clear(MemberInfo),
}

impl Change {
    pub fn name(&self) -> &[u8] {
        let (Self::Put(Member { info, .. }) | Self::Drop(info) | Self::Clear(info)) = self;
        info.name()
    }
}

/// What the changes so far do to an old member.
pub enum Fate<'a> {
    Kept,
    /// It was removed, or a file or link has displaced its folder.
    Gone,
    Replaced(&'a StagedMember),
}

#[derive(Default)]
pub struct Staged {
    members: BTreeSet<StagedMember>,
    /// None lies below another.
    removed: BTreeSet<StagedMember>,
    /// Whether no member may lie below a file or a link.
    pub is_tree: bool,
}

fn take_within(members: &mut BTreeSet<StagedMember>, folder: &StagedMember) -> Vec<StagedMember> {
    let mut taken = Vec::new();
    while let Some(next) = members.range(folder..).next()
        && names::is_within(next.info.name(), folder.info.name())
    {
        let next = next.clone();
        members.remove(&next);
        taken.push(next);
    }
    taken
}

/// The folders that a name lies in, but for those that `before` lies in too.
pub fn new_ancestors<'a>(
    name: &'a [u8],
    before: &[u8],
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let shared = names::shared_prefix(name, before);
    let slashes = memchr::memchr_iter(b'/', name).filter(move |&slash| slash >= shared);
    slashes.map(|slash| &name[..slash]).filter(|folder| !names::key(folder).is_empty())
}

/// Whether nothing may lie below it. A file named `.` is in nothing's way.
fn is_leaf(member: &MemberInfo) -> bool {
    member.kind() != Kind::Folder && !names::key(member.name()).is_empty()
}

impl Staged {
    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn find(&self, name: &[u8]) -> Option<&StagedMember> {
        self.members.get(&StagedMember::probe(name).ok()?)
    }

    /// Those at or below a name.
    pub fn within<'a>(&'a self, folder: &'a [u8]) -> impl Iterator<Item = &'a StagedMember> {
        let from = StagedMember::probe(if folder.is_empty() { b"." } else { folder }).ok();
        let members = from.into_iter().flat_map(|from| self.members.range(from..));
        members.take_while(move |it| names::is_within(it.info.name(), folder))
    }

    /// Whether an old member has been neither removed nor replaced.
    pub fn keeps(&self, old: &Member) -> bool {
        matches!(self.fate(old), Fate::Kept)
    }

    pub fn fate(&self, old: &Member) -> Fate<'_> {
        let old = StagedMember::of(old.info.clone());
        let before = self.members.range(..=&old).next_back().map(|it| &it.info);
        let is_displaced =
            before.is_some_and(|it| is_leaf(it) && names::is_within(old.info.name(), it.name()));
        match self.members.get(&old) {
            _ if self.is_removed(&old) => Fate::Gone,
            Some(new) if is_leaf(&old.info) || !is_leaf(&new.info) => Fate::Replaced(new),
            Some(_) => Fate::Gone,
            None if self.is_tree && is_displaced => Fate::Gone,
            None => Fate::Kept,
        }
    }

    /// Each name that is put or removed, and whether that may reach old members below it.
    pub fn changed_names(&self) -> impl Iterator<Item = (&[u8], bool)> {
        let put = self.members.iter().map(|it| (it.info.name(), is_leaf(&it.info)));
        self.removed.iter().map(|it| (it.info.name(), true)).chain(put)
    }

    pub fn put(&mut self, info: MemberInfo, content: ContentId) {
        let member = StagedMember { info, content };
        if self.is_tree {
            if is_leaf(&member.info) {
                take_within(&mut self.members, &member);
            }
            // In a tree, only the member just before can be a file that is in this one's way.
            let before = self.members.range(..=&member).next_back();
            let is_above =
                |it: &&StagedMember| names::is_within(member.info.name(), it.info.name());
            if let Some(leaf) = before.filter(is_above).filter(|it| is_leaf(&it.info)).cloned() {
                self.members.remove(&leaf);
                // What it had displaced stays gone.
                self.note_removed(leaf);
            }
        }
        self.members.replace(member);
    }

    fn is_removed(&self, name: &StagedMember) -> bool {
        let before = self.removed.range(..=name).next_back();
        before.is_some_and(|folder| names::is_within(name.info.name(), folder.info.name()))
    }

    pub fn remove(&mut self, name: &[u8], old: Option<&Reading>) -> Result<u64> {
        let (folder, mut count) = (StagedMember::probe(name)?, 0);
        for member in old.iter().flat_map(|old| old.members_within(name)) {
            let member = StagedMember::of(member?.info);
            count += u64::from(!self.is_removed(&member) && !self.members.contains(&member));
        }
        count += take_within(&mut self.members, &folder).len() as u64;
        self.note_removed(folder);
        Ok(count)
    }

    fn note_removed(&mut self, folder: StagedMember) {
        if !self.is_removed(&folder) {
            take_within(&mut self.removed, &folder);
            self.removed.insert(folder);
        }
    }

    /// Nothing is moved if one name would be invalid.
    pub fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<u64> {
        let (folder, from) = (StagedMember::probe(from)?, names::key(from));
        let renamed = |StagedMember { info: old, content }: &StagedMember| {
            let below = &names::key(old.name())[from.len()..];
            let slash = if from.is_empty() && !below.is_empty() { &b"/"[..] } else { &[] };
            let (name, target) = ([to, slash, below].concat(), old.target().unwrap_or_default());
            Ok(StagedMember {
                info: MemberInfo::new(&name, old.kind(), old.attributes(), target)?,
                content: *content,
            })
        };
        let within = self.members.range(&folder..);
        let within = within.take_while(|it| names::is_within(it.info.name(), folder.info.name()));
        let moved: Vec<StagedMember> = within.map(renamed).collect::<Result<_>>()?;
        let count = take_within(&mut self.members, &folder).len() as u64;
        moved.into_iter().for_each(|member| self.put(member.info, member.content));
        Ok(count)
    }

    /// In the order of the names. At one name, a member is put last.
    pub fn into_changes(self, catalog: &Catalog, old: Option<&Reading>) -> Result<Vec<Change>> {
        let members = self.members.into_iter().map(|StagedMember { info, content }| Member {
            info,
            content: catalog.stored(content).expect("the last batch has been flushed"),
        });
        let Some(old) = old else { return Ok(members.map(Change::Put).collect()) };
        let mut changes: Vec<Change> =
            self.removed.into_iter().map(|it| Change::Clear(it.info)).collect();
        let mut before = Vec::new();
        for member in members {
            for folder in new_ancestors(member.name(), &before).filter(|_| self.is_tree) {
                changes
                    .extend(old.find(folder)?.map(|it| it.info).filter(is_leaf).map(Change::Drop));
            }
            let is_old_folder = || {
                Ok::<_, Error>(old.find(member.name())?.is_some_and(|it| it.kind() == Kind::Folder))
            };
            if is_leaf(&member.info) && (self.is_tree || is_old_folder()?) {
                changes.push(Change::Clear(member.info.clone()));
            }
            member.name().clone_into(&mut before);
            changes.push(Change::Put(member));
        }
        let is_put = |change: &Change| matches!(change, Change::Put(_));
        changes.sort_by(|one, other| {
            names::compare(one.name(), other.name()).then(is_put(one).cmp(&is_put(other)))
        });
        Ok(changes)
    }
}
