//! Lets a writer read the bases of its deltas: from the old archive, and from what it has written
//! and not committed.

use std::sync::Arc;

use crate::archive::format::header::Header;
use crate::archive::format::root::Root;
use crate::archive::member::{Content, Location};
use crate::archive::read::{Archive, Reading};
use crate::archive::storage::ReadAt;
use crate::archive::threshold::Threshold;
use crate::error::Result;
use crate::watch::Watcher;

/// It holds a whole batch, so that reading bases in any order decodes each block once.
const OLD_CACHE_BYTES: Threshold<usize> = Threshold::new(128 << 20, 64 << 10);
/// What was just written is read only for changed files, each of which may cost a block.
const OWN_CACHE_BYTES: Threshold<usize> = Threshold::new(24 << 20, 8 << 10);

pub struct ReadBack {
    old: Option<Reading>,
    /// The old archive's bytes and the new ones.
    source: Arc<dyn ReadAt>,
    /// All that had been written when something newer was last asked for.
    snapshot: Option<Reading>,
    watcher: Watcher,
}

impl ReadBack {
    pub fn new(old: Option<Archive>, source: Arc<dyn ReadAt>, watcher: &Watcher) -> Self {
        let watcher = watcher.without_progress();
        let old = old.map(|old| start(old.reopened(), OLD_CACHE_BYTES.get(), &watcher));
        Self { old, source, snapshot: None, watcher }
    }

    pub fn old(&self) -> Option<&Reading> {
        self.old.as_ref()
    }

    /// The old archive or the snapshot, if one of them has the content.
    pub fn holder_of(&self, content: Content) -> Option<&Reading> {
        self.old.iter().chain(&self.snapshot).find(|reading| has(reading.root(), content))
    }

    pub fn is_old(&self, content: Content) -> bool {
        self.old.as_ref().is_some_and(|old| has(old.root(), content))
    }

    /// All that `root` names must have been flushed.
    pub fn take_snapshot(&mut self, root: &Root) -> Result<&Reading> {
        let archive =
            Archive::with_root(self.source.clone(), Header::default(), root.without_pages())?;
        Ok(self.snapshot.insert(start(archive, OWN_CACHE_BYTES.get(), &self.watcher)))
    }

    /// Forgets a snapshot that has more blocks than this.
    pub fn go_back(&mut self, blocks: usize) {
        self.snapshot.take_if(|snapshot| snapshot.root().blocks.len() > blocks);
    }

    pub fn drop_snapshot(&mut self) {
        self.snapshot = None;
    }
}

fn start(archive: Archive, cache_bytes: usize, watcher: &Watcher) -> Reading {
    archive.set_cache_bytes(if archive.has_slow_blocks() {
        OLD_CACHE_BYTES.get()
    } else {
        cache_bytes
    });
    archive.with_watcher(watcher.clone()).reading()
}

fn has(root: &Root, content: Content) -> bool {
    match content.location {
        Location::Stream(position) => position + content.size <= root.text_len(),
        Location::Recipe(number) => number < root.recipes(),
    }
}
