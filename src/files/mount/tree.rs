//! An archive's sorted names as a tree of folders, found page by page as they are asked for.
//!
//! A file's inode follows from its member's number. A folder may be only implied, so it gets its
//! inode when it is first met. `a//b`, `a/./b` and `/a/b` all lie in the folder `a`, which thus
//! has several *prefixes*: the ways in which the names below it start.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use crate::archive::{Archive, Attributes, Kind, Member, Reading, compare_keys, name_key};
use crate::error::Result;
use crate::files::error::{Cause, Error};
use crate::sync::lock;

const ROOT: u64 = 1;
/// The kernel refuses a whole listing that has a longer name.
const LONGEST_PART: usize = 1024;
const MOST_PREFIXES: usize = 256;

/// With its inode.
pub enum Node {
    Folder(u64, Attributes),
    /// A file or a link.
    Leaf(u64, Member),
}

pub struct Folder {
    pub parent: u64,
    attributes: Attributes,
    /// Each is empty, or ends in `/`.
    prefixes: Vec<Vec<u8>>,
}

/// Where a listing goes on.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub prefix: usize,
    pub member: u64,
    /// Whether it has passed a page that cannot be read.
    pub has_gap: bool,
}

/// Which index is shown. In that of the originals, a link stands for a file, and hides what is below it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    Members,
    Originals,
}

pub struct Tree {
    shown: Shown,
    pub reading: Reading,
    /// It hears of damage, and of the members that cannot be shown.
    pub tell: Box<dyn Fn(Error) + Send + Sync>,
    folders: Mutex<Folders>,
    /// What prefetches for the latest listing that needed that.
    listing: Mutex<Option<Reading>>,
}

#[derive(Default)]
struct Folders {
    /// The one at index i has the inode 2i + 1.
    list: Vec<Arc<Folder>>,
    inodes: HashMap<(u64, Vec<u8>), u64>,
}

fn leaf_inode(number: u64) -> u64 {
    2 * (number + 1)
}

fn key(member: &Member) -> &[u8] {
    name_key(member.name())
}

/// How a key lies to those that start with `prefix`.
fn by_prefix(prefix: &[u8]) -> impl Fn(&[u8]) -> Ordering {
    move |key| if key.starts_with(prefix) { Ordering::Equal } else { compare_keys(key, prefix) }
}

/// How a key lies to `path` and all that is below it.
fn by_path(path: Vec<u8>) -> impl Fn(&[u8]) -> Ordering {
    move |key| match key.strip_prefix(&path[..]) {
        Some([] | [b'/', ..]) => Ordering::Equal,
        _ => compare_keys(key, &path),
    }
}

/// For a folder that is only implied.
fn implied_by(member: &Member) -> Attributes {
    Attributes::new(Attributes::FOLDER.mode(), member.attributes().modified())
}

impl Tree {
    pub fn new(shown: Shown, archive: &Archive, tell: Box<dyn Fn(Error) + Send + Sync>) -> Self {
        let (folders, listing) = Default::default();
        let index = if shown == Shown::Originals { &archive.original_index() } else { archive };
        let tree = Self { shown, reading: index.reading(), tell, folders, listing };
        let attributes = match tree.seek(0, by_prefix(b""), &mut false) {
            Some((_, it)) if key(&it).is_empty() && it.kind() == Kind::Folder => it.attributes(),
            first => first.map_or(Attributes::FOLDER, |(_, first)| implied_by(&first)),
        };
        let prefixes = tree.with_aliases(vec![Vec::new()]);
        lock(&tree.folders).list.push(Arc::new(Folder { parent: ROOT, attributes, prefixes }));
        tree
    }

    fn with_index<T>(&self, search: impl FnOnce(&Reading) -> T) -> T {
        let listing = lock(&self.listing).clone();
        search(listing.as_ref().unwrap_or(&self.reading))
    }

    fn seek(
        &self,
        start: u64,
        place: impl Fn(&[u8]) -> Ordering,
        has_gap: &mut bool,
    ) -> Option<(u64, Member)> {
        let on_damage = |cause: crate::error::Error| {
            *has_gap = true;
            (self.tell)(cause.into());
        };
        self.with_index(|index| index.seek(start, place, on_damage))
    }

    fn hide(&self, member: &Member, reason: &'static str) {
        (self.tell)(Error::of_member(member.name(), Cause::NotShown(reason)));
    }

    /// Adds the prefixes that go on with an empty part or a `.`.
    fn with_aliases(&self, mut prefixes: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let mut done = 0;
        while let Some(prefix) = prefixes.get(done).cloned() {
            for alias in [&b"/"[..], b"./"].map(|part| [&prefix, part].concat()) {
                match self.seek(0, by_prefix(&alias), &mut false) {
                    Some(_) if prefixes.len() < MOST_PREFIXES => prefixes.push(alias),
                    Some((_, member)) => self.hide(&member, "its folder has too many spellings"),
                    None => {}
                }
            }
            done += 1;
        }
        prefixes
    }

