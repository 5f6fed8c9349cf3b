//! Builds a segment's Huffman codes from the counts of a parse, and writes the parse in them.

use super::alphabet::{CLASSES, LONG_COPY_RAW_BITS, MAX_OWN_SYMBOLS};
use super::cluster::{Row, cluster};
use super::codes::Codes;
use super::distances::{BUCKET, BUCKETS, DISTANCE_BITS, LINES, Last, line};
use super::lengths::Lengths;
use crate::coding::bits::{BitWriter, gamma};
use crate::coding::entropy::weighted_log;
use crate::coding::huffman::Code;
use crate::methods::scratch;
use crate::methods::tokens::Step;
use crate::methods::tokens::indent::Unit;
use crate::methods::tokens::lanes::{self, Head, MAX_LANES};
use crate::model::tables::{CLASS_BITS, Coder, SymbolEntry, pack, unpack};
use crate::sheet::symbol::{FIRST_CONTEXT, MAX_CLASSES, MAX_COPY, Symbol, WIDE_CONTEXTS};

/// About what it takes to list a symbol, and to give it a length in the codes that have it.
const OWN_SYMBOL_BITS: f32 = 30.0;

/// Codes are looked up this many at a time, in a loop that is short enough to overlap cache misses.
const BATCH: usize = 256;

/// A symbol that the parse has.
#[derive(Clone, Copy, Default)]
struct Seen {
    entry: SymbolEntry,
    count: u32,
    symbol: Symbol,
}

/// A copy's distance, ready to be written.
#[derive(Clone, Copy, Default)]
struct Copy {
    /// The distance, and then its raw bits.
    value: u32,
    length: u16,
    line: u8,
    bucket: u8,
}

/// The codes for the last parse that it was given.
#[derive(Default)]
pub struct Fitter {
    pub codes: Codes,
    /// The counts behind each of the codes.
    pub class_counts: Vec<Vec<u32>>,
    pub bucket_counts: Vec<Vec<u32>>,
    /// By symbol: its count. All 0 between parses.
    counts: Vec<u32>,
    seen: Vec<Seen>,
    /// By symbol, for those in `seen`: its class in the segment's codes, and the context after it.
    roles: Vec<(u16, u8)>,
    copies: Vec<Copy>,
    copy_count: usize,
    /// By context and class. All 0 between parses.
    grid: Vec<u32>,
    /// Room for a list: of the different symbols, and then of the grid's cells in use.
    cells: Vec<u32>,
    rows: Vec<Row>,
    lanes: Vec<u8>,
}

impl Fitter {
    /// Makes at most `most_tables` codes for classes.
    #[inline(always)]
    pub fn fit(&mut self, coder: Coder<'_>, steps: &[Step], most_tables: usize) {
        coder.expect_look_ups(steps.len());
        if most_tables == 0 {
            self.codes = Codes::default();
        } else {
            self.count_symbols(coder, steps);
            let own = self.choose_own_symbols();
            self.fit_classes(coder, steps, &own, most_tables);
        }
        self.fit_distances(steps);
    }

    /// How many different symbols the last parse with codes for classes had.
    pub fn symbols(&self) -> usize {
        self.seen.len()
    }

    #[inline(always)]
    fn count_symbols(&mut self, coder: Coder<'_>, steps: &[Step]) {
        let counts = scratch(&mut self.counts, coder.symbols());
        let (symbols, mut distinct) = (scratch(&mut self.cells, steps.len() + 1), 0);
        for step in steps {
            let count = &mut counts[usize::from(step.symbol)];
            symbols[distinct] = step.symbol.into();
            distinct += usize::from(*count == 0);
            *count += 1;
        }
        let roles = scratch(&mut self.roles, coder.symbols());
        self.seen.clear();
        self.seen.extend(symbols[..distinct].iter().map(|&index| {
            let (symbol, count) = (index as Symbol, std::mem::take(&mut counts[index as usize]));
            let entry = coder.entry(symbol);
            roles[index as usize] = (entry.class() as u16, entry.wide_context());
            Seen { entry, count, symbol }
        }));
    }

