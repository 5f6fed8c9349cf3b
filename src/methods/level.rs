//! How hard a compressor works.

use crate::error::{Error, Result};

/// From 1, the fastest, to 9, which all decompress at about the same speed; and [`Level::ULTRA`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FASTEST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9, the smallest that is quick to decompress.
    pub const SMALLEST: Self = Self(9);
    /// Context mixing, for cold storage. On much source it is about a quarter smaller than level 9,
    /// which it falls back on where it gains little. On a small file that takes a model with
    /// [counted contexts](crate::Model::counts_id). But it does only a few MB a second, in both directions, and a thread
    /// takes up to 256 MiB.
    pub const ULTRA: Self = Self(10);

    /// Fails unless `level` is from 1 to 9.
    pub fn new(level: u8) -> Result<Self> {
        if (1..=9).contains(&level) { Ok(Self(level)) } else { Err(Error::InvalidLevel(level)) }
    }

    /// The level's number. That of [`Self::ULTRA`] is 10, which [`Self::new`] does not take.
    pub fn get(self) -> u8 {
        self.0
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
