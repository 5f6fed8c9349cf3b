//! The list of temporary files, which a signal or a lack of memory removes before the program ends.
//!
//! That needs no thread, which the system may refuse, and no memory. A signal's handler may not
//! wait, so if it finds a thread at work on the list, it leaves the ending to that thread.

use std::collections::LinkedList;
use std::ffi::{CString, c_int};
use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst, fence};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::time::Duration;
use std::{io, mem, thread};

use squeeze::files::{NewFile, Tracker};

/// Linked, so that a name is added without allocating under the lock.
static NAMES: Mutex<LinkedList<CString>> = Mutex::new(LinkedList::new());
/// Shared by the threads that change files and the list. Whoever ends the program takes it for good.
static GATE: RwLock<()> = RwLock::new(());
/// The signal that is to end the program, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);

fn names() -> MutexGuard<'static, LinkedList<CString>> {
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

struct List;

/// Puts every temporary file that the library makes from now on on the list.
pub fn track() {
    NewFile::track(&List);
}

impl Tracker for List {
    fn create(&self, path: &Path, step: &dyn Fn() -> io::Result<File>) -> io::Result<File> {
        // Made before the file, since it may be what runs out of memory.
        let mut node = LinkedList::from([CString::new(path.as_os_str().as_encoded_bytes())?]);
        change(|| step().inspect(|_| names().append(&mut node)))
    }

    fn release(&self, path: &Path, step: &dyn Fn() -> io::Result<()>) -> io::Result<()> {
        let is_it = |name: &mut CString| name.as_bytes() == path.as_os_str().as_encoded_bytes();
        change(|| step().map(|()| _ = names().extract_if(is_it).next()))
    }
}

/// Runs `step`, which makes, renames or removes a file and notes that. No signal cuts it short.
fn change<T>(step: impl FnOnce() -> T) -> T {
    let shared = GATE.read();
    let result = step();
    drop(shared);
    // With the fence in `end_by`: either that finds the gate free, or this finds its signal.
    fence(SeqCst);
    if let signal @ 1.. = SIGNAL.load(SeqCst) {
        let _closed = GATE.write();
        die(signal);
    }
    result
}

/// A signal's handler. It neither waits nor allocates.
pub fn end_by(signal: c_int) {
    SIGNAL.store(signal, SeqCst);
    fence(SeqCst);
    if let Ok(_closed) = GATE.try_write() {
        die(signal);
    }
}

/// Removes the files, and stops every thread that would make another.
pub fn abandon() {
    // The wait has an end because the caller may itself be inside `change`.
    for _ in 0..1000 {
        if GATE.try_write().map(mem::forget).is_ok() {
            break;
        }
        thread::sleep(Duration::from_millis(1));
    }
    remove_all();
}

fn remove_all() {
    let names = names();
    #[cfg(unix)]
    names.iter().for_each(|name| _ = rustix::fs::unlink(name.as_c_str()));
    #[cfg(windows)]
    names.iter().for_each(|name| _ = std::fs::remove_file(&*name.to_string_lossy()));
    mem::forget(names);
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn die(signal: c_int) {
    remove_all();
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}
