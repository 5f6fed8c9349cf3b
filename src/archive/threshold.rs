//! The sizes at which the writer, the reader or a search takes another path.
//!
//! Each has a second, small value, so that the unit tests reach with kilobytes what otherwise takes
//! gigabytes. In any other build it is a constant.

#[cfg(test)]
pub use shrinking::{Shrunk, inherited};

pub struct Threshold<T> {
    usual: T,
    #[cfg_attr(not(test), allow(dead_code))]
    small: T,
}

impl<T: Copy + std::hash::Hash> Threshold<T> {
    pub const fn new(usual: T, small: T) -> Self {
        Self { usual, small }
    }

    #[inline]
    pub fn get(&self) -> T {
        #[cfg(test)]
        if shrinking::takes((self.usual, self.small)) {
            return self.small;
        }
        self.usual
    }
}

/// Work for another thread, which is to see the thresholds as this one does.
#[cfg(not(test))]
pub fn inherited<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    work
}

#[cfg(test)]
mod shrinking {
    use std::cell::Cell;
    use std::hash::{DefaultHasher, Hash, Hasher};

    /// Which thresholds are small.
    #[derive(Clone, Copy, Debug)]
    pub enum Shrunk {
        None,
        All,
        /// About half of them, chosen by this seed, as one that is small may hide another's path.
        Half(u64),
    }

    thread_local!(static SHRUNK: Cell<Shrunk> = const { Cell::new(Shrunk::None) });

    impl Shrunk {
        /// Tests on other threads are not affected.
        pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
            let (before, result) = (SHRUNK.replace(self), work());
            SHRUNK.set(before);
            result
        }
    }

    pub fn inherited<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
        let shrunk = SHRUNK.get();
        move || shrunk.during(work)
    }

    pub fn takes(threshold: impl Hash) -> bool {
        match SHRUNK.get() {
            Shrunk::None => false,
            Shrunk::All => true,
            Shrunk::Half(seed) => {
                let mut hasher = DefaultHasher::new();
                (seed, threshold).hash(&mut hasher);
                hasher.finish().is_multiple_of(2)
            }
        }
    }
}
