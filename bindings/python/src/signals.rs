//! Lets Ctrl-C stop work that is detached from the interpreter.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use squeeze::Watcher;

/// Each look may wait 5 ms for the GIL, if another thread is busy.
pub const INTERVAL: Duration = Duration::from_millis(100);

thread_local! {
    static LOOKED: Cell<Option<Instant>> = const { Cell::new(None) };
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs Python's signal handlers now and then, and says whether one has raised. It is for the thread
/// that Python called, which must then fail with [`squeeze::Error::Cancelled`].
pub fn interrupted() -> bool {
    if LOOKED.get().is_some_and(|looked| looked.elapsed() < INTERVAL) {
        return false;
    }
    LOOKED.set(Some(Instant::now()));
    let raised = Python::try_attach(|py| py.check_signals()).and_then(Result::err);
    raised.map(|exception| RAISED.set(Some(exception))).is_some()
}

pub fn check() -> squeeze::Result<()> {
    if interrupted() { Err(squeeze::Error::Cancelled) } else { Ok(()) }
}

/// What made [`interrupted`] true.
pub fn take_raised() -> Option<PyErr> {
    RAISED.take()
}

pub fn watcher() -> Watcher {
    stopping_when(interrupted)
}

pub fn stopping_when(is_stopped: impl Fn() -> bool + Send + Sync + 'static) -> Watcher {
    Watcher::new(
        move |_| if is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) },
    )
}
