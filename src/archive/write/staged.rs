//! The members that a writer was given, and the names that it is to take out of the old archive.

#[cfg(feature = "files")]
mod pending;

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::archive::member::{self, Attributes, Kind, Member};
use crate::archive::read::Archive;
use crate::error::{Error, Result};

/// A member that is compared by its name alone.
struct Named(Member);

impl Named {
    fn probe(name: &[u8]) -> Result<Self> {
        Member::new(name, Kind::Folder, Attributes::FOLDER, &[]).map(Self)
    }
}

impl Ord for Named {
    fn cmp(&self, other: &Self) -> Ordering {
        member::compare(self.0.name(), other.0.name())
    }
}

impl PartialOrd for Named {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Named {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Named {}

/// What becomes of the old archive's members at a name.
pub enum Change {
    Put(Member),
    /// The member of that name goes.
    Drop(Member),
    /// So does all below it.
    Clear(Member),
}

impl Change {
    pub fn name(&self) -> &[u8] {
        let (Self::Put(member) | Self::Drop(member) | Self::Clear(member)) = self;
        member.name()
    }
}

#[derive(Default)]
pub struct Staged {
    members: BTreeSet<Named>,
    /// None lies below another.
    removed: BTreeSet<Named>,
    /// Whether no member may lie below a file or a link.
    pub is_tree: bool,
}

fn take_within(members: &mut BTreeSet<Named>, folder: &Named) -> Vec<Member> {
    let mut taken = Vec::new();
    while let Some(next) = members.range(folder..).next()
        && member::is_within(next.0.name(), folder.0.name())
    {
        let next = Named(next.0.clone());
        members.remove(&next);
        taken.push(next.0);
    }
    taken
}

/// The folders that a name lies in, but for those that `before` lies in too.
fn new_ancestors<'a>(name: &'a [u8], before: &[u8]) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let shared = member::shared_prefix(name, before);
    let slashes = memchr::memchr_iter(b'/', name).filter(move |&slash| slash >= shared);
    slashes.map(|slash| &name[..slash]).filter(|folder| !member::key(folder).is_empty())
}

/// A file named `.` is in nothing's way.
fn is_leaf(member: &Member) -> bool {
    member.kind() != Kind::Folder && !member::key(member.name()).is_empty()
}

impl Staged {
    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn find(&self, name: &[u8]) -> Option<&Member> {
        self.members.get(&Named::probe(name).ok()?).map(|named| &named.0)
    }

    pub fn put(&mut self, member: Member) {
        let member = Named(member);
        if self.is_tree {
            if is_leaf(&member.0) {
                take_within(&mut self.members, &member);
            }
            // In a tree, only the member just before can be a file that is in this one's way.
            let before = self.members.range(..=&member).next_back().map(|before| &before.0);
            let is_above = |it: &&Member| member::is_within(member.0.name(), it.name());
            if let Some(leaf) = before.filter(is_above).filter(|it| is_leaf(it)).cloned().map(Named)
            {
                self.members.remove(&leaf);
                // What it had displaced stays gone.
                self.note_removed(leaf);
            }
        }
        self.members.replace(member);
    }

    fn is_removed(&self, name: &Named) -> bool {
        let before = self.removed.range(..=name).next_back();
        before.is_some_and(|folder| member::is_within(name.0.name(), folder.0.name()))
    }

    pub fn remove(&mut self, name: &[u8], old: Option<&Archive>) -> Result<u64> {
        let (folder, mut count) = (Named::probe(name)?, 0);
        for member in old.iter().flat_map(|old| old.members_within(name)) {
            let member = Named(member?);
            count += u64::from(!self.is_removed(&member) && !self.members.contains(&member));
        }
        count += take_within(&mut self.members, &folder).len() as u64;
        self.note_removed(folder);
        Ok(count)
    }

    fn note_removed(&mut self, folder: Named) {
        if !self.is_removed(&folder) {
            take_within(&mut self.removed, &folder);
            self.removed.insert(folder);
        }
    }

    /// Nothing is moved if one name would be invalid.
    pub fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<u64> {
        let (folder, from) = (Named::probe(from)?, member::key(from));
        let renamed = |Named(old): &Named| {
            let below = &member::key(old.name())[from.len()..];
            let slash = if from.is_empty() && !below.is_empty() { &b"/"[..] } else { &[] };
            let (name, target) = ([to, slash, below].concat(), old.target().unwrap_or_default());
            let mut member = Member::new(&name, old.kind(), old.attributes(), target)?;
            member.content = old.content;
            Ok(member)
        };
        let within = self.members.range(&folder..);
        let within = within.take_while(|it| member::is_within(it.0.name(), folder.0.name()));
        let moved: Vec<Member> = within.map(renamed).collect::<Result<_>>()?;
        let count = take_within(&mut self.members, &folder).len() as u64;
        moved.into_iter().for_each(|member| self.put(member));
        Ok(count)
    }

    /// In the order of the names. At one name, a member is put last.
    pub fn into_changes(self, old: Option<&Archive>) -> Result<Vec<Change>> {
        let members = self.members.into_iter().map(|named| named.0);
        let Some(old) = old else { return Ok(members.map(Change::Put).collect()) };
        let mut changes: Vec<Change> =
            self.removed.into_iter().map(|it| Change::Clear(it.0)).collect();
        let mut before = Vec::new();
        for member in members {
            for folder in new_ancestors(member.name(), &before).filter(|_| self.is_tree) {
                changes.extend(old.find(folder)?.filter(is_leaf).map(Change::Drop));
            }
            let is_old_folder = || {
                Ok::<_, Error>(old.find(member.name())?.is_some_and(|it| it.kind() == Kind::Folder))
            };
            if is_leaf(&member) && (self.is_tree || is_old_folder()?) {
                changes.push(Change::Clear(member.clone()));
            }
            member.name().clone_into(&mut before);
            changes.push(Change::Put(member));
        }
        let is_put = |change: &Change| matches!(change, Change::Put(_));
        changes.sort_by(|one, other| {
            member::compare(one.name(), other.name()).then(is_put(one).cmp(&is_put(other)))
        });
        Ok(changes)
    }
}