    pub fn folder(&self, inode: u64) -> Option<Arc<Folder>> {
        lock(&self.folders).list.get(inode as usize / 2).filter(|_| inode % 2 == 1).cloned()
    }

    pub fn node(&self, inode: u64) -> Result<Option<Node>> {
        if inode % 2 == 1 {
            return Ok(self.folder(inode).map(|folder| Node::Folder(inode, folder.attributes)));
        }
        let member = self.reading.archive.member((inode / 2).wrapping_sub(1))?;
        Ok(member.map(|member| Node::Leaf(inode, member)))
    }

    /// `has_gap` is set if the name may be in a page that cannot be read.
    pub fn child(&self, inode: u64, name: &[u8], has_gap: &mut bool) -> Option<Node> {
        let known = lock(&self.folders).inodes.get(&(inode, name.into())).copied();
        if let Some(known) = known {
            return Some(Node::Folder(known, self.folder(known)?.attributes));
        }
        let (mut leaf, mut own, mut implied, mut prefixes) = (None, None, None, Vec::new());
        for prefix in &self.folder(inode)?.prefixes {
            let (path, below) = ([prefix, name].concat(), [prefix, name, b"/"].concat());
            match self.seek(0, |key| compare_keys(key, &path), has_gap) {
                Some((_, it)) if it.kind() == Kind::Folder => own = own.or(Some(it.attributes())),
                Some((number, link)) if self.shown == Shown::Originals => {
                    return Some(Node::Leaf(leaf_inode(number), link));
                }
                found => leaf = leaf.or(found),
            }
            let mut may_hold_some = false;
            let first = self.seek(0, by_prefix(&below), &mut may_hold_some);
            *has_gap |= may_hold_some;
            prefixes.extend((first.is_some() || may_hold_some).then_some(below));
            implied = implied.or(first.map(|(_, first)| implied_by(&first)));
        }
        let Some(attributes) = own.or(implied) else {
            return leaf.map(|(number, member)| Node::Leaf(leaf_inode(number), member));
        };
        let folder = Folder { parent: inode, attributes, prefixes: self.with_aliases(prefixes) };
        let Folders { list, inodes } = &mut *lock(&self.folders);
        let inode = inodes.entry((inode, name.into())).or_insert_with(|| {
            list.push(Arc::new(folder));
            2 * list.len() as u64 - 1
        });
        Some(Node::Folder(*inode, attributes))
    }

    /// Gives each name from `cursor` on, with the cursor after it, until `each` breaks. If it does
    /// not, this says whether names may be missing.
    pub fn list(
        &self,
        inode: u64,
        mut cursor: Cursor,
        mut each: impl FnMut(&[u8], Node, Cursor) -> ControlFlow<()>,
    ) -> ControlFlow<(), bool> {
        let folder = self.folder(inode);
        let prefixes = folder.as_ref().map_or(&[][..], |folder| &folder.prefixes);
        if (cursor.prefix, cursor.member) == (0, 0)
            && let Some(listing) = self.reading.prefetching_listing(prefixes)
        {
            *lock(&self.listing) = Some(listing);
        }
        while let Some(prefix) = prefixes.get(cursor.prefix) {
            let next = self.seek(cursor.member, by_prefix(prefix), &mut cursor.has_gap);
            let Some((number, member)) = next else {
                (cursor.prefix, cursor.member) = (cursor.prefix + 1, 0);
                continue;
            };
            let rest = &key(&member)[prefix.len()..];
            let name = &rest[..memchr::memchr(b'/', rest).unwrap_or(rest.len())];
            let place = |prefix: &[u8]| by_path([prefix, name].concat());
            let own_place = place(prefix);
            let past = self.with_index(|index| index.number_of_first(|key| own_place(key).is_gt()));
            cursor.member = past.max(number + 1);
            let is_leaf = name.len() == rest.len() && member.kind() != Kind::Folder;
            let node = match name {
                b"" | b"." if is_leaf => Err("its name is that of a folder"),
                b"" | b"." => continue,
                b".." => Err("its name leads out of the folder"),
                _ if name.len() > LONGEST_PART => Err("a part of its name is too long"),
                _ if is_leaf && cursor.member == number + 1 && prefixes.len() == 1 => {
                    Ok(Node::Leaf(leaf_inode(number), member.clone()))
                }
                _ => self.child(inode, name, &mut false).ok_or_else(|| {
                    // Or the kernel would keep the listing as a whole one.
                    cursor.has_gap = true;
                    "its page cannot be read"
                }),
            };
            let Ok(node) = node.map_err(|reason| self.hide(&member, reason)) else { continue };
            if is_leaf && !matches!(node, Node::Leaf(it, _) if it == leaf_inode(number)) {
                self.hide(&member, "another member has its place");
            }
            let has_it = |earlier: &Vec<u8>| self.seek(0, place(earlier), &mut false).is_some();
            if !prefixes[..cursor.prefix].iter().any(has_it) {
                each(name, node, cursor)?;
            }
        }
        ControlFlow::Continue(cursor.has_gap)
    }
}
