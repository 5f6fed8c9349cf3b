//! A content as a list of ranges of the stream. A chain of recipes (deltas) resolves to such a
//! list.
//!
//! Recipes count in bytes, so resolving them needs no text, and a read decodes only the blocks that
//! it uses.

use std::ops::Range;

use super::recipe::{MALFORMED, Step};
use crate::error::{Error, Result};

/// The most recipes in a chain.
pub const MAX_DEPTH: usize = 128;
pub const MAX_PIECES: usize = 512 << 10;

pub const TOO_DEEP: Error = Error::Damaged("a chain of recipes is too long");

#[derive(Clone, Copy)]
struct Piece {
    /// Its offset in the content.
    start: u64,
    position: u64,
}

#[derive(Clone, Default)]
pub struct Pieces {
    list: Vec<Piece>,
    size: u64,
    /// How many recipes it took.
    pub depth: usize,
    /// Whether one of them splits lines.
    pub splits_lines: bool,
}

impl Pieces {
    pub fn plain(stretch: Range<u64>) -> Self {
        let mut pieces = Self::default();
        pieces.push(stretch);
        pieces
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// How much memory it takes.
    pub fn bytes(&self) -> usize {
        self.list.capacity() * size_of::<Piece>()
    }

    fn push(&mut self, stretch: Range<u64>) {
        if !stretch.is_empty() {
            self.list.push(Piece { start: self.size, position: stretch.start });
            self.size += stretch.end - stretch.start;
        }
    }

    /// The stretches of the stream that make up a part of the content, which must lie within it.
    pub fn stretches(&self, part: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.list.partition_point(|it| it.start <= part.start).saturating_sub(1);
        let pieces = self.list[first..].iter().zip(first + 1..);
        pieces.map_while(move |(piece, next)| {
            let end = self.list.get(next).map_or(self.size, |next| next.start).min(part.end);
            let start = piece.start.max(part.start);
            let position = piece.position + (start - piece.start);
            (start < end).then(|| position..position + (end - start))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = Range<u64>> {
        self.stretches(0..self.size)
    }

    /// What the steps make of this base, and of own text that starts at `position`.
    pub fn apply(&self, steps: &[Step], mut position: u64, splits_lines: bool) -> Result<Self> {
        if self.depth == MAX_DEPTH {
            return Err(TOO_DEEP);
        }
        let list = Vec::with_capacity(self.list.len().min(1024) + 2 * steps.len());
        let (depth, splits_lines) = (self.depth + 1, self.splits_lines || splits_lines);
        let mut result = Self { list, size: 0, depth, splits_lines };
        for step in steps {
            if step.copy().end > self.size {
                return Err(MALFORMED);
            }
            result.push(position..position + step.own);
            position += step.own;
            self.stretches(step.copy()).for_each(|stretch| result.push(stretch));
            if result.list.len() > MAX_PIECES {
                return Err(Error::Damaged("a recipe makes too many pieces"));
            }
        }
        Ok(result)
    }
}
