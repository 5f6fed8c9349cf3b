//! The tables that turn bits into symbols, and symbols into text.

use super::codes::{self, CLASS_BITS, DISTANCE_BITS, GROUP_BITS};
use super::{SymbolEntry, Table};
use crate::coding::huffman::{self, Code};
use crate::sheet::FullSheet;
use crate::sheet::symbol::{COPY_SYMBOLS, DISTANCE_BUCKETS, bucket_start};
use crate::sheet::symbol::{DISTANCE_CODES, MAX_CLASSES, MAX_CONTEXTS, MIN_COPY};

/// Text is moved this many bytes at a time, whatever its length.
pub const STRIDE: usize = 32;
/// How many slots a context has for the codes of its classes.
pub const CLASS_SLOTS: usize = 1024;

/// Codes of up to this many bits can share slots.
pub const SHARED_SLOT_BITS: u32 = CLASS_BITS - 2;

/// The slot for each value of the next [`CLASS_BITS`], and then the end. Long codes come last, and
/// 256 codes of 10 bits or more fill at most a quarter of the values. The rest share their slots
/// four by four, which keeps the table in the cache.
pub static CLASS_SLOT: [u16; (1 << CLASS_BITS) + 1] = {
    const SHARED: usize = 3 << (CLASS_BITS - 2);
    let (mut slots, mut value) = ([0; (1 << CLASS_BITS) + 1], 0);
    while value < slots.len() {
        slots[value] = if value < SHARED { value / 4 } else { value - SHARED + SHARED / 4 } as u16;
        value += 1;
    }
    slots
};

/// A move of text: `source << 8 | length`. A token's source is its place in the pool. A copy's is
/// 0 until its distance is read, and then minus that.
#[derive(Clone, Copy)]
pub struct Move(pub u32);

impl Move {
    /// Stands for a length that is kept elsewhere.
    pub const LONG: usize = 0;

    #[inline(always)]
    pub fn new(source: i32, length: usize) -> Self {
        Self((source << 8) as u32 | length as u32)
    }

    #[inline(always)]
    pub fn source(self) -> isize {
        (self.0 as i32 >> 8) as isize
    }

    #[inline(always)]
    pub fn length(self) -> usize {
        usize::from(self.0 as u8)
    }
}

/// One context's table of classes, and one class's table of groups.
pub type ClassSlots = [u16; CLASS_SLOTS];
pub type Groups = [Group; 1 << GROUP_BITS];

/// `base << 8 | bits used`. The signed base plus the value of the bits used is the symbol's place.
pub type Group = i32;

/// A symbol's [`Move`], little-endian, and then the wide context that it sets. Side by side, they
/// take one cache miss.
pub type MoveAndContext = [u8; 5];

/// The low byte of each entry is what the next step needs first.
#[derive(Clone)]
pub struct DecodeTables {
    /// By context and slot: `class << 6 | bits used`.
    pub classes: Table<u16>,
    pub(super) groups: Table<Group>,
    pub(super) places: Table<u8>,
    /// By place: the context that the symbol sets in the token method.
    pub contexts: Table<u8>,
    /// The bytes of the tokens, from offset 1.
    pub pool: Table<u8>,
    /// By distance code and the next bits: `bucket << 8 | bits used`, raw bits included.
    pub distances: Table<u16>,
    /// The length of the longest code of a symbol, and the number of classes.
    pub limits: Table<u32>,
}

impl DecodeTables {
    pub fn new(sheet: &FullSheet) -> Self {
        // With room for the widest move after it, no token needs the slow path.
        let pool = [&[0], sheet.tokens.bytes(), &[0; 9 * STRIDE]].concat();
        let move_of = |symbol: usize| match symbol.checked_sub(COPY_SYMBOLS) {
            None => Move::new(0, symbol + MIN_COPY),
            Some(token) => {
                let span = sheet.tokens.span(token);
                Move::new(span.start as i32 + 1, span.len())
            }
        };
        let mut groups = vec![Groups::default(); MAX_CLASSES];
        let mut places: Vec<MoveAndContext> = Vec::with_capacity(2 * sheet.symbols.len());
        let mut contexts = Vec::with_capacity(places.capacity());
        let (mut longest_code, (wide_contexts, _)) = (0, sheet.wide_contexts());
        codes::for_each_group(sheet, |group| {
            let bits = group.code.bits + group.place_bits;
            longest_code = longest_code.max(CLASS_BITS + bits);
            let base = places.len() as i32 - (group.code.value << group.place_bits) as i32;
            huffman::fill(
                &mut groups[usize::from(group.class)],
                group.code,
                base << 8 | bits as i32,
            );
            for place in 0..1 << group.place_bits {
                let symbol = usize::from(group.symbols[place.min(group.symbols.len() - 1)]);
                let [a, b, c, d] = move_of(symbol).0.to_le_bytes();
                places.push([a, b, c, d, wide_contexts[symbol]]);
                contexts.push(sheet.symbols[symbol].context);
            }
        });

        let mut distances = vec![0; DISTANCE_CODES << DISTANCE_BITS];
        let tables = distances.chunks_mut(1 << DISTANCE_BITS);
        for (table, codes) in tables.zip(codes::distance_codes(sheet)) {
            for (bucket, code) in (0..DISTANCE_BUCKETS).zip(codes) {
                let bits = code.bits + bucket_start(bucket).1;
                huffman::fill(table, code, (bucket as u16) << 8 | bits as u16);
            }
        }

        Self {
            classes: class_table(sheet).into(),
            groups: groups.into_flattened().into(),
            places: places.into_flattened().into(),
            contexts: contexts.into(),
            pool: pool.into(),
            distances: distances.into(),
            limits: vec![longest_code, sheet.classes() as u32].into(),
        }
    }

    pub fn longest_code(&self) -> u32 {
        self.limits[0]
    }

    pub fn class_count(&self) -> usize {
        self.limits[1] as usize
    }

    /// By class and the next bits.
    #[inline(always)]
    pub fn groups(&self) -> &[Groups] {
        self.groups.as_chunks().0
    }

    #[inline(always)]
    pub fn places(&self) -> &[MoveAndContext] {
        self.places.as_chunks().0
    }

    /// A group of this symbol alone, which takes no bits.
    pub fn own_group(&self, entry: SymbolEntry) -> Group {
        let code = entry.code_in_class();
        let next_bits = (u64::from(code.value) << GROUP_BITS >> code.bits) as usize;
        ((self.groups()[entry.class()][next_bits] >> 8) + code.value as i32) << 8
    }
}

/// Enters a class in a context's slots.
#[inline]
pub fn fill_classes(slots: &mut ClassSlots, class: usize, code: Code) {
    let slot = |value: u32| CLASS_SLOT[(value << (CLASS_BITS - code.bits)) as usize].into();
    slots[slot(code.value)..slot(code.value + 1)].fill((class as u16) << 6 | code.bits as u16);
}

fn class_table(sheet: &FullSheet) -> Vec<u16> {
    let mut table = vec![0; MAX_CONTEXTS * CLASS_SLOTS];
    for (row, codes) in table.as_chunks_mut().0.iter_mut().zip(codes::class_codes(sheet)) {
        codes.into_iter().enumerate().for_each(|(class, code)| fill_classes(row, class, code));
    }
    table
}
