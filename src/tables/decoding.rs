//! The tables that turn bits into symbols, and symbols into text.

use super::Table;
use super::codes::{self, CLASS_BITS, DISTANCE_BITS, GROUP_BITS};
use crate::huffman;
use crate::sheet::FullSheet;
use crate::symbol::{COPY_SYMBOLS, DISTANCE_CODES, MAX_CLASSES, MAX_CONTEXTS, MIN_COPY};
use crate::symbol::{DISTANCE_BUCKETS, bucket_start};

/// Text is moved this many bytes at a time, whatever its length.
pub const STRIDE: usize = 32;
/// Offsets in the pool below this are copies, whose length is the offset itself.
pub const FIRST_TOKEN_OFFSET: usize = 256;

/// The low byte of each entry is what the next step needs first.
#[derive(Clone)]
pub struct DecodeTables {
    /// By context and the next bits: `class << 8 | bits used`.
    pub classes: Table<u16>,
    /// By class and the next bits: `base << 8 | bits used`. The signed base plus the value of the
    /// bits used is an index into `symbols`.
    pub groups: Table<i32>,
    /// `offset in the pool << 8 | next context`.
    pub symbols: Table<u32>,
    /// At each symbol's offset its length, and then a token's bytes.
    pub pool: Table<u8>,
    /// By distance code and the next bits: `bucket << 8 | bits used`, raw bits included.
    pub distances: Table<u16>,
}

impl DecodeTables {
    pub fn new(sheet: &FullSheet) -> Self {
        let mut classes = vec![0; MAX_CONTEXTS << CLASS_BITS];
        for (table, codes) in classes.chunks_mut(1 << CLASS_BITS).zip(codes::class_codes(sheet)) {
            for (class, code) in codes.into_iter().enumerate() {
                huffman::fill(table, code, (class as u16) << 8 | code.bits as u16);
            }
        }

        let mut pool: Vec<u8> = (0..=u8::MAX).collect();
        let mut offsets: Vec<u32> = (MIN_COPY as u32..).take(COPY_SYMBOLS).collect();
        for token in sheet.tokens.iter() {
            offsets.push(pool.len() as u32);
            pool.push(token.len() as u8);
            pool.extend_from_slice(token);
        }
        pool.extend([0; STRIDE]);

        let mut groups = vec![0; MAX_CLASSES << GROUP_BITS];
        let mut symbols = Vec::new();
        for group in codes::groups(sheet) {
            let base = symbols.len() as i32 - (group.code.value << group.place_bits) as i32;
            let table = &mut groups[usize::from(group.class) << GROUP_BITS..][..1 << GROUP_BITS];
            huffman::fill(
                table,
                group.code,
                base << 8 | (group.code.bits + group.place_bits) as i32,
            );
            symbols.extend((0..1 << group.place_bits).map(|place: usize| {
                let symbol = usize::from(group.symbols[place.min(group.symbols.len() - 1)]);
                offsets[symbol] << 8 | u32::from(sheet.symbols[symbol].context)
            }));
        }

        let mut distances = vec![0; DISTANCE_CODES << DISTANCE_BITS];
        let tables = distances.chunks_mut(1 << DISTANCE_BITS);
        for (table, codes) in tables.zip(codes::distance_codes(sheet)) {
            for (bucket, code) in (0..DISTANCE_BUCKETS).zip(codes) {
                let bits = code.bits + bucket_start(bucket).1;
                huffman::fill(table, code, (bucket as u16) << 8 | bits as u16);
            }
        }

        Self {
            classes: classes.into(),
            groups: groups.into(),
            symbols: symbols.into(),
            pool: pool.into(),
            distances: distances.into(),
        }
    }
}
