//! An open archive: what is read on opening, its caches, and how its calls are to run.

use std::fmt;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use twox_hash::XxHash3_64;

use super::blocks::Workspace;
use super::cache::Cache;
use super::fetched::{Fetched, Stretches};
use crate::archive::format::chunk::Chunk;
use crate::archive::format::header::{self, Header};
use crate::archive::format::root::Root;
use crate::archive::format::root_text;
use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};
use crate::methods::adaptive::MAX_TEXT_BYTES;
use crate::sheet::MAX_SHEET_BYTES;
use crate::watch::Watcher;

/// Only the level ultra makes a longer block.
const QUICK_BLOCK_BYTES: Threshold<usize> = Threshold::new(MAX_TEXT_BYTES, 12 << 10);

/// An archive, as it was committed when it was opened.
///
/// It is `Sync`, and clones share the source and the cache. Opening one that was written in one go
/// takes two reads, and one for each stored sheet. After that, finding and reading a small member
/// takes three: a page of the index, a history and a block. A later version of a file also needs
/// the deltas that lead to it.
#[derive(Clone)]
pub struct Archive {
    pub(super) opened: Arc<Opened>,
    pub(super) caches: Arc<Caches>,
    pub(super) memory_limit: u64,
    pub(crate) threads: NonZeroUsize,
    pub(super) watcher: Watcher,
}

/// What is read on opening, and never changes.
pub struct Opened {
    source: Arc<dyn ReadAt>,
    pub header: Header,
    root: Root,
    /// The roots' chunks, if the source is far away.
    pub roots: Stretches,
    /// The sheets' chunks, so that no member needs a fourth read.
    sheets: Arc<[Vec<u8>]>,
    /// The number of each page's first member, and then how many there are in all.
    pub first_members: Vec<u64>,
    pub pages_with_bases: usize,
    longest_block: usize,
    /// The same with the index of originals in place of the members'. It is made when it is needed.
    original_index: OnceLock<Arc<Opened>>,
}

impl Opened {
    fn new(
        source: Arc<dyn ReadAt>,
        header: Header,
        root: Root,
        roots: Stretches,
        sheets: Arc<[Vec<u8>]>,
    ) -> Self {
        let mut first_members = vec![0];
        for (index, page) in root.pages.iter().enumerate() {
            first_members.push(first_members[index] + page.members as u64);
        }
        Self {
            pages_with_bases: root.pages.iter().filter(|page| page.base.is_some()).count(),
            longest_block: root.blocks.iter().map(|it| it.text_len as usize).max().unwrap_or(0),
            source,
            header,
            root,
            roots,
            sheets,
            first_members,
            original_index: OnceLock::new(),
        }
    }
}

pub struct Caches {
    limit: AtomicUsize,
    pub decoded: Cache,
    pub models: Cache,
    /// Those that no thread is using.
    pub workspaces: Mutex<Vec<Workspace>>,
}

