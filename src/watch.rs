//! How a caller follows a long call, and stops it.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;

use crate::error::{Error, Result};

/// Follows a long call, and may stop it. The default does neither.
#[derive(Clone, Default)]
pub struct Watcher(Option<Arc<dyn Fn(u64) -> ControlFlow<()> + Send + Sync>>);

impl Watcher {
    /// `watch` is called on the calling thread, at least once a block and within a slow one too,
    /// with the bytes of content that were dealt with since, which may be none. If it breaks, the
    /// long call fails with [`Error::Cancelled`].
    pub fn new(watch: impl Fn(u64) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    pub(crate) fn note(&self, bytes: u64) -> Result<()> {
        match &self.0 {
            Some(watch) if watch(bytes).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Fails with [`Error::Cancelled`] if the call is to stop.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        self.note(0)
    }

    /// One that is stopped with this one, and tells it of no bytes.
    pub(crate) fn without_progress(&self) -> Self {
        let watcher = self.clone();
        Self::new(move |_| {
            watcher.check_cancelled().map_or(ControlFlow::Break(()), ControlFlow::Continue)
        })
    }

    /// One that any thread may tell. It passes all on from this thread, and once stopped stays so.
    pub(crate) fn for_all_threads(&self) -> Self {
        let Some(watch) = self.0.clone() else { return Self::default() };
        let (caller, untold, is_stopped) =
            (thread::current().id(), AtomicU64::new(0), AtomicBool::new(false));
        Self::new(move |bytes| {
            untold.fetch_add(bytes, Relaxed);
            if thread::current().id() == caller && !is_stopped.load(Relaxed) {
                is_stopped.store(watch(untold.swap(0, Relaxed)).is_break(), Relaxed);
            }
            if is_stopped.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Watcher")
    }
}
