//! Predicts a block's header from the counts of its symbols.

use std::io::{self, BufRead};

use super::block::{FEW_ZEROS, FIRST_DISTANCE, FIRST_LENGTH, MANY_ZEROS, MAX_CODE_BITS, REPEAT};
use super::block::{Header, RUN_SYMBOLS, Run, SYMBOLS};
use super::corrections::{apply_changes, invalid, read_byte, read_number};
use super::corrections::{write_changes, write_number};

const MAX_RUN_BITS: usize = 7;
/// The bits of a header's style. With none, it is zlib's.
const IS_SORTED: u8 = 1;
const JOINS_RUNS: u8 = 2;
const SPELLS_RUNS: u8 = 4;

type Counts = [u32; SYMBOLS];

/// A Huffman tree. Its first nodes are the symbols.
struct Tree {
    weights: Vec<u32>,
    heights: Vec<u32>,
    parents: Vec<usize>,
    /// Every node that is in use, in the order in which they were joined. The root is last.
    order: Vec<usize>,
}

impl Tree {
    fn new(counts: &[u32]) -> Self {
        let (heights, parents) = (vec![0; counts.len()], vec![0; counts.len()]);
        Self { weights: counts.into(), heights, parents, order: Vec::new() }
    }

    fn join(&mut self, one: usize, other: usize) -> usize {
        let node = self.weights.len();
        self.weights.push(self.weights[one] + self.weights[other]);
        self.heights.push(self.heights[one].max(self.heights[other]) + 1);
        self.parents.push(0);
        (self.parents[one], self.parents[other]) = (node, node);
        self.order.extend([one, other]);
        node
    }

    fn sift_down(&self, heap: &mut [usize], mut at: usize) {
        let key = |node: usize| (self.weights[node], self.heights[node]);
        while let mut child = 2 * at + 1
            && child < heap.len()
        {
            child +=
                usize::from(child + 1 < heap.len() && key(heap[child + 1]) <= key(heap[child]));
            if key(heap[at]) <= key(heap[child]) {
                return;
            }
            heap.swap(at, child);
            at = child;
        }
    }

    /// Ties fall as zlib's binary heap lets them.
    fn by_heap(counts: &[u32]) -> Self {
        let mut tree = Self::new(counts);
        let mut heap: Vec<usize> = (0..counts.len()).filter(|&it| counts[it] > 0).collect();
        while heap.len() < 2 {
            let added = heap.last().map_or(0, |&only| if only < 2 { only + 1 } else { 0 });
            tree.weights[added] = 1;
            heap.push(added);
        }
        (0..heap.len() / 2).rev().for_each(|at| tree.sift_down(&mut heap, at));
        while heap.len() > 1 {
            let least = heap.swap_remove(0);
            tree.sift_down(&mut heap, 0);
            heap[0] = tree.join(least, heap[0]);
            tree.sift_down(&mut heap, 0);
        }
        tree.order.push(heap[0]);
        tree
    }

    /// From a queue of sorted symbols and one of inner nodes, as in miniz.
    fn by_queues(counts: &[u32]) -> Self {
        let mut tree = Self::new(counts);
        let mut symbols: Vec<usize> = (0..counts.len()).filter(|&it| counts[it] > 0).collect();
        symbols.sort_by_key(|&symbol| counts[symbol]);
        let (joins, mut inner) = (symbols.len().saturating_sub(1), counts.len());
        let mut symbols = symbols.into_iter().peekable();
        let mut take = |tree: &Self| {
            let is_next = |&it: &usize| tree.weights.get(inner).is_none_or(|&w| counts[it] <= w);
            symbols.next_if(is_next).unwrap_or_else(|| {
                inner += 1;
                inner - 1
            })
        };
        for _ in 0..joins {
            let (one, other) = (take(&tree), take(&tree));
            tree.join(one, other);
        }
        if counts.iter().any(|&count| count > 0) {
            let root = take(&tree);
            tree.order.push(root);
        }
        tree
    }
}

fn code_lengths(counts: &[u32], style: u8, most_bits: usize, lengths: &mut [u8]) {
    let is_sorted = style & IS_SORTED != 0;
    let tree = if is_sorted { Tree::by_queues(counts) } else { Tree::by_heap(counts) };
    let mut depths = vec![0; tree.weights.len()];
    for &node in tree.order.iter().rev().skip(1) {
        depths[node] = depths[tree.parents[node]] + 1;
    }
    let symbols = || tree.order.iter().copied().filter(|&node| node < counts.len());
    let mut per_length = [0usize; MAX_CODE_BITS + 1];
    for symbol in symbols() {
        lengths[symbol] = depths[symbol].clamp(1, most_bits) as u8;
        per_length[usize::from(lengths[symbol])] += 1;
    }
    let room: usize = (1..=most_bits).map(|len| per_length[len] << (most_bits - len)).sum();
    let excess = room.saturating_sub(1 << most_bits);
    for _ in 0..excess {
        let len = (1..most_bits).rfind(|&len| per_length[len] > 0).expect("the symbols fit");
        per_length[len] -= 1;
        per_length[len + 1] += 2;
        per_length[most_bits] -= 1;
    }
    if excess > 0 {
        let dealt = (1..=most_bits).rev().flat_map(|len| std::iter::repeat_n(len, per_length[len]));
        symbols().zip(dealt).for_each(|(symbol, len)| lengths[symbol] = len as u8);
    }
}

/// Each run is as long as it can be.
fn push_runs(lengths: &[u8], runs: &mut Vec<Run>) {
    for equal in lengths.chunk_by(|one, next| one == next) {
        let (len, mut left) = (equal[0], equal.len());
        while left > 0 {
            let (symbol, count) = match (len, left) {
                (0, 11..) => (MANY_ZEROS, left.min(138)),
                (0, 3..) => (FEW_ZEROS, left),
                (_, 3..) if left < equal.len() => (REPEAT, left.min(6)),
                _ => (len, 1),
            };
            runs.push(Run { symbol, count: count as u8 });
            left -= count;
        }
    }
}

