//! The tables that give each symbol and distance its code, and so its price.

use super::{Automaton, Table, codes, sized};
use crate::coding::huffman::Code;
use crate::sheet::FullSheet;
use crate::sheet::symbol::{
    DISTANCE_BUCKETS, DISTANCE_CODES, FIRST_CONTEXT, MAX_CLASSES, MAX_CONTEXTS, MAX_COPY, MIN_COPY,
    REPEAT_BUCKET, Symbol, distance_bucket, distance_code,
};

#[derive(Clone)]
pub struct EncodeTables {
    pub automaton: Automaton,
    /// By symbol: what [`SymbolEntry`] reads.
    pub symbols: Table<u64>,
    /// By context and class: `code << 4 | bits`.
    pub classes: Table<u16>,
    /// By distance code and bucket, likewise.
    pub distances: Table<u16>,
}

fn pack(code: &Code) -> u16 {
    (code.value << 4 | code.bits) as u16
}

#[inline(always)]
fn unpack(entry: u16) -> Code {
    Code { value: u32::from(entry >> 4), bits: u32::from(entry & 15) }
}

impl EncodeTables {
    pub fn new(sheet: &FullSheet) -> Self {
        let mut classes = vec![0; MAX_CONTEXTS * MAX_CLASSES];
        for (row, codes) in classes.chunks_mut(MAX_CLASSES).zip(codes::class_codes(sheet)) {
            row.iter_mut().zip(&codes).for_each(|(entry, code)| *entry = pack(code));
        }

        let mut symbols = vec![0; sheet.symbols.len()];
        let lengths: Vec<usize> =
            (MIN_COPY..=MAX_COPY).chain(sheet.tokens.iter().map(<[u8]>::len)).collect();
        codes::for_each_group(sheet, |group| {
            let bits = (group.code.bits + group.place_bits) as u8;
            for (value, &symbol) in (group.code.value << group.place_bits..).zip(group.symbols) {
                let symbol = usize::from(symbol);
                let fields =
                    [bits, group.class, sheet.symbols[symbol].context, lengths[symbol] as u8];
                symbols[symbol] = u64::from(value) << 32 | u64::from(u32::from_le_bytes(fields));
            }
        });

        let distances: Vec<u16> =
            codes::distance_codes(sheet).flatten().map(|code| pack(&code)).collect();
        let coder =
            Coder { symbols: &symbols, classes: sized(&classes), distances: sized(&distances) };
        let bits = |symbol| coder.symbol_code(FIRST_CONTEXT, coder.entry(symbol)).bits as u8;
        Self {
            automaton: Automaton::new(&sheet.tokens, bits),
            symbols: symbols.into(),
            classes: classes.into(),
            distances: distances.into(),
        }
    }

    #[inline(always)]
    pub fn coder(&self) -> Coder<'_> {
        Coder {
            symbols: &self.symbols,
            classes: sized(&self.classes),
            distances: sized(&self.distances),
        }
    }
}

/// All that an encoder knows of one symbol.
#[derive(Clone, Copy)]
pub struct SymbolEntry(u64);

impl SymbolEntry {
    #[inline(always)]
    fn code_in_class(self) -> Code {
        Code { value: (self.0 >> 32) as u32, bits: u32::from(self.0 as u8) }
    }

    #[inline(always)]
    fn class(self) -> usize {
        usize::from((self.0 >> 8) as u8)
    }

    #[inline(always)]
    pub fn next_context(self) -> u8 {
        (self.0 >> 16) as u8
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
}

impl Coder<'_> {
    #[inline(always)]
    pub fn entry(&self, symbol: Symbol) -> SymbolEntry {
        SymbolEntry(self.symbols[usize::from(symbol)])
    }

    /// A symbol's whole code. It has at most 11 + 5 + 16 bits.
    #[inline(always)]
    pub fn symbol_code(&self, context: u8, entry: SymbolEntry) -> Code {
        let row = usize::from(context) % MAX_CONTEXTS * MAX_CLASSES;
        let (class, rest) = (unpack(self.classes[row + entry.class()]), entry.code_in_class());
        Code { value: class.value << rest.bits | rest.value, bits: class.bits + rest.bits }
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
        Code { value: code.value << raw_bits | raw, bits: code.bits + raw_bits }
    }
}
