//! The tables that give each symbol and distance its code, and so its price.

use super::{Automaton, Table, codes, sized};
use crate::coding::cache::warm;
use crate::coding::huffman::Code;
use crate::sheet::FullSheet;
use crate::sheet::symbol::{
    DISTANCE_BUCKETS, DISTANCE_CODES, FIRST_CONTEXT, MAX_CLASSES, MAX_CONTEXTS, MAX_COPY, MIN_COPY,
    REPEAT_BUCKET, Symbol, WIDE_CONTEXTS, distance_bucket, distance_code,
};

#[derive(Clone)]
pub struct EncodeTables {
    pub automaton: Automaton,
    pub codes: CodeTables,
}

/// What a parse needs, borrowed.
#[derive(Clone, Copy)]
pub struct Encoding<'a> {
    pub automaton: &'a Automaton,
    pub coder: Coder<'a>,
}

impl<'a> From<&'a EncodeTables> for Encoding<'a> {
    fn from(tables: &'a EncodeTables) -> Self {
        Self { automaton: &tables.automaton, coder: tables.coder() }
    }
}

impl EncodeTables {
    pub fn new(sheet: &FullSheet) -> Self {
        let codes = CodeTables::new(sheet);
        Self { automaton: codes.automaton(sheet, |_| true), codes }
    }

    #[inline(always)]
    pub fn coder(&self) -> Coder<'_> {
        self.codes.coder()
    }
}

#[derive(Clone)]
pub struct CodeTables {
    /// By symbol: what [`SymbolEntry`] reads.
    pub symbols: Table<u64>,
    /// By context and class: `code << 4 | bits`.
    pub classes: Table<u16>,
    /// By distance code and bucket, likewise.
    pub distances: Table<u16>,
    /// By wide context: the sheet's context.
    pub narrow_contexts: Table<u8>,
}

pub fn pack(code: &Code) -> u16 {
    (code.value << 4 | code.bits) as u16
}

#[inline(always)]
pub fn unpack(entry: u16) -> Code {
    Code { value: u32::from(entry >> 4), bits: u32::from(entry & 15) }
}

impl CodeTables {
    pub fn new(sheet: &FullSheet) -> Self {
        let mut classes = vec![0; MAX_CONTEXTS * MAX_CLASSES];
        for (row, codes) in classes.chunks_mut(MAX_CLASSES).zip(codes::class_codes(sheet)) {
            row.iter_mut().zip(&codes).for_each(|(entry, code)| *entry = pack(code));
        }

        let (wide_contexts, narrow_contexts) = sheet.wide_contexts();
        let mut symbols = vec![0; sheet.symbols.len()];
        let lengths = (MIN_COPY..=MAX_COPY).chain(sheet.tokens.iter().map(<[u8]>::len));
        let lengths: Vec<u8> = lengths.map(|length| length as u8).collect();
        codes::for_each_group(sheet, |group| {
            let bits = (group.code.bits + group.place_bits) as u8;
            for (value, &symbol) in (group.code.value << group.place_bits..).zip(group.symbols) {
                let symbol = usize::from(symbol);
                let fields = [bits, group.class, sheet.symbols[symbol].context, lengths[symbol]];
                let rest = value << 8 | u32::from(wide_contexts[symbol]);
                symbols[symbol] = u64::from(rest) << 32 | u64::from(u32::from_le_bytes(fields));
            }
        });

        let distances: Vec<u16> =
            codes::distance_codes(sheet).flatten().map(|code| pack(&code)).collect();
        Self {
            symbols: symbols.into(),
            classes: classes.into(),
            distances: distances.into(),
            narrow_contexts: narrow_contexts.into(),
        }
    }

    /// `is_kept` must hold of every single byte.
    pub fn automaton(&self, sheet: &FullSheet, is_kept: impl Fn(&[u8]) -> bool) -> Automaton {
        let coder = self.coder();
        let bits = |symbol| coder.symbol_code(FIRST_CONTEXT, coder.entry(symbol)).bits as u8;
        Automaton::new(sheet.tokens.iter().enumerate().filter(|(_, token)| is_kept(token)), bits)
    }

