//! Decides which contexts share a code, and which are better off with the code that they have.

use crate::coding::entropy::weighted_log;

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

struct Table {
    counts: Vec<u32>,
    total: u32,
}

impl Table {
    /// What it costs to code a row with this table too.
    #[inline(always)]
    fn added_bits(&self, row: &Row, total: u32) -> f32 {
        let mut bits = weighted_log(self.total + total) - weighted_log(self.total);
        for &(symbol, count) in &row.cells {
            let held = self.counts[usize::from(symbol)];
            let sent = if held == 0 { SYMBOL_BITS } else { 0.0 };
            bits += weighted_log(held) - weighted_log(held + count) + sent;
        }
        bits + CHOICE_BITS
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
    let empty = || Table { counts: vec![0; symbols], total: 0 };
    // The last table is empty, as long as there may be one more.
    let mut tables = vec![empty()];
    for (total, index) in order {
        let row = &rows[index];
        let (mut best, mut least) = (None, row.standing_bits);
        for (number, table) in tables.iter().enumerate() {
            let bits =
                table.added_bits(row, total) + if table.total == 0 { TABLE_BITS } else { 0.0 };
            if bits < least {
                (best, least) = (Some(number), bits);
            }
        }
        let Some(best) = best else { continue };
        if tables[best].total == 0 && tables.len() < most {
            tables.push(empty());
        }
        let table = &mut tables[best];
        row.cells.iter().for_each(|&(symbol, count)| table.counts[usize::from(symbol)] += count);
        table.total += total;
        table_of_row[index] = best as u8 + 1;
    }
    tables.into_iter().filter(|table| table.total > 0).map(|table| table.counts).collect()
}
