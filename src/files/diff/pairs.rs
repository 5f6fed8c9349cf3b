//! Finds, from the index alone, the members of two folders that may differ.

use std::collections::BTreeMap;

use crate::archive::{Archive, Kind, Member, name_key};
use crate::files::error::{Cause, Error, Result};
use crate::files::names;
use crate::files::selection::Selection;

pub struct Pair {
    /// Below the two folders. For two files, it is the new one's whole name.
    pub name: Vec<u8>,
    /// What the patch calls them.
    pub labels: [Vec<u8>; 2],
    pub members: [Option<Member>; 2],
    /// Whether that side is a folder, with a member of its own or only with members below it.
    pub is_folder: [bool; 2],
}

impl Pair {
    fn may_differ(&self) -> bool {
        match &self.members {
            _ if self.is_folder != [false; 2] => {
                self.members.iter().flatten().any(|member| member.kind() != Kind::Folder)
            }
            [Some(old), Some(new)] if old.kind() == new.kind() => {
                let is_shared = old.size() == 0 || old.shares_content_with(new);
                old.target() != new.target() || old.size() != new.size() || !is_shared
            }
            _ => true,
        }
    }
}

/// The file or link of that name, or none if it is a folder's.
fn operand(archive: &Archive, name: &[u8]) -> Result<Option<Member>> {
    let first = archive.members_within(name).next().filter(|_| !name.is_empty());
    let first = first.ok_or_else(|| Error::of_member(name, Cause::NoSuchMember))??;
    let is_it = first.kind() != Kind::Folder && names::below(first.name(), name).is_empty();
    Ok(is_it.then_some(first))
}

pub fn find(archive: &Archive, operands: [&[u8]; 2], selection: &Selection) -> Result<Vec<Pair>> {
    let operands = operands.map(|name| name.strip_suffix(b"/").unwrap_or(name));
    let members = [operand(archive, operands[0])?, operand(archive, operands[1])?];
    let mut pairs = match members.iter().flatten().next() {
        None => in_folders(archive, operands)?,
        Some(file) => {
            // As in `diff`, a folder beside a file stands for its file of that name.
            let last = file.name().rsplit(|&byte| byte == b'/').next().unwrap_or_default();
            let labels = [0, 1].map(|side| match members[side] {
                Some(_) => operands[side].to_vec(),
                None => names::join(operands[side], last),
            });
            let members = [operand(archive, &labels[0])?, operand(archive, &labels[1])?];
            let is_folder = [members[0].is_none(), members[1].is_none()];
            vec![Pair { name: labels[1].clone(), labels, members, is_folder }]
        }
    };
    pairs.retain(|pair| pair.may_differ() && selection.takes(&pair.name, Kind::File));
    Ok(pairs)
}

fn in_folders(archive: &Archive, folders: [&[u8]; 2]) -> Result<Vec<Pair>> {
    // No name has a NUL, and with it for `/` a folder is followed by all that it holds.
    let mut by_name = BTreeMap::<Vec<u8>, [Option<Member>; 2]>::new();
    let swap = |name: &[u8], from: u8, to: u8| -> Vec<u8> {
        name.iter().map(|&byte| if byte == from { to } else { byte }).collect()
    };
    for (side, folder) in folders.into_iter().enumerate() {
        for member in archive.members_within(folder) {
            let member = member?;
            let key = swap(names::below(member.name(), folder), b'/', 0);
            by_name.entry(key).or_default()[side] = Some(member);
        }
    }
    // `patch -p1` drops one part of each name, so each folder's label must be one part.
    let plain = folders.map(name_key);
    let is_plain = plain.iter().all(|name| !name.is_empty() && !name.contains(&b'/'));
    let labels = if is_plain { plain } else { [&b"a"[..], b"b"] };

    let mut pairs = Vec::new();
    while let Some((key, members)) = by_name.pop_first() {
        let mut is_folder =
            members.each_ref().map(|it| it.as_ref().is_some_and(|it| it.kind() == Kind::Folder));
        let is_leaf = [0, 1].map(|side| members[side].is_some() && !is_folder[side]);
        // As in `diff`, a folder that faces a file is not entered.
        while is_leaf != [false; 2]
            && let Some(next) = by_name.first_entry()
            && matches!(next.key().strip_prefix(&key[..]), Some([0, ..]))
            && let Some(side) = (0..2).find(|&side| !is_leaf[side] && next.get()[side].is_some())
            && next.get()[1 - side].is_none()
        {
            is_folder[side] = true;
            next.remove();
        }
        let name = swap(&key, 0, b'/');
        let labels = labels.map(|label| names::join(label, &name));
        pairs.push(Pair { name, labels, members, is_folder });
        pairs.pop_if(|pair| !pair.may_differ());
    }
    Ok(pairs)
}