/// Has a say after each stage of the prediction, so that an error does not spread to the next.
trait Corrector {
    fn values(&mut self, values: &mut [u8], most: u8, of: fn(&Header) -> &[u8]) -> io::Result<()>;
    fn runs(&mut self) -> io::Result<Vec<Run>>;
}

fn predict(counts: &Counts, style: u8, corrector: &mut impl Corrector) -> io::Result<Header> {
    let mut lengths = [0; SYMBOLS];
    for part in [0..FIRST_DISTANCE, FIRST_DISTANCE..SYMBOLS] {
        code_lengths(&counts[part.clone()], style, MAX_CODE_BITS, &mut lengths[part]);
    }
    corrector.values(&mut lengths, MAX_CODE_BITS as u8, |header| &header.lengths)?;

    let (literals, distances) = lengths.split_at(FIRST_DISTANCE);
    let last_used = |lengths: &[u8]| lengths.iter().rposition(|&len| len > 0).unwrap_or(0) as u8;
    let mut sent = [last_used(&literals[FIRST_LENGTH - 1..]), last_used(distances)];
    corrector.values(&mut sent, 31, |header| &header.sent)?;

    let parts = [&literals[..FIRST_LENGTH + usize::from(sent[0])], &distances[..=sent[1].into()]];
    let mut runs = Vec::new();
    if style & SPELLS_RUNS != 0 {
        runs = corrector.runs()?;
    } else if style & JOINS_RUNS != 0 {
        push_runs(&parts.concat(), &mut runs);
    } else {
        parts.into_iter().for_each(|part| push_runs(part, &mut runs));
    }

    let (mut run_counts, mut run_lengths) = ([0; RUN_SYMBOLS.len()], [0; RUN_SYMBOLS.len()]);
    runs.iter().for_each(|run| run_counts[usize::from(run.symbol)] += 1);
    code_lengths(&run_counts, style, MAX_RUN_BITS, &mut run_lengths);
    corrector.values(&mut run_lengths, MAX_RUN_BITS as u8, |header| &header.run_lengths)?;

    let mut last = [last_used(&RUN_SYMBOLS.map(|symbol| run_lengths[symbol])[3..])];
    corrector.values(&mut last, 15, |header| std::slice::from_ref(&header.run_lengths_sent))?;
    Ok(Header { lengths, sent, runs, run_lengths, run_lengths_sent: last[0] })
}

struct Uncorrected;

impl Corrector for Uncorrected {
    fn values(&mut self, _: &mut [u8], _: u8, _: fn(&Header) -> &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn runs(&mut self) -> io::Result<Vec<Run>> {
        Ok(Vec::new())
    }
}

struct Writing<'a> {
    actual: &'a Header,
    out: Vec<u8>,
}

impl Corrector for Writing<'_> {
    fn values(&mut self, values: &mut [u8], _: u8, of: fn(&Header) -> &[u8]) -> io::Result<()> {
        write_changes(values, of(self.actual), &mut self.out);
        values.copy_from_slice(of(self.actual));
        Ok(())
    }

    fn runs(&mut self) -> io::Result<Vec<Run>> {
        write_number(self.actual.runs.len() as u64, &mut self.out);
        for run in &self.actual.runs {
            self.out.push(run.symbol);
            self.out.extend((run.symbol >= REPEAT).then_some(run.count));
        }
        Ok(self.actual.runs.clone())
    }
}

impl Corrector for &mut dyn BufRead {
    fn values(&mut self, values: &mut [u8], most: u8, _: fn(&Header) -> &[u8]) -> io::Result<()> {
        apply_changes(*self, values, most)
    }

    fn runs(&mut self) -> io::Result<Vec<Run>> {
        let (count, wrong) = (read_number(*self)?, || invalid("a header's run is out of range"));
        if count > SYMBOLS as u64 {
            return Err(wrong());
        }
        let mut read_run = || {
            let symbol = read_byte(*self)?;
            let count = if symbol >= REPEAT { read_byte(*self)? } else { 1 };
            let (least, extra_bits) = Run::shape(symbol);
            let is_valid =
                symbol <= MANY_ZEROS && (least..least + (1 << extra_bits)).contains(&count);
            is_valid.then_some(Run { symbol, count }).ok_or_else(wrong)
        };
        (0..count).map(|_| read_run()).collect()
    }
}

/// The shortest corrections that give `actual`, or none if it is what zlib would write.
pub fn describe(counts: &Counts, actual: &Header) -> io::Result<Option<Vec<u8>>> {
    if predict(counts, 0, &mut Uncorrected)? == *actual {
        return Ok(None);
    }
    let mut ways = Vec::new();
    for builder in [IS_SORTED, 0] {
        for style in [JOINS_RUNS, 0, SPELLS_RUNS].map(|runs| builder | runs) {
            let mut writing = Writing { actual, out: vec![style] };
            if predict(counts, style, &mut writing)? == *actual {
                ways.push(writing.out);
                break;
            }
        }
    }
    Ok(ways.into_iter().min_by_key(Vec::len))
}

pub fn rebuild(counts: &Counts, corrections: Option<&mut dyn BufRead>) -> io::Result<Header> {
    let Some(mut input) = corrections else { return predict(counts, 0, &mut Uncorrected) };
    match read_byte(input)? {
        style if style <= SPELLS_RUNS | IS_SORTED => predict(counts, style, &mut input),
        _ => Err(invalid("a header's style is unknown")),
    }
}
