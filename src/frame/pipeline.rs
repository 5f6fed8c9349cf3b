//! Works on a frame's blocks with several threads, and keeps them in order.
//!
//! Each thread reads a block, works on it, and waits for its turn to write it. So memory is one
//! block a thread, and a pipe of any length works.

use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::sync::lock;
use crate::watch::Watcher;

/// How often a thread that waits lets the watcher hear of the others' work.
const POLL: Duration = Duration::from_millis(50);

/// How many bytes a stream call read and wrote.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// The size of the text.
    pub original_bytes: u64,
    /// The size of the frames.
    pub compressed_bytes: u64,
}

struct Intake<Read> {
    read: Read,
    blocks: u64,
    is_done: bool,
}

struct Outlet<Write> {
    write: Write,
    turn: u64,
    /// Set by the first error in the order of the blocks, or by a panic.
    is_stopped: bool,
    error: Option<Error>,
}

/// Releases the other threads if this one panics, so that the panic is reported and not a hang.
struct StopOnPanic<'a, Write>(&'a Mutex<Outlet<Write>>, &'a Condvar);

impl<Write> Drop for StopOnPanic<'_, Write> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(self.0).is_stopped = true;
            self.1.notify_all();
        }
    }
}

/// Runs each block through `read`, which says whether it is the last, `work` and `write`. A thread
/// starts only when there is a block for it, so a small file needs none but the caller's. `watcher`
/// is the one that `work` tells, and must serve all threads.
pub fn run<Worker: Default>(
    threads: NonZeroUsize,
    watcher: &Watcher,
    first_worker: &mut Worker,
    read: impl FnMut(&mut Worker) -> Result<bool> + Send,
    work: impl Fn(&mut Worker) -> Result<()> + Sync,
    write: impl FnMut(&mut Worker) -> Result<()> + Send,
) -> Result<()> {
    let pipeline = Pipeline {
        threads: threads.get() as u64,
        watcher,
        intake: Mutex::new(Intake { read, blocks: 0, is_done: false }),
        work,
        outlet: Mutex::new(Outlet { write, turn: 0, is_stopped: false, error: None }),
        turn_passed: Condvar::new(),
    };
    thread::scope(|scope| {
        pipeline.serve(scope, first_worker);
        if !lock(&pipeline.outlet).is_stopped {
            let blocks = lock(&pipeline.intake).blocks;
            drop(pipeline.wait_for(blocks));
        }
    });
    lock(&pipeline.outlet).error.take().map_or_else(|| watcher.check_cancelled(), Err)
}

struct Pipeline<'a, Read, Work, Write> {
    watcher: &'a Watcher,
    threads: u64,
    intake: Mutex<Intake<Read>>,
    work: Work,
    outlet: Mutex<Outlet<Write>>,
    turn_passed: Condvar,
}

impl<Read: Send, Work: Sync, Write: Send> Pipeline<'_, Read, Work, Write> {
    /// Waits for this turn, or for a stop. Only the calling thread reaches the watcher, so it must
    /// not sleep through a long block of another's.
    fn wait_for(&self, turn: u64) -> MutexGuard<'_, Outlet<Write>> {
        loop {
            let is_early = |outlet: &mut Outlet<Write>| outlet.turn != turn && !outlet.is_stopped;
            let waited = self.turn_passed.wait_timeout_while(lock(&self.outlet), POLL, is_early);
            let (outlet, wait) = waited.unwrap_or_else(PoisonError::into_inner);
            if !wait.timed_out() {
                return outlet;
            }
            drop(outlet);
            // A watcher that has stopped stays so: the threads at work, or `run`, will report it.
            let _ = self.watcher.check_cancelled();
        }
    }

    fn serve<'scope, Worker: Default>(
        &'scope self,
        scope: &'scope thread::Scope<'scope, '_>,
        worker: &mut Worker,
    ) where
        Read: FnMut(&mut Worker) -> Result<bool>,
        Work: Fn(&mut Worker) -> Result<()>,
        Write: FnMut(&mut Worker) -> Result<()>,
    {
        let _guard = StopOnPanic(&self.outlet, &self.turn_passed);
        loop {
            let mut intake = lock(&self.intake);
            if intake.is_done {
                return;
            }
            let (turn, read) = (intake.blocks, (intake.read)(worker));
            intake.blocks += 1;
            intake.is_done = !matches!(read, Ok(false));
            if !intake.is_done && intake.blocks < self.threads {
                // If the system has no thread to spare, those that run do the work.
                let serve = move || self.serve(scope, &mut Worker::default());
                let _ = thread::Builder::new().spawn_scoped(scope, serve);
            }
            drop(intake);

            let worked = read.and_then(|_| (self.work)(worker));
            let mut outlet = self.wait_for(turn);
            if outlet.is_stopped {
                return;
            }
            outlet.error = worked.and_then(|()| (outlet.write)(worker)).err();
            outlet.is_stopped = outlet.error.is_some();
            outlet.turn += 1;
            self.turn_passed.notify_all();
            if outlet.is_stopped {
                return;
            }
        }
    }
}
