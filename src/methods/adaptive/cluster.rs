//! Clusters a segment's contexts. Those with similar counts share one Huffman code for classes, and
//! those that would not gain keep the model's.

use crate::coding::entropy::weighted_log_of_float as weighted_log;

/// What it takes to write a code: for each of its symbols, and beside them.
const SYMBOL_BITS: f32 = 5.0;
const TABLE_BITS: f32 = 16.0;
/// What it takes to name a context's code.
const CHOICE_BITS: f32 = 5.0;

/// What follows one context.
#[derive(Default)]
pub struct Row {
    /// Symbols and their counts.
    pub cells: Vec<(u16, u32)>,
    /// The cost without a code that is sent.
    pub standing_bits: f32,
}

impl Row {
    fn total(&self) -> u32 {
        self.cells.iter().map(|&(_, count)| count).sum()
    }
}

/// This many codes are tried for a row at once, in vectors.
const BANK: usize = 8;

/// How often something occurs in each code of a bank, and that count's [`weighted_log`].
#[derive(Clone, Copy, Default)]
struct Tally {
    counts: [f32; BANK],
    logs: [f32; BANK],
}

impl Tally {
    /// How much each of the logs would grow.
    #[inline(always)]
    fn growth(&self, added: u32) -> [f32; BANK] {
        let mut growth = [0.0; BANK];
        for (index, growth) in growth.iter_mut().enumerate() {
            *growth = weighted_log(self.counts[index] + added as f32) - self.logs[index];
        }
        growth
    }

    #[inline(always)]
    fn add(&mut self, index: usize, added: u32) {
        self.counts[index] += added as f32;
        self.logs[index] = weighted_log(self.counts[index]);
    }
}

struct Bank {
    symbols: Vec<Tally>,
    total: Tally,
}

impl Bank {
    /// What it costs to code a row with each code too.
    #[inline(always)]
    fn added_bits(&self, row: &Row, total: u32) -> [f32; BANK] {
        let mut bits = self.total.growth(total);
        for &(symbol, count) in &row.cells {
            let held = &self.symbols[usize::from(symbol)];
            let growth = held.growth(count);
            for (index, bits) in bits.iter_mut().enumerate() {
                *bits += if held.counts[index] == 0.0 { SYMBOL_BITS } else { 0.0 } - growth[index];
            }
        }
        bits
    }
}

/// The counts of at most `most` codes over `symbols`. Sets each row's code, counted from 1, or 0.
#[inline(always)]
pub fn cluster(
    rows: &[Row],
    symbols: usize,
    most: usize,
    table_of_row: &mut [u8],
) -> Vec<Vec<u32>> {
    let mut order: Vec<(u32, usize)> = rows.iter().map(Row::total).zip(0..).collect();
    order.retain(|&(total, _)| total > 0);
    order.sort_unstable_by(|a, b| b.cmp(a));
    table_of_row.fill(0);
    let (mut banks, mut tables) = (Vec::new(), Vec::<Vec<u32>>::new());
    for (total, index) in order {
        // The last that is tried is empty, as long as there may be one more.
        let (row, tried) = (&rows[index], most.min(tables.len() + 1));
        banks.resize_with(tried.div_ceil(BANK), || Bank {
            symbols: vec![Tally::default(); symbols],
            total: Tally::default(),
        });
        let (mut best, mut least) = (None, row.standing_bits);
        for (first, bank) in (0..).step_by(BANK).zip(&banks) {
            for (number, bits) in (first..tried).zip(bank.added_bits(row, total)) {
                let bits =
                    bits + CHOICE_BITS + if number == tables.len() { TABLE_BITS } else { 0.0 };
                if bits < least {
                    (best, least) = (Some(number), bits);
                }
            }
        }
        let Some(best) = best else { continue };
        if best == tables.len() {
            tables.push(vec![0; symbols]);
        }
        let (bank, table) = (&mut banks[best / BANK], &mut tables[best]);
        for &(symbol, count) in &row.cells {
            bank.symbols[usize::from(symbol)].add(best % BANK, count);
            table[usize::from(symbol)] += count;
        }
        bank.total.add(best % BANK, total);
        table_of_row[index] = best as u8 + 1;
    }
    tables
}
