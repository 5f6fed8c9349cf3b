//! What each step would cost in the codes that were fitted to an earlier parse of the same text.

use super::alphabet::CLASSES;
use super::distances::{BUCKET, BUCKETS, LINES};
use super::fit::Fitter;
use crate::coding::entropy::log2;
use crate::model::tables::{Coder, SymbolEntry, unpack};
use crate::sheet::symbol::{MAX_CLASSES, MAX_COPY, MIN_COPY, Symbol, WIDE_CONTEXTS, copy_symbol};

/// The price of a bit.
pub const BIT: u32 = 16;

#[derive(Default)]
pub struct Prices {
    /// By context and class.
    classes: Vec<[u16; CLASSES]>,
    /// By symbol: its own class, or else 0.
    own_classes: Vec<u16>,
    /// By context and length.
    copies: Vec<[u16; MAX_COPY + 1]>,
    /// By bucket and line, raw bits included.
    buckets: Vec<[u16; LINES]>,
}

/// What never occurred is not ruled out, as it might pay once it has a code.
fn prices(counts: &[u32]) -> Vec<u16> {
    let all = log2(4 * counts.iter().sum::<u32>() + 64);
    counts.iter().map(|&count| (BIT as f32 * (all - log2(4 * count + 1))) as u16).collect()
}

impl Prices {
    pub fn learn(&mut self, coder: Coder<'_>, fitter: &Fitter) {
        let codes = &fitter.codes;
        self.own_classes.clear();
        self.own_classes.resize(coder.symbols(), 0);
        for (class, &symbol) in (MAX_CLASSES as u16..).zip(&codes.own_symbols) {
            self.own_classes[usize::from(symbol)] = class;
        }
        let own: Vec<_> = fitter.class_counts.iter().map(|counts| prices(counts)).collect();
        self.classes.resize(WIDE_CONTEXTS, [0; CLASSES]);
        for (context, row) in (0..=u8::MAX).zip(&mut self.classes) {
            if let Some(table) = codes.table_of_context[usize::from(context)].checked_sub(1) {
                row[..codes.classes()].copy_from_slice(&own[usize::from(table)]);
                continue;
            }
            for (price, &code) in row.iter_mut().zip(coder.wide_class_codes(context)) {
                *price = (BIT * unpack(code).bits) as u16;
            }
            for (class, &symbol) in (MAX_CLASSES..).zip(&codes.own_symbols) {
                let entry = coder.entry(symbol);
                row[class] = row[entry.class()] + (BIT * entry.code_in_class().bits) as u16;
            }
        }

        self.copies.resize(WIDE_CONTEXTS, [0; MAX_COPY + 1]);
        for context in 0..=u8::MAX {
            for length in MIN_COPY..=MAX_COPY {
                let symbol = copy_symbol(length);
                self.copies[usize::from(context)][length] =
                    self.symbol(context, symbol, coder.entry(symbol)) as u16;
            }
        }

        let own: Vec<_> = fitter.bucket_counts.iter().map(|counts| prices(counts)).collect();
        let of_bucket = |bucket: usize| {
            let raw = (BIT * u32::from(BUCKET[bucket].raw_bits)) as u16;
            codes.table_of_line.map(|table| own[usize::from(table)][bucket] + raw)
        };
        self.buckets = (0..BUCKETS).map(of_bucket).collect();
    }

    #[inline(always)]
    pub fn symbol(&self, context: u8, symbol: Symbol, entry: SymbolEntry) -> u32 {
        let own_class = usize::from(self.own_classes[usize::from(symbol)]);
        let (class, bits) = std::hint::select_unpredictable(
            own_class == 0,
            (entry.class(), entry.code_in_class().bits),
            (own_class, 0),
        );
        u32::from(self.classes[usize::from(context)][class]) + BIT * bits
    }

    /// By length: the price of a copy's symbol.
    #[inline(always)]
    pub fn copies(&self, context: u8) -> &[u16; MAX_COPY + 1] {
        &self.copies[usize::from(context)]
    }

    /// By line: the price of a distance in this bucket.
    #[inline(always)]
    pub fn bucket(&self, bucket: usize) -> &[u16; LINES] {
        &self.buckets[bucket]
    }
}
