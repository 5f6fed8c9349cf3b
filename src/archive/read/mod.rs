//! Reads an archive. An [`Archive`] is the open file and its caches, which all calls share. A
//! [`Reading`] is the state of one call, and does the work.

mod blocks;
mod cache;
mod calls;
mod fetched;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod listing;
mod lost;
mod members;
mod open;
mod ordered;
mod originals;
mod outline;
mod pages;
mod prefetch;
mod reader;
mod recipes;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod seek;
mod shuffled;
mod verify;
mod visit;

use std::sync::Arc;

pub use blocks::Workspace;
pub use fetched::Fetched;
pub use lost::LostNames;
pub use members::Members;
pub use open::Archive;
pub use originals::Originals;
pub use outline::Listed;
pub use pages::Decoded;
use prefetch::Prefetch;
pub use reader::{Blanks, MemberReader};
pub use recipes::end_to_end;
pub use shuffled::Shuffled;
pub use visit::Visit;

use super::format::root::Root;
use super::member::Member;
use super::names;
use super::storage::ReadAt;
use crate::error::{Error, Result};
use crate::watch::Watcher;

/// One call's way to an archive's bytes: what it has fetched and means to, and whom it tells.
///
/// A step that knows which chunks it needs goes on with a `Reading` of its own, from one of the
/// `prefetching` methods. What that has fetched is freed with it.
#[derive(Clone)]
pub(crate) struct Reading {
    pub archive: Archive,
    /// The archive's source, behind the prefetches of this step and of those that it is part of.
    source: Arc<dyn ReadAt>,
    /// The innermost of those.
    prefetch: Option<Arc<Prefetch>>,
    /// Whether the source keeps what it has fetched.
    fetches_once: bool,
    pub watcher: Watcher,
}

impl Archive {
    pub(crate) fn reading(&self) -> Reading {
        let (archive, source, watcher) =
            (self.clone(), self.source().clone(), self.watcher.clone());
        Reading { archive, source, prefetch: None, fetches_once: false, watcher }
    }
}

impl Reading {
    pub fn with_watcher(self, watcher: Watcher) -> Self {
        Self { watcher, ..self }
    }

    pub fn root(&self) -> &Root {
        self.archive.root()
    }

    pub fn source(&self) -> &Arc<dyn ReadAt> {
        &self.source
    }

    /// Fails if the call is cancelled, or the source cannot be reached.
    pub fn may_go_on(&self) -> Result<()> {
        self.source.check_reachable().map_err(Error::Read)?;
        self.watcher.check_cancelled()
    }

    pub fn find(&self, name: impl AsRef<[u8]>) -> Result<Option<Member>> {
        if self.archive.is_empty() {
            return Ok(None);
        }
        let page = &self.page(self.root().page_of(name.as_ref()))?.members;
        let found = page.binary_search_by(|member| names::compare(member.name(), name.as_ref()));
        Ok(found.ok().map(|index| page[index].clone()))
    }

    fn reader(&self, member: &Member) -> MemberReader {
        let blocks = self.root().blocks_of(member.content.range());
        MemberReader::of(self.prefetching_blocks(blocks), member.content)
    }

    fn unwatched_reader(&self, member: &Member) -> MemberReader {
        self.clone().with_watcher(Watcher::default()).reader(member)
    }
}
