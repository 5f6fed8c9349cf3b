//! How hard the token method searches.

use crate::error::{Error, Result};

/// From 1, the fastest, to 9, the smallest. All levels decompress at about the same speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FASTEST: Self = Self(1);
    /// Level 3.
    pub const DEFAULT: Self = Self(3);
    /// Level 9.
    pub const SMALLEST: Self = Self(9);

    /// Fails unless `level` is from 1 to 9.
    pub fn new(level: u8) -> Result<Self> {
        if (1..=9).contains(&level) { Ok(Self(level)) } else { Err(Error::InvalidLevel(level)) }
    }

    /// The level's number.
    pub fn get(self) -> u8 {
        self.0
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}
