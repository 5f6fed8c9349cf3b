//! Where a byte lies while a writer works: in the stream, or still in the batch.
//!
//! [`Pieces`] counts in plain numbers, so the batch is given a range of positions that no stream
//! reaches. Only this file knows which.

use crate::archive::format::pieces::Pieces;

const BATCH_START: u64 = 1 << 61;

#[derive(Clone, Copy)]
pub enum Address {
    Stream(u64),
    /// An offset in the batch's bytes.
    Batch(usize),
}

impl Address {
    pub fn of(position: u64) -> Self {
        position
            .checked_sub(BATCH_START)
            .map_or(Self::Stream(position), |it| Self::Batch(it as usize))
    }

    pub fn position(self) -> u64 {
        match self {
            Self::Stream(position) => position,
            Self::Batch(offset) => BATCH_START + offset as u64,
        }
    }

    /// All addresses, as the base of a delta that copies from anywhere in the stream or the batch.
    pub fn all() -> Pieces {
        Pieces::plain(0..2 * BATCH_START)
    }
}
