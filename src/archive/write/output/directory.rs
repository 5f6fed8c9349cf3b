//! Builds the root, the archive's directory, as chunks are written, and writes it at the end.

use std::collections::HashSet;
use std::io;

use super::log::ChunkLog;
use crate::archive::format::chunk::{Place, Unplaced};
use crate::archive::format::root::{Block, Book, Group, Index, Link, ModelName, Page, Root, Table};
use crate::archive::format::root::{MAX_ROOT_BYTES, MAX_SHEETS};
use crate::archive::format::{parity, root_text, spare};
use crate::archive::names;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::archive::write::options::Roots;
use crate::error::{Error, Result};

/// So many roots that stand for as many commits each are merged into one. An entry is then written
/// again a logarithmic number of times, and opening reads as few roots.
const MERGED_ROOTS: Threshold<usize> = Threshold::new(8, 3);
const MOST_ROOTS: Threshold<usize> = Threshold::new(root_text::MAX_CHAIN, 4);
/// Later roots repeat little, so half of the format's limit leaves them room.
const MOST_ROOT_BYTES: usize = MAX_ROOT_BYTES / 2;

pub struct RootBuilder {
    /// All that the old root has and all that is new, but of the pages only the new ones.
    root: Root,
    /// The offsets of the old pages that are taken out.
    dropped: Vec<u64>,
}

/// The lengths of the lists that coding text adds to.
#[derive(Clone, Copy)]
pub struct RootMark {
    groups: usize,
    pub blocks: usize,
    tables: usize,
    pub sheets: usize,
}

fn full(cause: &str) -> Error {
    Error::Write(io::Error::other(cause))
}

impl RootBuilder {
    pub fn new(old: Option<&Root>) -> Self {
        Self { root: old.map(Root::without_pages).unwrap_or_default(), dropped: Vec::new() }
    }

    pub fn root(&self) -> &Root {
        &self.root
    }

    pub fn check_room_for_sheet(&self) -> Result<()> {
        let has_room = self.root.sheets.len() < MAX_SHEETS;
        if has_room { Ok(()) } else { Err(full("the archive has as many sheets as it can hold")) }
    }

    /// Returns its index.
    pub fn add_sheet(&mut self, place: Place) -> usize {
        self.root.sheets.push(place);
        self.root.sheets.len() - 1
    }

    /// Its blocks are added later, after those of the groups before it.
    pub fn add_group(&mut self, model: ModelName, history: Option<Place>, blocks: usize) {
        let first = self.root.groups.last().map_or(0, |last| last.blocks.end);
        self.root.groups.push(Group {
            model,
            history,
            filters: None,
            blocks: first..first + blocks,
        });
    }

    /// Returns the block's group, if it is the last of that.
    pub fn add_block(&mut self, place: Place, text_len: u32) -> Option<usize> {
        let (index, position) = (self.root.blocks.len(), self.root.text_len());
        let group = self.root.groups.partition_point(|group| group.blocks.end <= index);
        self.root.blocks.push(Block { place, position, text_len, group: group as u32 });
        (self.root.groups[group].blocks.end == index + 1).then_some(group)
    }

    pub fn set_filters(&mut self, group: usize, place: Place) {
        self.root.groups[group].filters = Some(place);
    }

    pub fn add_table(&mut self, table: Table) {
        self.root.tables.push(table);
    }

    pub fn add_book(&mut self, place: Place, recipes: usize) {
        let first = self.root.recipes();
        self.root.books.push(Book { place, recipes: first..first + recipes as u64 });
    }

    pub fn add_page(&mut self, index: Index, page: Page) {
        self.root.lists_originals |= index == Index::Originals;
        self.root.pages_mut(index).push(page);
    }

    pub fn drop_page(&mut self, page: &Page) {
        self.dropped.push(page.place.offset);
    }

    pub fn drops_pages(&self) -> bool {
        !self.dropped.is_empty()
    }

    pub fn mark(&self) -> RootMark {
        let Root { groups, blocks, tables, sheets, .. } = &self.root;
        RootMark {
            groups: groups.len(),
            blocks: blocks.len(),
            tables: tables.len(),
            sheets: sheets.len(),
        }
    }

