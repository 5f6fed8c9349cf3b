//! Shares numbered jobs among threads, and hands their results to the calling thread in order.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::error::{Error, Result};

/// How long the calling thread waits for another before it asks the watcher again.
const PATIENCE: Duration = Duration::from_millis(50);

/// Follows a long call, and may stop it. The default does neither.
#[derive(Clone, Default)]
pub struct Watcher(Option<Arc<dyn Fn(u64) -> ControlFlow<()> + Send + Sync>>);

impl Watcher {
    /// `watch` is called on the calling thread, about once a block, with the bytes of content that
    /// were dealt with since. If it breaks, the long call fails with [`Error::Cancelled`].
    pub fn new(watch: impl Fn(u64) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    pub(super) fn note(&self, bytes: u64) -> Result<()> {
        match &self.0 {
            Some(watch) if watch(bytes).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// One that any thread may tell. It passes all on from this thread, and once stopped stays so.
    pub(super) fn for_all_threads(&self) -> Self {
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

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Board<T> {
    started: usize,
    results: BTreeMap<usize, T>,
    is_stopped: bool,
}

struct Shared<T> {
    board: Mutex<Board<T>>,
    changed: Condvar,
}

impl<T> Shared<T> {
    fn stop(&self) {
        lock(&self.board).is_stopped = true;
        self.changed.notify_one();
    }

    /// Does the next of `jobs`, and says whether there was one.
    fn serve(&self, jobs: usize, work: impl FnOnce(usize) -> T) -> bool {
        let mut board = lock(&self.board);
        let job = board.started;
        if job == jobs || board.is_stopped {
            return false;
        }
        board.started += 1;
        drop(board);
        let result = work(job);
        lock(&self.board).results.insert(job, result);
        self.changed.notify_one();
        true
    }
}

/// Releases the other threads if this one panics, so that the panic is reported and not a hang.
struct StopOnPanic<'a, T>(&'a Shared<T>);

impl<T> Drop for StopOnPanic<'_, T> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop();
        }
    }
}

/// Runs jobs `0..jobs` until `take` fails or the watcher stops them. Each thread gets its own worker
/// from `new_worker`. The caller works too, so one job needs no other thread.
pub fn in_order<T: Send, Worker: FnMut(usize) -> T>(
    (threads, watcher): (NonZeroUsize, &Watcher),
    jobs: usize,
    new_worker: impl Fn() -> Worker + Sync,
    mut take: impl FnMut(usize, T) -> Result<()>,
) -> Result<()> {
    let board = Mutex::new(Board { started: 0, results: BTreeMap::new(), is_stopped: false });
    let shared = Shared { board, changed: Condvar::new() };
    thread::scope(|scope| {
        let _guard = StopOnPanic(&shared);
        for _ in 1..threads.get().min(jobs) {
            // If the system has no thread to spare, those that run do the work.
            let _ = thread::Builder::new().spawn_scoped(scope, || {
                let (_guard, mut worker) = (StopOnPanic(&shared), new_worker());
                while shared.serve(jobs, &mut worker) {}
            });
        }
        let mut worker = new_worker();
        for job in 0..jobs {
            let is_due =
                |board: &mut Board<T>| !board.is_stopped && !board.results.contains_key(&job);
            while is_due(&mut lock(&shared.board)) {
                if !shared.serve(jobs, &mut worker) {
                    drop(shared.changed.wait_timeout_while(lock(&shared.board), PATIENCE, is_due));
                }
                watcher.note(0).inspect_err(|_| shared.stop())?;
            }
            let result = lock(&shared.board).results.remove(&job);
            // There is none after another thread's panic, which the scope passes on.
            let Some(result) = result else { break };
            take(job, result).inspect_err(|_| shared.stop())?;
        }
        Ok(())
    })
}
