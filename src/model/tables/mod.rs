//! What a full sheet is compiled into. Tables are flat arrays of integers, so that the build
//! script can lay out those of the built-in models, which then cost nothing to load.

mod automaton;
mod codes;
mod decoding;
mod encoding;
pub mod grams;
pub mod images;
mod pruning;
mod rows;

use std::borrow::Cow;

pub use automaton::{Automaton, Match, STOP, Walk};
pub use codes::{CLASS_BITS, DISTANCE_BITS, GROUP_BITS};
pub use decoding::{
    CLASS_SLOT, CLASS_SLOTS, ClassSlots, DecodeTables, Groups, Move, MoveAndContext,
    SHARED_SLOT_BITS, STRIDE, fill_classes,
};
pub use encoding::{CodeTables, Coder, EncodeTables, Encoding, SymbolEntry, pack, unpack};
pub use pruning::Runs;
pub use rows::Rows;

/// Built at run time, or part of the program.
pub type Table<T> = Cow<'static, [T]>;

/// A table as an array, whose size lets the compiler drop bounds checks.
#[inline(always)]
pub fn sized<T, const N: usize>(table: &[T]) -> &[T; N] {
    table.try_into().expect("a table of fixed size")
}
