//! Primes the models before a block: they first read the sheet's tokens as if those were text, and
//! so know the language.

use super::matches::COMPARED_BYTES;
use crate::model::FullTables;
use crate::sheet::symbol::{COPY_SYMBOLS, Symbol};

/// The most bytes of primer for a block of `len`. A short block is thus quick to start.
pub fn max_len(len: usize) -> usize {
    (4096 + 8 * len).min(512 << 10)
}

/// The first tokens of a sheet, which are its commonest, each on a line. The commonest comes last,
/// where the slots remember it best.
pub fn write(tables: &FullTables, len: usize, window: &mut Vec<u8>) {
    let (coder, mut pool) = (tables.coder(), &tables.decoding().pool[1..]);
    let (mut tokens, mut room) = (Vec::new(), max_len(len) - COMPARED_BYTES);
    for symbol in COPY_SYMBOLS..coder.symbols() {
        let length = coder.entry(symbol as Symbol).length();
        let Some(left) = room.checked_sub(length + 1) else { break };
        room = left;
        tokens.push(pool.split_off(..length).expect("the pool has every token"));
    }
    window.extend([0; COMPARED_BYTES]);
    for token in tokens.into_iter().rev() {
        window.extend_from_slice(token);
        window.push(b'\n');
    }
}