    /// Takes a symbol out of its class where it is far commoner than the model expects.
    #[inline(always)]
    fn choose_own_symbols(&mut self) -> Vec<SymbolEntry> {
        let mut class_counts = [0; MAX_CLASSES];
        self.seen.iter().for_each(|seen| class_counts[seen.entry.class()] += seen.count);
        let (mut common, mut len) = (vec![0; self.seen.len()], 0);
        for (number, seen) in (0..).zip(&self.seen) {
            common[len] = u64::from(!seen.count) << 16 | number;
            let bits = seen.count * seen.entry.code_in_class().bits;
            len += usize::from(bits > OWN_SYMBOL_BITS as u32);
        }
        common.truncate(len);
        common.sort_unstable();
        let mut chosen = Vec::new();
        for number in common.into_iter().map(|key| usize::from(key as u16)) {
            let Seen { entry, count, .. } = self.seen[number];
            let in_class = &mut class_counts[entry.class()];
            let to_tell_apart =
                weighted_log(*in_class) - weighted_log(count) - weighted_log(*in_class - count);
            // Contexts already tell much of a class's symbols apart.
            let saved = (count * entry.code_in_class().bits) as f32 - 0.7 * to_tell_apart;
            if saved > OWN_SYMBOL_BITS && chosen.len() < MAX_OWN_SYMBOLS {
                *in_class -= count;
                chosen.push(number);
            }
        }
        chosen.sort_unstable_by_key(|&number| self.seen[number].symbol);
        for (class, &number) in (MAX_CLASSES as u16..).zip(&chosen) {
            self.roles[usize::from(self.seen[number].symbol)].0 = class;
        }
        self.codes.own_symbols = chosen.iter().map(|&number| self.seen[number].symbol).collect();
        chosen.iter().map(|&number| self.seen[number].entry).collect()
    }

    #[inline(always)]
    fn fit_classes(
        &mut self,
        coder: Coder<'_>,
        steps: &[Step],
        own: &[SymbolEntry],
        most_tables: usize,
    ) {
        let classes = self.codes.classes();
        let grid = scratch(&mut self.grid, WIDE_CONTEXTS * classes);
        let (cells, mut cell_count) = (scratch(&mut self.cells, steps.len() + 1), 0);
        let roles = &self.roles[..];
        for lane in lanes::ranges(steps.len(), MAX_LANES) {
            let mut context = usize::from(FIRST_CONTEXT);
            for step in &steps[lane] {
                let (class, next_context) = roles[usize::from(step.symbol)];
                let count = &mut grid[context * classes + usize::from(class)];
                cells[cell_count] = (context as u32) << 16 | u32::from(class);
                cell_count += usize::from(*count == 0);
                *count += 1;
                context = next_context.into();
            }
        }
        let rows = emptied(&mut self.rows, WIDE_CONTEXTS, 0.0);
        for &cell in &cells[..cell_count] {
            let (context, class) = (cell as usize >> 16, usize::from(cell as u16));
            let count = std::mem::take(&mut grid[context * classes + class]);
            let models = coder.wide_class_codes(context as u8);
            let bits = match class.checked_sub(MAX_CLASSES).map(|index| own[index]) {
                Some(entry) => unpack(models[entry.class()]).bits + entry.code_in_class().bits,
                None => unpack(models[class]).bits,
            };
            rows[context].cells.push((class as u16, count));
            rows[context].standing_bits += (count * bits) as f32;
        }
        self.class_counts = cluster(rows, classes, most_tables, &mut self.codes.table_of_context);
        self.codes.class_tables =
            self.class_counts.iter().map(|counts| Lengths::new(counts, CLASS_BITS)).collect();
    }

    #[inline(always)]
    fn fit_distances(&mut self, steps: &[Step]) {
        let (mut grid, mut last) = ([[0; BUCKETS]; LINES], Last::default());
        let (copies, mut count) = (scratch(&mut self.copies, steps.len()), 0);
        for step in steps {
            copies[count] = Copy { value: step.distance, length: step.length, ..Copy::default() };
            count += usize::from(step.is_copy());
        }
        self.copy_count = count;
        for copy in &mut copies[..count] {
            let Copy { length, value: distance, .. } = *copy;
            let line = line(length.into());
            let (bucket, raw) = last.code(distance);
            grid[line][bucket] += 1;
            *copy = Copy { value: raw.value, length, line: line as u8, bucket: bucket as u8 };
            last = last.after(bucket, distance);
        }
        let rows = emptied(&mut self.rows, LINES, f32::INFINITY);
        for (row, counts) in rows.iter_mut().zip(grid) {
            row.cells.extend((0..).zip(counts).filter(|&(_, count)| count > 0));
        }
        self.bucket_counts = cluster(rows, BUCKETS, LINES, &mut self.codes.table_of_line);
        self.codes.table_of_line.iter_mut().for_each(|table| *table = table.saturating_sub(1));
        if self.bucket_counts.is_empty() {
            self.bucket_counts.push(vec![0; BUCKETS]);
        }
        self.codes.bucket_tables =
            self.bucket_counts.iter().map(|counts| Lengths::new(counts, DISTANCE_BITS)).collect();
    }

