//! Shares numbered jobs among threads, and hands their results to the calling thread in order.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::Duration;

use super::threshold;
use crate::error::Result;
use crate::sync::lock;
use crate::watch::Watcher;

/// How long the calling thread waits for another before it asks the watcher again.
const PATIENCE: Duration = Duration::from_millis(50);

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
            let _ = thread::Builder::new().spawn_scoped(
                scope,
                threshold::inherited(|| {
                    let (_guard, mut worker) = (StopOnPanic(&shared), new_worker());
                    while shared.serve(jobs, &mut worker) {}
                }),
            );
        }
        let mut worker = new_worker();
        for job in 0..jobs {
            let is_due =
                |board: &mut Board<T>| !board.is_stopped && !board.results.contains_key(&job);
            while is_due(&mut lock(&shared.board)) {
                if !shared.serve(jobs, &mut worker) {
                    drop(shared.changed.wait_timeout_while(lock(&shared.board), PATIENCE, is_due));
                }
                watcher.check_cancelled().inspect_err(|_| shared.stop())?;
            }
            let result = lock(&shared.board).results.remove(&job);
            // There is none after another thread's panic, which the scope passes on.
            let Some(result) = result else { break };
            take(job, result).inspect_err(|_| shared.stop())?;
        }
        Ok(())
    })
}
