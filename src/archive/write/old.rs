//! Chooses which members of an existing archive a writer considers as duplicates and predecessors.
//!
//! It reads the pages of the index that are no other page's base, which hold the last release of
//! each series, and a few more. So an append's time does not grow with the number of releases
//! before it.

use std::collections::HashSet;

use super::drafting::{LEAST_BYTES, unless_lost};
use super::focus::Focus;
use super::kin::Clues;
use crate::archive::member::Content;
use crate::archive::read::{Archive, MemberReader};
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// The latest pages that are bases are looked at too, within these, to find a file that was reverted.
const RECENT_PAGES: Threshold<usize> = Threshold::new(16, 2);
const RECENT_MEMBERS: Threshold<usize> = Threshold::new(2048, 16);
/// About 200,000 members.
const LATEST_PAGES: Threshold<usize> = Threshold::new(400, 12);

/// The indices of the pages, oldest first.
fn frontier(archive: &Archive) -> Vec<usize> {
    let pages = &archive.root().pages;
    let bases: HashSet<u64> = pages.iter().filter_map(|page| page.base).collect();
    let mut indices: Vec<usize> = (0..pages.len()).collect();
    indices.sort_unstable_by_key(|&index| std::cmp::Reverse(pages[index].place.offset));
    let (mut recent, mut members) = (0..RECENT_PAGES.get(), 0);
    indices.retain(|&index| {
        let is_base = bases.contains(&pages[index].place.offset);
        members += if is_base { pages[index].members } else { 0 };
        !is_base || members <= RECENT_MEMBERS.get() && recent.next().is_some()
    });
    indices.reverse();
    indices
}

pub struct Old {
    pub archive: Archive,
    /// What the files that come next are known to be.
    focus: Option<Focus>,
    /// The pages that have been read, oldest first: none at first, then the frontier or a part of it.
    pages: Vec<usize>,
    coverage: Coverage,
    /// Their contents, in order, and whether each has been hashed.
    contents: Vec<(Content, bool)>,
    /// The indices of the plain ones, by position. It is made when it is first needed.
    by_position: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Unread,
    Focus,
    FormerFocus,
    Frontier,
}

impl Old {
    pub fn new(archive: Archive) -> Self {
        let (focus, pages, contents, by_position) = Default::default();
        Self { archive, focus, pages, coverage: Coverage::Unread, contents, by_position }
    }

    pub fn set_focus(&mut self, focus: Option<Focus>) {
        self.focus = focus;
        if self.coverage == Coverage::Focus {
            self.coverage = Coverage::FormerFocus;
        }
    }

    /// Reads the pages that the next file needs, and says whether there were new ones. Only the first
    /// focus narrows them, so that a writer reads none more than twice.
    pub fn read_pages(&mut self) -> Result<bool> {
        let all = || frontier(&self.archive);
        let (pages, coverage) = match (self.coverage, &self.focus) {
            (Coverage::Focus | Coverage::Frontier, _) => return Ok(false),
            (Coverage::Unread, Some(focus)) => {
                (focus.narrow(self.archive.root(), all()), Coverage::Focus)
            }
            _ => (all(), Coverage::Frontier),
        };
        let is_new = pages != self.pages;
        if is_new {
            let mut contents = Vec::new();
            for &index in &pages {
                let page = self.archive.passing_page(index)?;
                let files = page.members.iter().filter(|member| member.size() > 0);
                contents.extend(files.map(|member| (member.content, false)));
            }
            contents.sort_unstable();
            contents.dedup();
            (self.contents, self.by_position) = (contents, Vec::new());
        }
        (self.pages, self.coverage) = (pages, coverage);
        Ok(is_new)
    }

    /// The pages in which a new name's predecessor, or a new page's base, is looked for.
    pub fn latest(&self) -> Vec<usize> {
        let is_unread = self.coverage == Coverage::Unread;
        let mut pages = if is_unread { frontier(&self.archive) } else { self.pages.clone() };
        pages.split_off(pages.len().saturating_sub(LATEST_PAGES.get()))
    }

    /// The latest files that may be predecessors, in the order in which their contents were stored.
    pub fn predecessors(&self) -> Result<Vec<(Clues, Content)>> {
        let (root, mut files) = (self.archive.root(), Vec::new());
        for index in self.latest() {
            let page = self.archive.passing_page(index)?;
            let members = page.members.iter().filter(|member| member.size() >= LEAST_BYTES);
            files.extend(members.map(|member| (Clues::of(member.name()), member.content)));
        }
        files.sort_by_cached_key(|&(_, content)| match content.recipe() {
            Some(number) => (root.books[root.book_of(number)].place.offset, number),
            None => (root.blocks[root.block_at(content.position)].place.offset, content.position),
        });
        Ok(files)
    }

    /// Hashes those that have this size and tag and were not hashed yet. All others in their blocks
    /// are hashed too, so that no block is decoded twice, whatever the order of the files.
    pub fn hash_alike(
        &mut self,
        (size, tag): (u64, u16),
        mut note: impl FnMut(blake3::Hash, Content),
    ) -> Result<()> {
        let first = self.contents.partition_point(|(it, _)| (it.size, it.tag) < (size, tag));
        for index in first..self.contents.len() {
            let (content, is_hashed) = self.contents[index];
            if (content.size, content.tag) != (size, tag) {
                break;
            }
            for index in (!is_hashed).then(|| self.neighbours(index)).into_iter().flatten() {
                let (content, is_hashed) = &mut self.contents[index as usize];
                if !std::mem::replace(is_hashed, true) {
                    hash(&self.archive, *content)?.inspect(|&hash| note(hash, *content));
                }
            }
        }
        Ok(())
    }

    /// A content and those that lie within its first block.
    fn neighbours(&mut self, index: usize) -> Vec<u32> {
        let (contents, root) = (&self.contents, self.archive.root());
        let range = |index: &u32| contents[*index as usize].0.range();
        if contents[index].0.is_made {
            return vec![index as u32];
        }
        if self.by_position.is_empty() {
            self.by_position.extend((0..contents.len() as u32).filter(|it| !range(it).is_empty()));
            self.by_position.sort_unstable_by_key(|index| range(index).start);
        }
        let block = root.blocks[root.block_at(contents[index].0.position)];
        let first = self.by_position.partition_point(|index| range(index).start < block.position);
        let within = self.by_position[first..].iter().take_while(|it| range(it).end <= block.end());
        within.copied().chain([index as u32]).collect()
    }
}

/// One that cannot be read has none, so that adding the file again mends it.
pub fn hash(archive: &Archive, content: Content) -> Result<Option<blake3::Hash>> {
    let (mut reader, mut hasher) = (MemberReader::new(archive, content), blake3::Hasher::new());
    loop {
        match unless_lost(reader.next_part())? {
            None => return Ok(None),
            Some([]) => return Ok(Some(hasher.finalize())),
            Some(part) => hasher.update(part),
        };
    }
}
