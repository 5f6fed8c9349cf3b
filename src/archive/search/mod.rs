//! Searches the members that the filters let through, and gives what is found in a fixed order.

mod lines;
mod needs;
mod query;
mod sieve;

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use lines::Line;
pub use query::{Encoding, Query, QueryOptions, UnknownEncoding};
pub use sieve::Sieve;

use super::member::{Content, Kind, Member};
use super::read::{Archive, MemberReader};
use crate::error::{Error, Result};

/// Members are searched a round at a time in the order of their blocks, and what is found is held
/// until it can be given in the order of their names.
const ROUND_MEMBERS: usize = 64 << 10;
const ROUND_BYTES: u64 = 256 << 20;
/// A member whose findings would pass this is searched again when its turn has come.
const HELD_BYTES: usize = 32 << 20;

/// Takes what a searcher finds. When it fails, the searcher is to stop.
pub type Emit<'a, T> = &'a mut dyn FnMut(T) -> io::Result<()>;

/// What a member's search gave, unless that was too much to hold.
type Held<T> = Option<(Vec<T>, io::Result<()>)>;

impl Archive {
    /// What [`Self::grep`] is built on, for a searcher of your own, such as ripgrep's printers.
    ///
    /// Each thread has a searcher, which is given the files that are `wanted` and may match. It must
    /// look for lines that match [`Query::regex`] and nothing else, since blank lines may stand in
    /// for parts that cannot match. It may be given a member twice. What it emits, and its failure,
    /// reach `found` on the calling thread in the order of the names, until `found` breaks. A
    /// finding's bytes are only looked at to bound the memory.
    pub fn search<T, Searcher>(
        &self,
        query: &Query,
        mut wanted: impl FnMut(&Member) -> bool,
        new_searcher: impl Fn() -> Searcher + Sync,
        mut found: impl FnMut(&Member, Result<T>) -> ControlFlow<()>,
    ) -> Result<()>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        let archive = &self.for_all_threads();
        let sieve = Sieve::new(archive, query)?.map(Arc::new);
        let may_match = |member: &Member| match &sieve {
            Some(sieve) => sieve.passes_any(archive.root().blocks_of(member.content.range())),
            None => member.kind() == Kind::File,
        };
        if sieve.as_ref().is_some_and(|sieve| !sieve.passes_any(0..archive.root().blocks.len())) {
            return Ok(());
        }
        let (mut round, mut bytes, mut most_bytes) = (Vec::new(), 0, ROUND_BYTES);
        let (pages, mut index) = (archive.root().pages.len(), Ok(()));
        for page in 0..pages {
            match archive.uncached_page(page) {
                Ok(members) => {
                    let members = members.into_iter().filter(|it| may_match(it) && wanted(it));
                    round.extend(members.inspect(|it| bytes = it.size().saturating_add(bytes)));
                }
                Err(cause) => index = index.and(Err(cause)),
            }
            archive.watcher.note(0)?;
            if page + 1 == pages || bytes >= most_bytes || round.len() >= ROUND_MEMBERS {
                let held = archive.search_round(&round, sieve.as_ref(), &new_searcher)?;
                let has_overflowed = held.iter().any(Option::is_none);
                most_bytes =
                    ROUND_BYTES.min(if has_overflowed { bytes / 4 + 1 } else { most_bytes * 2 });
                if archive
                    .deliver(&round, held, sieve.as_ref(), &new_searcher, &mut found)
                    .is_break()
                {
                    return archive.watcher.note(0);
                }
                round.clear();
                bytes = 0;
            }
        }
        index
    }

    fn search_round<T, Searcher>(
        &self,
        round: &[Member],
        sieve: Option<&Arc<Sieve>>,
        new_searcher: &(impl Fn() -> Searcher + Sync),
    ) -> Result<Vec<Held<T>>>
    where
        T: AsRef<[u8]> + Send,
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        let held_bytes = &AtomicUsize::new(0);
        self.visit_sifted(round, sieve, || {
            let mut searcher = new_searcher();
            move |member: &Member, content: &mut MemberReader| {
                let (mut findings, mut is_too_much) = (Vec::new(), false);
                let searched = searcher(member, content, &mut |finding: T| {
                    let bytes = finding.as_ref().len() + 2 * size_of::<T>();
                    is_too_much |= held_bytes.fetch_add(bytes, Relaxed) > HELD_BYTES;
                    findings.push(finding);
                    if is_too_much { Err(Error::Cancelled.into()) } else { Ok(()) }
                });
                (!is_too_much).then_some((findings, searched))
            }
        })
    }

    fn deliver<T, Searcher>(
        &self,
        round: &[Member],
        held: Vec<Held<T>>,
        sieve: Option<&Arc<Sieve>>,
        new_searcher: impl Fn() -> Searcher,
        mut found: impl FnMut(&Member, Result<T>) -> ControlFlow<()>,
    ) -> ControlFlow<()>
    where
        Searcher: FnMut(&Member, &mut MemberReader, Emit<'_, T>) -> io::Result<()>,
    {
        let mut searcher = None;
        let mut content = MemberReader::new(self, Content::default()).sifted(sieve.cloned());
        for (member, held) in round.iter().zip(held) {
            let searched = if let Some((findings, searched)) = held {
                findings.into_iter().try_for_each(|finding| found(member, Ok(finding)))?;
                searched
            } else {
                let (searcher, mut is_broken) = (searcher.get_or_insert_with(&new_searcher), false);
                content.turn_to(member.content);
                let searched = searcher(member, &mut content, &mut |finding| {
                    is_broken = is_broken || found(member, Ok(finding)).is_break();
                    if is_broken { Err(Error::Cancelled.into()) } else { Ok(()) }
                });
                if is_broken {
                    return ControlFlow::Break(());
                }
                searched
            };
            match searched.map_err(|cause| cause.downcast().unwrap_or_else(Error::Read)) {
                Ok(()) => {}
                Err(Error::Cancelled) => return ControlFlow::Break(()),
                Err(cause) => found(member, Err(cause))?,
            }
        }
        ControlFlow::Continue(())
    }
}