    #[inline(always)]
    pub fn coder(&self) -> Coder<'_> {
        Coder {
            symbols: &self.symbols,
            classes: sized(&self.classes),
            distances: sized(&self.distances),
            narrow_contexts: sized(&self.narrow_contexts),
        }
    }
}

/// All that an encoder knows of one symbol.
#[derive(Clone, Copy, Default)]
pub struct SymbolEntry(u64);

impl SymbolEntry {
    #[inline(always)]
    pub fn code_in_class(self) -> Code {
        Code { value: (self.0 >> 40) as u32, bits: u32::from(self.0 as u8) }
    }

    #[inline(always)]
    pub fn class(self) -> usize {
        usize::from((self.0 >> 8) as u8)
    }

    #[inline(always)]
    pub fn next_context(self) -> u8 {
        (self.0 >> 16) as u8
    }

    /// The next context in the adaptive method.
    #[inline(always)]
    pub fn wide_context(self) -> u8 {
        (self.0 >> 32) as u8
    }

    /// How many bytes the symbol stands for.
    #[inline(always)]
    pub fn length(self) -> usize {
        usize::from((self.0 >> 24) as u8)
    }
}

/// The code tables, borrowed in the form that hot loops want.
#[derive(Clone, Copy)]
pub struct Coder<'a> {
    symbols: &'a [u64],
    classes: &'a [u16; MAX_CONTEXTS * MAX_CLASSES],
    distances: &'a [u16; DISTANCE_CODES * DISTANCE_BUCKETS],
    narrow_contexts: &'a [u8; WIDE_CONTEXTS],
}

impl<'a> Coder<'a> {
    /// Gets the tables ready for this many look-ups, if they are enough for that to pay.
    #[inline(always)]
    pub fn expect_look_ups(&self, count: usize) {
        if 2 * count > self.symbols.len() {
            warm(self.symbols);
            warm(self.classes);
        }
    }

    /// How many symbols there are.
    pub fn symbols(&self) -> usize {
        self.symbols.len()
    }

    /// The sheet's context that stands in for a wide one.
    #[inline(always)]
    pub fn narrow_context(&self, wide: u8) -> u8 {
        self.narrow_contexts[usize::from(wide)] % MAX_CONTEXTS as u8
    }

    /// By class: its code after a wide context, packed.
    #[inline(always)]
    pub fn wide_class_codes(&self, wide: u8) -> &'a [u16; MAX_CLASSES] {
        &self.classes.as_chunks().0[usize::from(self.narrow_context(wide))]
    }

    #[inline(always)]
    pub fn entry(&self, symbol: Symbol) -> SymbolEntry {
        SymbolEntry(self.symbols[usize::from(symbol)])
    }

    /// A symbol's whole code. It has at most 11 + 5 + 16 bits.
    #[inline(always)]
    pub fn symbol_code(&self, context: u8, entry: SymbolEntry) -> Code {
        let row = usize::from(context) % MAX_CONTEXTS * MAX_CLASSES;
        unpack(self.classes[row + entry.class()]).followed_by(entry.code_in_class())
    }

    /// A distance's whole code, raw bits included. It has at most 9 + 21 bits.
    #[inline(always)]
    pub fn distance_code(&self, stage: usize, length: usize, distance: u32, last: u32) -> Code {
        let (bucket, raw_bits) = std::hint::select_unpredictable(
            distance == last,
            (REPEAT_BUCKET, 0),
            distance_bucket(distance),
        );
        let code = unpack(self.distances[distance_code(stage, length) * DISTANCE_BUCKETS + bucket]);
        let raw = distance & ((1 << raw_bits) - 1);
        code.followed_by(Code { value: raw, bits: raw_bits })
    }
}
