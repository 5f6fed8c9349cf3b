//! Turns a lack of memory into a refusal, where Rust would abort and leave temporary files.

use std::path::Path;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::PROGRAM;
use super::terminal::Escaped;

/// What to say, made while there is memory to make it.
static MESSAGE: Mutex<Option<String>> = Mutex::new(None);

static STATUS: AtomicU8 = AtomicU8::new(1);

/// Sets the exit status, for a command in which 1 is an answer and not a failure.
#[allow(dead_code, reason = "only sqar has such commands")]
pub fn fail_with(status: u8) {
    STATUS.store(status, Relaxed);
}

/// Names the file that the program will say it had got to.
pub fn working_on(path: &Path) {
    let message = format!("{PROGRAM}: {}: out of memory; stopped here\n", Escaped::path(path));
    *MESSAGE.lock().unwrap_or_else(PoisonError::into_inner) = Some(message);
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod allocator {
    #[cfg(not(target_os = "linux"))]
    use std::alloc::System;
    use std::alloc::{GlobalAlloc, Layout};
    use std::sync::PoisonError;

    #[cfg(target_os = "linux")]
    use super::super::pages::Pages as System;
    use super::super::unfinished;
    use super::{MESSAGE, Relaxed, STATUS};

    /// The system's allocator, which ends the program where that one fails.
    struct Refusing;

    #[global_allocator]
    static ALLOCATOR: Refusing = Refusing;

    // SAFETY: each call goes to `System` as it came, and its result comes back as it is.
    unsafe impl GlobalAlloc for Refusing {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            granted(unsafe { System.alloc(layout) })
        }

        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            granted(unsafe { System.alloc_zeroed(layout) })
        }

        unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            granted(unsafe { System.realloc(memory, layout, size) })
        }

        unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
            unsafe { System.dealloc(memory, layout) }
        }
    }

    fn granted(memory: *mut u8) -> *mut u8 {
        if memory.is_null() { refuse() } else { memory }
    }

    #[cold]
    fn refuse() -> ! {
        const UNNAMED: &str = concat!(env!("CARGO_BIN_NAME"), ": out of memory\n");
        unfinished::abandon();
        let message = MESSAGE.lock().unwrap_or_else(PoisonError::into_inner);
        let _ =
            rustix::io::write(std::io::stderr(), message.as_deref().unwrap_or(UNNAMED).as_bytes());
        signal_hook::low_level::exit(STATUS.load(Relaxed).into())
    }
}