impl Caches {
    fn new(limit: usize) -> Arc<Self> {
        let (decoded, models) = (Cache::new(limit), Cache::new(MAX_SHEET_BYTES));
        Arc::new(Self { limit: limit.into(), decoded, models, workspaces: Mutex::default() })
    }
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
        let header = header::read(&source)?;
        if source.is_near() {
            let root = root_text::read(&source, header)?;
            return Self::with_root(Arc::new(source), header, root);
        }
        let source = Arc::new(source);
        let fetched = Fetched::new(source.clone(), Stretches::default());
        let root = root_text::read(&fetched, header)?;
        Self::assemble(source, header, root, fetched.into_stretches())
    }

    /// This also lets a writer read what it has not committed yet.
    pub(in crate::archive) fn with_root(
        source: Arc<dyn ReadAt>,
        header: Header,
        root: Root,
    ) -> Result<Self> {
        Self::assemble(source, header, root, Stretches::default())
    }

    fn assemble(
        source: Arc<dyn ReadAt>,
        header: Header,
        root: Root,
        roots: Stretches,
    ) -> Result<Self> {
        let mut sheets = vec![Vec::new(); root.sheets.len()];
        for (place, bytes) in root.sheets.iter().zip(&mut sheets) {
            place.read(&*source, MAX_SHEET_BYTES, bytes)?;
        }
        let opened = Arc::new(Opened::new(source, header, root, roots, sheets.into()));
        let caches = Caches::new(Self::DEFAULT_CACHE_BYTES);
        Ok(Self {
            opened,
            caches,
            memory_limit: u64::MAX,
            threads: NonZeroUsize::MIN,
            watcher: Watcher::default(),
        })
    }

    /// A twin on the same source, with an empty cache of its own. Making it takes no lock, so it is
    /// what a forked child goes on with.
    pub fn reopened(&self) -> Self {
        Self { caches: Caches::new(self.cache_bytes()), ..self.clone() }
    }

    /// A twin whose members are the entries of the originals: for each a link, and then its parts.
    pub(crate) fn original_index(&self) -> Self {
        let Opened { source, header, root, sheets, original_index, .. } = &*self.opened;
        let make = || {
            let root = match root.original_pages.clone() {
                pages if pages.is_empty() => Root::default(),
                pages => Root { pages, ..root.without_pages() },
            };
            Arc::new(Opened::new(
                source.clone(),
                *header,
                root,
                Stretches::default(),
                sheets.clone(),
            ))
        };
        // It is made outside the lock, which a fork must not find taken.
        let opened = original_index.get().cloned().unwrap_or_else(|| {
            let made = make();
            original_index.get_or_init(|| made).clone()
        });
        Self { opened, ..self.clone() }
    }

    /// Lets visiting, searching and verifying use this many threads, in place of one.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Lets a watcher follow and stop [`Self::read`], visiting, searching and verifying.
    pub fn with_watcher(self, watcher: Watcher) -> Self {
        Self { watcher, ..self }
    }

    /// Refuses, with [`Error::NeedsMemory`] and before it allocates, a block of the level ultra that
    /// would take a thread more than this to decode. None takes more than 256 MiB.
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Bounds the decoded pages, recipes, histories and blocks that this archive and its clones keep.
    /// The latest of each is kept whatever its size.
    pub fn set_cache_bytes(&self, bytes: usize) {
        self.caches.limit.store(bytes, Relaxed);
        self.caches.decoded.set_limit(bytes);
    }

    pub(in crate::archive) fn cache_bytes(&self) -> usize {
        self.caches.limit.load(Relaxed)
    }

    /// How many members there are, of all kinds.
    pub fn len(&self) -> u64 {
        self.opened.first_members[self.root().pages.len()]
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.root().pages.is_empty()
    }

    /// The version of the archive format that it is in: 1, 2, or 4, which is 2 with originals.
    pub fn format_version(&self) -> u32 {
        header::number(self.root().version, self.root().lists_originals)
    }

    /// The archive's size, as its header states it.
    pub fn committed_bytes(&self) -> u64 {
        self.opened.header.root.end()
    }

    /// How many bytes followed that on opening: the work of an `add` that had not finished.
    pub fn uncommitted_bytes(&self) -> u64 {
        self.opened.header.file_bytes - self.committed_bytes()
    }

    /// The size of the texts of all blocks, which is what [`Self::verify`] decodes.
    pub fn content_bytes(&self) -> u64 {
        self.root().text_len()
    }

    /// A hash that tells this archive from another, or from itself after an append. It is no defence
    /// against forgery. In format 1 it covers only the sizes and places of the archive's parts.
    pub fn fingerprint(&self) -> u64 {
        let digest = self.root().digest.into();
        XxHash3_64::oneshot_with_seed(digest, &self.committed_bytes().to_le_bytes())
    }

    /// The text of a stored sheet.
    pub(in crate::archive) fn sheet(&self, index: usize) -> Result<Vec<u8>> {
        let (bytes, place) = (&self.opened.sheets[index], self.root().sheets[index]);
        let mut text = Vec::new();
        Chunk::parse(bytes, place.offset, MAX_SHEET_BYTES)?.unpack(&mut text).map(|()| text)
    }

    /// Whether some blocks are so long that decoding one twice would cost many seconds.
    pub(in crate::archive) fn has_slow_blocks(&self) -> bool {
        self.opened.longest_block > QUICK_BLOCK_BYTES.get()
    }

    /// Whether many pages repeat others, as those of releases do.
    pub(in crate::archive) fn has_versions(&self) -> bool {
        4 * self.opened.pages_with_bases > self.root().pages.len()
    }

    pub(in crate::archive) fn root(&self) -> &Root {
        &self.opened.root
    }

    #[cfg(feature = "files")]
    pub(crate) fn watcher(&self) -> &Watcher {
        &self.watcher
    }

    pub(crate) fn source(&self) -> &Arc<dyn ReadAt> {
        &self.opened.source
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Archive({} members, {} bytes)", self.len(), self.committed_bytes())
    }
}
