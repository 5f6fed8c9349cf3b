//! An archive that is open: its index, and the ways to its members.

mod blocks;
mod cache;
mod members;
mod reader;
mod verify;
mod visit;

use std::fmt;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use blocks::Blocks;
use cache::Cache;
pub use members::Members;
pub use reader::MemberReader;

use super::format::chunk::{self, Place};
use super::format::root::{MAX_ROOT_BYTES, Root};
use super::format::{header, page};
use super::member::{self, Member};
use super::storage::ReadAt;
use crate::error::{Error, Result};
use crate::watch::Watcher;

/// An archive, as it was committed when it was opened.
///
/// It is `Sync`, and clones share the source and the cache. Opening takes two reads, and one for
/// each stored sheet. After that, finding and reading a small member takes at most three: a page of
/// the index, a history and a block.
#[derive(Clone)]
pub struct Archive {
    shared: Arc<Shared>,
    pub(super) threads: NonZeroUsize,
    pub(super) watcher: Watcher,
}

struct Shared {
    source: Box<dyn ReadAt>,
    file_bytes: u64,
    root_place: Place,
    root: Root,
    pages: Cache<usize, Arc<Vec<Member>>>,
    blocks: Blocks,
}

impl Archive {
    /// What the cache holds at most, unless [`Self::set_cache_bytes`] says otherwise.
    pub const DEFAULT_CACHE_BYTES: usize = 96 << 20;

    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(File::open(path).map_err(Error::Read)?)
    }

    /// Opens the archive that `source` holds.
    pub fn new(source: impl ReadAt + 'static) -> Result<Self> {
        let source: Box<dyn ReadAt> = Box::new(source);
        let (root_place, file_bytes) = header::read(&*source)?;
        let root = chunk::read_text(&*source, root_place, MAX_ROOT_BYTES)?;
        let root = Root::decode(&root, root_place.offset)?;
        let (pages, blocks) = (Cache::default(), Blocks::new(&*source, &root)?);
        let shared = Arc::new(Shared { source, file_bytes, root_place, root, pages, blocks });
        let archive = Self { shared, threads: NonZeroUsize::MIN, watcher: Watcher::default() };
        archive.set_cache_bytes(Self::DEFAULT_CACHE_BYTES);
        Ok(archive)
    }

    /// Lets visiting, searching and verifying use this many threads, in place of one.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Lets a watcher follow and stop [`Self::read`], visiting, searching and verifying.
    pub fn with_watcher(self, watcher: Watcher) -> Self {
        Self { watcher, ..self }
    }

    /// Bounds the decoded pages, histories and blocks that this archive and its clones keep. The
    /// latest of each is kept whatever its size.
    pub fn set_cache_bytes(&self, bytes: usize) {
        self.shared.pages.set_limit(bytes / 16);
        self.shared.blocks.set_limit(bytes - bytes / 16);
    }

    /// How many members there are, of all kinds.
    pub fn len(&self) -> u64 {
        self.root().pages.iter().map(|page| page.members as u64).sum()
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.root().pages.is_empty()
    }

    /// The archive's size, as its header states it.
    pub fn committed_bytes(&self) -> u64 {
        self.shared.root_place.end()
    }

    /// How many bytes followed that on opening: the work of an `add` that had not finished.
    pub fn uncommitted_bytes(&self) -> u64 {
        self.shared.file_bytes - self.committed_bytes()
    }

    /// The size of the texts of all blocks, which is what [`Self::verify`] decodes.
    pub fn content_bytes(&self) -> u64 {
        self.root().text_len()
    }

    /// The member of that name. A leading `./` makes no difference.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Result<Option<Member>> {
        if self.is_empty() {
            return Ok(None);
        }
        let page = self.page(self.root().page_of(name.as_ref()))?;
        let found = page.binary_search_by(|member| member::compare(member.name(), name.as_ref()));
        Ok(found.ok().map(|index| page[index].clone()))
    }

    /// A member's content. Look at [`Member::size`] first, if the archive is not trusted.
    pub fn read(&self, member: &Member) -> Result<Vec<u8>> {
        let (mut reader, mut content) = (MemberReader::new(self, member.content), Vec::new());
        while let part @ [_, ..] = reader.next_part()? {
            content.try_reserve(part.len()).map_err(|cause| Error::Read(cause.into()))?;
            content.extend_from_slice(part);
        }
        Ok(content)
    }

    /// Reads a member's content a block at a time.
    pub fn reader(&self, member: &Member) -> MemberReader {
        MemberReader::new(&self.clone().with_watcher(Watcher::default()), member.content)
    }

    pub(super) fn root(&self) -> &Root {
        &self.shared.root
    }

    pub(super) fn source(&self) -> &dyn ReadAt {
        &*self.shared.source
    }

    pub(super) fn page(&self, index: usize) -> Result<Arc<Vec<Member>>> {
        self.shared.pages.get(index, || {
            let members = self.uncached_page(index)?;
            let bytes = members.iter().map(|member| member.text_len() + 96).sum();
            Ok((Arc::new(members), bytes))
        })
    }

    pub(super) fn uncached_page(&self, index: usize) -> Result<Vec<Member>> {
        let place = self.root().pages[index].place;
        let text = chunk::read_text(self.source(), place, page::MAX_PAGE_BYTES)?;
        page::decode(&text, self.root(), index)
    }

    /// The text of a stored sheet.
    pub(super) fn sheet(&self, index: usize) -> Result<Vec<u8>> {
        self.shared.blocks.sheet_text(self.root(), index)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Archive({} members, {} bytes)", self.len(), self.committed_bytes())
    }
}