    /// Gives `put` the codes of the symbols that were fitted, and says how many bits each lane has.
    #[inline(always)]
    pub fn symbol_codes(
        &self,
        coder: Coder<'_>,
        steps: &[Step],
        put: impl FnMut(&[Code]),
    ) -> [usize; MAX_LANES] {
        if self.codes.class_tables.is_empty() {
            return in_lanes(
                steps,
                put,
                #[inline(always)]
                |context, symbol| {
                    let entry = coder.entry(symbol);
                    (coder.symbol_code(context, entry), entry.next_context())
                },
            );
        }
        let own = packed::<CLASSES>(&self.codes.class_tables);
        let tables: [(&[u16], bool); WIDE_CONTEXTS] =
            std::array::from_fn(|context| match self.codes.table_of_context[context] {
                0 => (&coder.wide_class_codes(context as u8)[..], false),
                table => (&own[usize::from(table) - 1][..], true),
            });
        let roles = &self.roles[..];
        in_lanes(
            steps,
            put,
            #[inline(always)]
            |context, symbol| {
                let (entry, (class, _)) = (coder.entry(symbol), roles[usize::from(symbol)]);
                let (table, is_own) = tables[usize::from(context)];
                let (class, rest) = std::hint::select_unpredictable(
                    is_own & (usize::from(class) >= MAX_CLASSES),
                    (class.into(), Code::default()),
                    (entry.class(), entry.code_in_class()),
                );
                (unpack(table[class]).followed_by(rest), entry.wide_context())
            },
        )
    }

    /// Gives `put` the code of each distance. That of what a long copy adds to its length follows it.
    #[inline(always)]
    pub fn distance_codes(&self, mut put: impl FnMut(&[Code])) {
        let tables = packed::<BUCKETS>(&self.codes.bucket_tables);
        let tables = self.codes.table_of_line.map(|table| &tables[usize::from(table)]);
        let mut codes = [Code::default(); 2 * BATCH];
        for batch in self.copies[..self.copy_count].chunks(BATCH) {
            let mut count = 0;
            for &Copy { value, length, line, bucket } in batch {
                let raw = Code { value, bits: BUCKET[usize::from(bucket)].raw_bits.into() };
                codes[count] =
                    unpack(tables[usize::from(line)][usize::from(bucket)]).followed_by(raw);
                count += 1;
                if let Some(added) = u32::from(length).checked_sub(MAX_COPY as u32) {
                    let raw =
                        Code { value: added % (1 << LONG_COPY_RAW_BITS), bits: LONG_COPY_RAW_BITS };
                    codes[count] = gamma((added >> LONG_COPY_RAW_BITS) + 1).followed_by(raw);
                    count += 1;
                }
            }
            put(&codes[..count]);
        }
    }

    /// Appends a segment's bit string.
    #[inline(always)]
    pub fn write(&mut self, coder: Coder<'_>, steps: &[Step], unit: Unit, output: &mut Vec<u8>) {
        let (mut lanes, symbols) = (std::mem::take(&mut self.lanes), steps.len());
        lanes.clear();
        let mut writer = BitWriter::new(&mut lanes, 32 * symbols);
        let lane_bits = self.symbol_codes(
            coder,
            steps,
            #[inline(always)]
            |codes| writer.write_codes(codes),
        );
        let bits = lane_bits.iter().sum();

        let most_bits = self.codes.most_bits() + Head::MOST_BITS + bits + 64 * self.copy_count;
        let mut writer = BitWriter::new(output, most_bits);
        self.codes.write(&mut writer);
        Head { unit, symbols, lanes: lanes::lane_count(symbols, MAX_LANES), lane_bits }
            .write(&mut writer);
        writer.append(&lanes, bits);
        self.distance_codes(
            #[inline(always)]
            |codes| writer.write_codes(codes),
        );
        writer.finish();
        self.lanes = lanes;
    }
}

/// `code_of` gives a symbol's code in a context, and the next context.
#[inline(always)]
fn in_lanes(
    steps: &[Step],
    mut put: impl FnMut(&[Code]),
    code_of: impl Fn(u8, Symbol) -> (Code, u8),
) -> [usize; MAX_LANES] {
    let (mut lane_bits, mut codes) = ([0; MAX_LANES], [Code::default(); BATCH]);
    for (lane, bits) in lanes::ranges(steps.len(), MAX_LANES).zip(&mut lane_bits) {
        let (mut context, mut sum) = (FIRST_CONTEXT, 0);
        for batch in steps[lane].chunks(BATCH) {
            for (step, code) in batch.iter().zip(&mut codes) {
                (*code, context) = code_of(context, step.symbol);
                sum += code.bits as usize;
            }
            put(&codes[..batch.len()]);
        }
        *bits = sum;
    }
    lane_bits
}

fn emptied(rows: &mut Vec<Row>, count: usize, standing_bits: f32) -> &mut [Row] {
    rows.resize_with(rows.len().max(count), Row::default);
    for row in &mut rows[..count] {
        row.cells.clear();
        row.standing_bits = standing_bits;
    }
    &mut rows[..count]
}

fn packed<const N: usize>(tables: &[Lengths]) -> Vec<[u16; N]> {
    let mut packed = vec![[0; N]; tables.len()];
    for (table, lengths) in packed.iter_mut().zip(tables) {
        lengths.for_each_code(|symbol, code| table[symbol] = pack(&code));
    }
    packed
}
