//! Chooses which members of an existing archive a writer considers as duplicates and bases.
//!
//! It reads the pages of the index that are no other page's base, which hold the last release of
//! each series, and a few more: the *frontier*. So an append's time does not grow with the number of releases
//! before it.

use super::focus::Focus;
use crate::archive::format::root::Root;
use crate::archive::member::{Content, Location};
use crate::archive::read::{MemberReader, Reading};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// The latest pages that are bases are looked at too, within these, to find a file that was reverted.
const RECENT_PAGES: Threshold<usize> = Threshold::new(16, 2);
const RECENT_MEMBERS: Threshold<usize> = Threshold::new(2048, 16);
/// About 200,000 members.
const LATEST_PAGES: Threshold<usize> = Threshold::new(400, 12);

/// The indices of the pages, oldest first.
fn frontier(root: &Root) -> Vec<usize> {
    let pages = &root.pages;
    let bases: foldhash::HashSet<u64> = pages.iter().filter_map(|page| page.base).collect();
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
    reading: Reading,
    /// What the files that come next are known to be.
    focus: Option<Focus>,
    /// The pages that have been read, oldest first: none at first, then the frontier or a part of it.
    pages: Vec<usize>,
    coverage: Coverage,
    /// Their contents, in order, and whether each has been hashed.
    contents: Vec<(Content, bool)>,
    /// The indices of the plain ones, by position. It is made when it is first needed.
    by_position: Vec<u32>,
    /// The last long one whose hash came to be known while it was read as a base.
    known_hash: Option<(Content, blake3::Hash)>,
}

/// Which pages have been read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coverage {
    Unread,
    Focus,
    FormerFocus,
    Frontier,
}

impl Old {
    pub fn new(reading: Reading) -> Self {
        let (focus, pages, contents, by_position, known_hash) = Default::default();
        Self {
            reading,
            focus,
            pages,
            coverage: Coverage::Unread,
            contents,
            by_position,
            known_hash,
        }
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
        let all = || frontier(self.reading.root());
        let (pages, coverage) = match (self.coverage, &self.focus) {
            (Coverage::Focus | Coverage::Frontier, _) => return Ok(false),
            (Coverage::Unread, Some(focus)) => {
                (focus.narrow(self.reading.root(), all()), Coverage::Focus)
            }
            _ => (all(), Coverage::Frontier),
        };
        let is_new = pages != self.pages;
        if is_new {
            let mut contents = Vec::new();
            for &index in &pages {
                let page = self.reading.passing_page(index)?;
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

    /// The pages in which a new file's base, or a new page's, is looked for.
    pub fn latest_pages(&self) -> Vec<usize> {
        let is_unread = self.coverage == Coverage::Unread;
        let mut pages = if is_unread { frontier(self.reading.root()) } else { self.pages.clone() };
        pages.split_off(pages.len().saturating_sub(LATEST_PAGES.get()))
    }

    /// What the archive has under a name, unless that is empty or cannot be looked up.
    pub fn content_named(&self, name: &[u8]) -> Result<Option<Content>> {
        let member = unless_unreadable(self.reading.find(name))?.flatten();
        Ok(member.map(|member| member.content).filter(|content| content.size > 0))
    }

    /// The files of the latest pages that have at least `least_bytes`, in the order in which their
    /// contents were stored. Each comes with what `digest` keeps of its name.
    pub fn latest_files<T>(
        &self,
        least_bytes: u64,
        digest: fn(&[u8]) -> T,
    ) -> Result<Vec<(T, Content)>> {
        let (root, mut files) = (self.reading.root(), Vec::new());
        for index in self.latest_pages() {
            let page = self.reading.passing_page(index)?;
            let members = page.members.iter().filter(|member| member.size() >= least_bytes);
            files.extend(members.map(|member| (digest(member.name()), member.content)));
        }
        files.sort_by_cached_key(|&(_, content)| match content.location {
            Location::Recipe(number) => (root.books[root.book_of(number)].place.offset, number),
            Location::Stream(position) => {
                (root.blocks[root.block_at(position)].place.offset, position)
            }
        });
        Ok(files)
    }

    /// Hashes those that have this size and tag and were not hashed yet. All others in their blocks
    /// are hashed too, so that no block is decoded twice, whatever the order of the files.
    pub fn hash_alike(
        &mut self,
        size: u64,
        tag: u16,
        mut note: impl FnMut(blake3::Hash, Content),
    ) -> Result<()> {
        let first = self.contents.partition_point(|(it, _)| (it.size, it.tag) < (size, tag));
        for index in first..self.contents.len() {
            let (content, is_hashed) = self.contents[index];
            if (content.size, content.tag) != (size, tag) {
                break;
            }
            for index in (!is_hashed).then(|| self.neighbours(index)).into_iter().flatten() {
                let (content, ref mut is_hashed) = self.contents[index as usize];
                if !std::mem::replace(is_hashed, true) {
                    self.hash_of(content)?.inspect(|&hash| note(hash, content));
                }
            }
        }
        Ok(())
    }

    /// A content and those that lie within its first block.
    fn neighbours(&mut self, index: usize) -> Vec<u32> {
        let (contents, root) = (&self.contents, self.reading.root());
        let range = |index: &u32| contents[*index as usize].0.range();
        let Location::Stream(position) = contents[index].0.location else {
            return vec![index as u32];
        };
        if self.by_position.is_empty() {
            self.by_position.extend((0..contents.len() as u32).filter(|it| !range(it).is_empty()));
            self.by_position.sort_unstable_by_key(|index| range(index).start);
        }
        let block = root.blocks[root.block_at(position)];
        let first = self.by_position.partition_point(|index| range(index).start < block.position);
        let within = self.by_position[first..].iter().take_while(|it| range(it).end <= block.end());
        within.copied().chain([index as u32]).collect()
    }

    pub fn note_hash(&mut self, content: Content, hash: blake3::Hash) {
        self.known_hash = Some((content, hash));
    }

    /// One that cannot be read has none.
    pub fn hash_of(&self, content: Content) -> Result<Option<blake3::Hash>> {
        if let Some((_, hash)) = self.known_hash.filter(|(known, _)| *known == content) {
            return Ok(Some(hash));
        }
        let (mut reader, mut hasher) =
            (MemberReader::new(&self.reading, content), blake3::Hasher::new());
        loop {
            match unless_unreadable(reader.next_part())? {
                None => return Ok(None),
                Some([]) => return Ok(Some(hasher.finalize())),
                Some(part) => hasher.update(part),
            };
        }
    }
}

/// A content that cannot be read is neither a duplicate nor a base, so that adding its file again
/// mends it.
pub fn unless_unreadable<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(cause @ (Error::Cancelled | Error::Write(_))) => Err(cause),
        read => Ok(read.ok()),
    }
}
