//! Converts many items on several threads, and hands the outputs to the calling thread in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::{iter, mem, thread};

use pyo3::prelude::*;

use crate::arguments::Threads;
use crate::context::Context;
use crate::error::{about, raise};
use crate::signals;

/// A job's input: a millisecond or so of work, whose output stays in the cache.
const JOB_BYTES: usize = 64 << 10;
/// What an item costs beside its length.
const ITEM_BYTES: usize = 32;

/// The outputs of one job, end to end.
#[derive(Default)]
pub struct Part {
    pub bytes: Vec<u8>,
    pub ends: Vec<usize>,
}

impl Part {
    pub fn outputs(&self) -> impl Iterator<Item = &[u8]> {
        let starts = iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.bytes[start..end])
    }
}

/// A job's part, or the item that failed and why.
type Outcome = Result<Part, (usize, squeeze::Error)>;

pub struct Batch<Convert> {
    /// What messages call an item.
    noun: &'static str,
    jobs: Vec<Range<usize>>,
    convert: Convert,
    started: AtomicUsize,
    is_stopped: Arc<AtomicBool>,
    spare: Mutex<Vec<Part>>,
}

impl<Convert> Batch<Convert>
where
    Convert: Fn(&mut Context, usize) -> squeeze::Result<()> + Sync,
{
    /// `convert` appends the output for the item with that number to the context's.
    pub fn new(noun: &'static str, lengths: impl Iterator<Item = usize>, convert: Convert) -> Self {
        let (mut jobs, mut bytes) = (Vec::<Range<usize>>::new(), 0);
        for (item, length) in lengths.enumerate() {
            match jobs.last_mut() {
                Some(job) if bytes < JOB_BYTES => job.end += 1,
                _ => {
                    jobs.push(item..item + 1);
                    bytes = 0;
                }
            }
            bytes += length + ITEM_BYTES;
        }
        let (started, is_stopped, spare) = Default::default();
        Self { noun, jobs, convert, started, is_stopped, spare }
    }

    /// Offers `take` the parts in order. If it declines, they are offered again with later ones.
    /// Returns those that it has not taken in the end.
    pub fn run(
        &self,
        threads: Option<Threads>,
        take: impl FnMut(&[Part]) -> PyResult<bool>,
    ) -> PyResult<Vec<Part>> {
        let threads = if self.jobs.len() > 1 { Threads::or_all(threads).get() } else { 1 };
        let (sender, receiver) = mpsc::channel();
        thread::scope(|scope| {
            for sender in iter::repeat_n(sender, threads.min(self.jobs.len()).saturating_sub(1)) {
                // If the system has no thread to spare, those that run do the work.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    let is_stopped = Arc::clone(&self.is_stopped);
                    let mut context =
                        Context::take(signals::stopping_when(move || is_stopped.load(Relaxed)));
                    while let Some(done) = self.serve(&mut context)
                        && sender.send(done).is_ok()
                    {}
                    context.give_back();
                });
            }
            let mut context = Context::take(signals::watcher());
            let left = self.gather(&mut context, receiver, take);
            self.is_stopped.store(true, Relaxed);
            context.give_back();
            left
        })
    }

    /// Does the next job, if there is one.
    fn serve(&self, context: &mut Context) -> Option<(usize, Outcome)> {
        let job = self.started.fetch_add(1, Relaxed);
        let mut items = self.jobs.get(job)?.clone();
        let spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut part = spare.unwrap_or_default();
        part.ends.clear();
        context.output.clear();
        let converted = items.try_for_each(|item| {
            (self.convert)(context, item).map_err(|cause| (item, cause))?;
            part.ends.push(context.output.len());
            Ok(())
        });
        mem::swap(&mut part.bytes, &mut context.output);
        Some((job, converted.map(|()| part)))
    }

    /// The calling thread's share: it works too, looks for signals, and puts the parts in order.
    fn gather(
        &self,
        context: &mut Context,
        others: Receiver<(usize, Outcome)>,
        mut take: impl FnMut(&[Part]) -> PyResult<bool>,
    ) -> PyResult<Vec<Part>> {
        let (mut early, mut ready, mut due) = (BTreeMap::new(), Vec::new(), 0);
        while due < self.jobs.len() {
            signals::check().map_err(raise)?;
            let done = match self.serve(context) {
                Some(done) => done,
                None => match others.recv_timeout(signals::INTERVAL) {
                    Ok(done) => done,
                    Err(RecvTimeoutError::Timeout) => continue,
                    // Another thread has panicked, which the scope passes on.
                    Err(RecvTimeoutError::Disconnected) => break,
                },
            };
            if let Some(exception) = signals::take_raised() {
                return Err(exception);
            }
            early.extend(iter::once(done).chain(others.try_iter()));
            while let Some(outcome) = early.remove(&due) {
                let fail = |(item, cause)| about(&format!("{} {item}", self.noun), cause);
                ready.push(outcome.map_err(fail)?);
                due += 1;
            }
            if !ready.is_empty() && take(&ready)? {
                self.spare.lock().unwrap_or_else(PoisonError::into_inner).append(&mut ready);
            }
        }
        Ok(ready)
    }
}
