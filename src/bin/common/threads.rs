//! As many threads as the system allows.

use std::num::NonZeroUsize;
use std::thread;

/// Runs `work` on up to `count` threads, the caller's among them.
pub fn run(count: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 1..count {
            // If the system has no thread to spare, those that run do the work.
            let _ = thread::Builder::new().spawn_scoped(scope, &work);
        }
        work();
    });
}

/// How many threads a limit on memory, such as `ulimit -v`, has room for.
pub fn affordable() -> NonZeroUsize {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit};
        /// glibc reserves half of this to start a thread's heap, and the rest is ample for a block.
        const THREAD_BYTES: u64 = 256 << 20;

        let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
        if let Some(bytes) = limits.into_iter().flatten().min() {
            let threads = usize::try_from(bytes / THREAD_BYTES).unwrap_or(usize::MAX);
            return NonZeroUsize::new(threads).unwrap_or(NonZeroUsize::MIN);
        }
    }
    NonZeroUsize::MAX
}
