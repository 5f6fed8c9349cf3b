//! Keeps the entries of those originals whose records are whole.

use super::outcome::Loss;
use crate::archive::format::original::{Description, PARTS, part_name};
use crate::archive::member::{Kind, Member};

/// The original that an entry of their index is part of.
fn original_of(entry: &Member) -> &[u8] {
    let name = entry.name();
    let slash = memchr::memrchr(b'/', name).filter(|_| entry.kind() != Kind::Link);
    slash.map_or(name, |slash| &name[..slash])
}

/// Whether a page that no root names is of the index of originals.
pub fn are_entries(members: &[Member]) -> bool {
    let is_link = |it: &Member| it.target().and_then(Description::decode).is_some();
    let is_part = |it: &Member| {
        it.kind() == Kind::File
            && PARTS.iter().any(|part| it.name() == part_name(original_of(it), part))
    };
    members.iter().any(is_link) && members.iter().all(|it| is_link(it) || is_part(it))
}

/// `of_index` is what their index has lost, told as if its entries were members.
pub fn whole(
    entries: &[Member],
    is_sound: impl Fn(&Member) -> bool,
    of_index: Vec<Loss>,
    losses: &mut Vec<Loss>,
) -> Vec<Member> {
    let (mut kept, mut older) = (Vec::new(), foldhash::HashSet::default());
    for loss in of_index {
        match loss {
            Loss::Names(names) => {
                losses.push(Loss::Originals { first: names.first, next: names.next })
            }
            Loss::Older(name) => drop(older.insert(name)),
            _ => {}
        }
    }
    for entries in entries.chunk_by(|one, next| original_of(one) == original_of(next)) {
        let name = original_of(&entries[0]);
        if entries.len() != 1 + PARTS.len() || !entries.iter().all(&is_sound) {
            losses.push(Loss::Original(name.into()));
            continue;
        }
        losses.extend(older.contains(name).then(|| Loss::OlderOriginal(name.into())));
        kept.extend_from_slice(entries);
    }
    kept
}
