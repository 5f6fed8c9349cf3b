//! A node of a shortest path through a text.

use crate::sheet::symbol::Symbol;

/// A way to reach a position: its cost, then its last step. Cheaper ones compare less.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arrival(u64);

impl Arrival {
    pub const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub fn new(cost: u32, symbol: Symbol, distance: u32) -> Self {
        Self(u64::from(cost) << 40 | u64::from(symbol) << 24 | u64::from(distance))
    }

    #[inline(always)]
    pub fn cost(self) -> u32 {
        (self.0 >> 40) as u32
    }

    #[inline(always)]
    pub fn symbol(self) -> Symbol {
        (self.0 >> 24) as Symbol
    }

    #[inline(always)]
    pub fn distance(self) -> u32 {
        self.0 as u32 & 0xFF_FFFF
    }
}