    pub fn go_back(&mut self, mark: RootMark) {
        self.root.groups.truncate(mark.groups);
        self.root.blocks.truncate(mark.blocks);
        self.root.tables.truncate(mark.tables);
        self.root.sheets.truncate(mark.sheets);
    }

    /// Writes the root. Nothing is to be added after that.
    pub fn write<S: Storage>(
        &mut self,
        old: Option<&Root>,
        roots: Roots,
        is_safe: impl Fn(Place) -> bool,
        log: &mut ChunkLog<S>,
    ) -> Result<Place> {
        self.root.digest = log.end().digest;
        let dropped: HashSet<u64> = self.dropped.iter().copied().collect();
        let is_kept = |page: &&Page| !dropped.contains(&page.place.offset);
        let [kept, kept_originals] = [old.map(|it| &it.pages), old.map(|it| &it.original_pages)]
            .map(|pages| pages.into_iter().flatten().filter(is_kept));
        if !root_text::fits(&self.root, kept.clone().chain(kept_originals.clone()), MOST_ROOT_BYTES)
        {
            return Err(full("the archive has as many blocks and members as it can hold"));
        }
        let kept = [kept, kept_originals];
        let mut link = match roots {
            Roots::Chained => self.merge_roots(),
            Roots::Whole => {
                self.root.chain.clear();
                return log.put(Unplaced::stored(&self.encode(kept, &Link::default())));
            }
        };
        let mut root = Unplaced::deflated(&[&self.encode(kept.clone(), &link)]);
        let end = log.end().offset + parity::len_for(root.len()) + root.len();
        let is_large = end >= spare::LEAST_ARCHIVE_BYTES;
        // The roots from before the archive was large, or from release 0.3.0, have no spares.
        if is_large && let Some(first) = self.root.chain.iter().position(|it| !is_safe(it.place)) {
            self.merge_from(first, &mut link);
            root = Unplaced::deflated(&[&self.encode(kept, &link)]);
        }
        let spare_len = if is_large { spare::len_for(root.len()) } else { 0 };
        let offset = log.end().offset + spare_len + parity::len_for(root.len());
        let root = root.place(offset);
        if is_large && let Some(spare) = spare::of(&root) {
            log.put(spare)?;
        }
        log.put(parity::of(&root))?;
        log.put_placed(&root)
    }

    /// The text of a root that follows the chain, with those of each index's old pages that it has to name.
    fn encode<'a>(&self, kept: [impl Iterator<Item = &'a Page>; 2], link: &Link) -> Vec<u8> {
        // Those before the parent's end are named by the parent, or by its ancestors.
        let since = self.root.chain.last().map_or(0, |parent| parent.place.end());
        let mut new_and_kept = [&self.root.pages, &self.root.original_pages].map(Vec::clone);
        for (pages, kept) in new_and_kept.iter_mut().zip(kept) {
            pages.extend(kept.filter(|page| page.place.offset >= since).cloned());
            pages.sort_by(|one, other| names::compare(&one.first_name, &other.first_name));
        }
        let [pages, original_pages] = new_and_kept;
        root_text::encode(&Root { pages, original_pages, ..self.root.without_pages() }, link)
    }

    /// Takes the roots that the new one is to stand for off the chain.
    fn merge_roots(&mut self) -> Link {
        let dropped = std::mem::take(&mut self.dropped);
        let mut link = Link { place: Place::default(), commits: 1, dropped };
        while let chain = &self.root.chain
            && let Some(first) = chain.len().checked_sub(MERGED_ROOTS.get() - 1)
            && (chain[first].commits <= link.commits || chain.len() >= MOST_ROOTS.get())
        {
            self.merge_from(first, &mut link);
        }
        link
    }

    fn merge_from(&mut self, first: usize, link: &mut Link) {
        for merged in self.root.chain.drain(first..) {
            link.commits = link.commits.saturating_add(merged.commits);
            link.dropped.extend(merged.dropped);
        }
        let since = self.root.chain.last().map_or(0, |parent| parent.place.end());
        link.dropped.retain(|&offset| offset < since);
    }
}
