//! Writes the pages of the index. An append writes only those that change.

use super::sink::Sink;
use crate::archive::format::page;
use crate::archive::format::root::Page;
use crate::archive::member::{self, Kind, Member};
use crate::archive::parallel;
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::error::Result;

/// Finding a member decodes a whole page, and a longer one is hardly smaller by the member.
const PAGE_MEMBERS: usize = 512;
const PAGE_NAME_BYTES: usize = 256 << 10;

pub fn write<S: Storage>(
    new: Vec<Member>,
    old: Option<&Archive>,
    sink: &mut Sink<S>,
) -> Result<()> {
    let new = sorted(new);
    let old_pages = std::mem::take(&mut sink.root.pages);
    let Some(old) = old.filter(|old| !old.is_empty()) else { return write_pages(&new, sink) };
    let (mut new, mut gone) = (new.into_iter().peekable(), None::<Member>);
    for (index, page) in old_pages.into_iter().enumerate() {
        let is_here = |member: &Member| old.root().page_of(member.name()) == index;
        let added: Vec<Member> = std::iter::from_fn(|| new.next_if(is_here)).collect();
        if !added.is_empty() || is_in(gone.as_ref(), &page.first_name) {
            let had = old.page(index)?;
            let kept = had.iter().filter(|member| stays(member, &added, &mut gone)).cloned();
            let merged = sorted(kept.chain(added.iter().cloned()).collect());
            if merged != *had {
                write_pages(&merged, sink)?;
                continue;
            }
        }
        sink.root.pages.push(page);
    }
    Ok(())
}

fn is_in(folder: Option<&Member>, name: &[u8]) -> bool {
    folder.is_some_and(|folder| member::is_within(name, folder.name()))
}

/// A folder that a file or a link replaces takes all that it held with it. `gone` is the last such.
fn stays(old: &Member, added: &[Member], gone: &mut Option<Member>) -> bool {
    if old.kind() == Kind::Folder && !is_in(gone.as_ref(), old.name()) {
        let successor = added.binary_search_by(|new| member::compare(new.name(), old.name()));
        *gone = successor.is_ok_and(|it| added[it].kind() != Kind::Folder).then(|| old.clone());
    }
    !is_in(gone.as_ref(), old.name())
}

/// In order, and with only the last of each name.
fn sorted(mut members: Vec<Member>) -> Vec<Member> {
    let order = |one: &Member, other: &Member| member::compare(one.name(), other.name());
    if !members.is_sorted_by(|one, next| order(one, next).is_lt()) {
        members.reverse();
        members.sort_by(order);
        members.dedup_by(|one, other| order(one, other).is_eq());
    }
    members
}

fn write_pages<S: Storage>(members: &[Member], sink: &mut Sink<S>) -> Result<()> {
    let even = members.len().div_ceil(members.len().div_ceil(PAGE_MEMBERS).max(1));
    let (mut pages, mut rest) = (Vec::new(), members);
    while !rest.is_empty() {
        let mut bytes = 0;
        let fits = |member: &&Member| {
            bytes += member.text_len();
            bytes <= PAGE_NAME_BYTES
        };
        let count = rest.iter().take(even).take_while(fits).count();
        pages.extend(rest.split_off(..count));
    }
    let new_worker = || |index: usize| page::encode(pages[index]);
    let crew = (sink.options.threads, &sink.options.watcher.clone());
    parallel::in_order(crew, pages.len(), new_worker, |index, chunk| {
        let (members, first_name) = (pages[index].len(), pages[index][0].name().into());
        let place = sink.put(chunk)?;
        sink.root.pages.push(Page { place, members, first_name });
        Ok(())
    })
}
