//! Predicts and writes the header of a DEFLATE block, from docs/originals-format.md and RFC 1951 alone.

use std::collections::VecDeque;

use super::fields::{Fields, require};

const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

#[derive(Default)]
pub struct Bits(Vec<u8>);

impl Bits {
    pub fn put(&mut self, value: usize, count: usize) {
        self.0.extend((0..count).map(|bit| (value >> bit & 1) as u8));
    }

    pub fn put_code(&mut self, code: usize, length: usize) {
        (0..length).rev().for_each(|bit| self.put(code >> bit, 1));
    }

    pub fn pad(&mut self, padding: usize) {
        self.put(padding, self.0.len().wrapping_neg() % 8);
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.chunks(8).map(|bits| bits.iter().rfold(0, |byte, bit| byte << 1 | bit)).collect()
    }
}

pub fn codes(lengths: &[usize]) -> Vec<usize> {
    let (mut codes, mut next) = (vec![0; lengths.len()], 0);
    for length in 1..=15 {
        for symbol in (0..lengths.len()).filter(|&symbol| lengths[symbol] == length) {
            (codes[symbol], next) = (next, next + 1);
        }
        next *= 2;
    }
    codes
}

#[derive(Clone)]
struct Node {
    /// The weight and the height.
    key: (usize, usize),
    symbols: Vec<usize>,
}

/// What the joins have done to the symbols.
struct Joins {
    depths: Vec<usize>,
    order: Vec<usize>,
}

impl Joins {
    fn join(&mut self, one: Node, other: Node) -> Node {
        self.order.extend([&one, &other].iter().filter(|it| it.key.1 == 0).map(|it| it.symbols[0]));
        let symbols = [one.symbols, other.symbols].concat();
        symbols.iter().for_each(|&symbol| self.depths[symbol] += 1);
        Node { key: (one.key.0 + other.key.0, one.key.1.max(other.key.1) + 1), symbols }
    }
}

fn sift(heap: &mut [Node], at: usize) {
    let takes_second = heap.get(2 * at + 2).is_some_and(|it| it.key <= heap[2 * at + 1].key);
    let child = 2 * at + 1 + usize::from(takes_second);
    if heap.get(child).is_some_and(|child| heap[at].key > child.key) {
        heap.swap(at, child);
        sift(heap, child);
    }
}

fn code_lengths(counts: &[usize], style: u64, limit: usize) -> Vec<usize> {
    let leaf = |symbol, weight| Node { key: (weight, 0), symbols: vec![symbol] };
    let used = counts.iter().enumerate().filter(|it| *it.1 > 0);
    let mut nodes: Vec<Node> = used.map(|(symbol, &count)| leaf(symbol, count)).collect();
    let mut joins = Joins { depths: vec![0; counts.len()], order: Vec::new() };
    if style & 1 == 0 {
        while nodes.len() < 2 {
            let last = nodes.last().map(|node| node.symbols[0]);
            nodes.push(leaf(last.filter(|&last| last < 2).map_or(0, |last| last + 1), 1));
        }
        (0..nodes.len() / 2).rev().for_each(|at| sift(&mut nodes, at));
        while nodes.len() >= 2 {
            let taken = nodes.swap_remove(0);
            sift(&mut nodes, 0);
            nodes[0] = joins.join(taken, nodes[0].clone());
            sift(&mut nodes, 0);
        }
    } else {
        nodes.sort_by_key(|node| (node.key.0, node.symbols[0]));
        let (mut symbols, mut parents) = (VecDeque::from(nodes), VecDeque::<Node>::new());
        while symbols.len() + parents.len() >= 2 {
            let [one, other] = [(); 2].map(|()| match (symbols.front(), parents.front()) {
                (Some(symbol), Some(parent)) if parent.key.0 < symbol.key.0 => parents.pop_front(),
                _ => symbols.pop_front().or_else(|| parents.pop_front()),
            });
            parents.push_back(joins.join(one.unwrap(), other.unwrap()));
        }
        joins.order.extend(symbols.iter().map(|only| only.symbols[0]));
    }
    let (mut lengths, mut numbers) = (vec![0; counts.len()], vec![0; limit + 1]);
    for &symbol in &joins.order {
        lengths[symbol] = joins.depths[symbol].clamp(1, limit);
        numbers[lengths[symbol]] += 1;
    }
    let sum: usize = joins.order.iter().map(|&symbol| 1 << (limit - lengths[symbol])).sum();
    if sum > 1 << limit {
        for _ in 1 << limit..sum {
            let length = numbers[..limit].iter().rposition(|&number| number > 0).unwrap();
            numbers[length] -= 1;
            numbers[length + 1] += 2;
            numbers[limit] -= 1;
        }
        let dealt = (1..=limit).rev().flat_map(|length| [length].repeat(numbers[length]));
        joins.order.iter().zip(dealt).for_each(|(&symbol, length)| lengths[symbol] = length);
    }
    lengths
}

/// Each is a symbol, and how many lengths it stands for.
fn runs(lengths: &[usize]) -> Vec<(usize, usize)> {
    let mut runs = Vec::new();
    for stretch in lengths.chunk_by(|one, next| one == next) {
        let (length, mut left) = (stretch[0], stretch.len());
        while left > 0 {
            runs.push(match (length, left) {
                (0, 11..) => (18, left.min(138)),
                (0, 3..) => (17, left),
                (1.., 3..) if left != stretch.len() => (16, left.min(6)),
                _ => (length, 1),
            });
            left -= runs[runs.len() - 1].1;
        }
    }
    runs
}

fn change(values: &mut [usize], changes: &mut Option<&mut Fields>) -> Option<()> {
    let (Some(changes), mut passed) = (changes, 0) else { return Some(()) };
    while let count @ 1.. = changes.varint()? as usize {
        passed += count;
        let value = values.get_mut(passed - 1)?;
        *value = (*value + changes.fixed(1)? as usize) % 256;
    }
    Some(())
}

/// Returns the 320 code lengths.
pub fn write_header(
    counts: &[usize],
    mut changes: Option<&mut Fields>,
    bits: &mut Bits,
) -> Option<Vec<usize>> {
    let style = changes.as_mut().map_or(Some(0), |changes| changes.fixed(1))?;
    require(style <= 5)?;
    let mut lengths =
        [&counts[..288], &counts[288..]].map(|it| code_lengths(it, style, 15)).concat();
    change(&mut lengths, &mut changes)?;

    let beyond = |lengths: &[usize], least: usize| {
        lengths
            .iter()
            .rposition(|&length| length > 0)
            .map_or(0, |it| (it + 1).saturating_sub(least))
    };
    let mut sent = [beyond(&lengths[..288], 257), beyond(&lengths[288..], 1)];
    change(&mut sent, &mut changes)?;

    let parts = [&lengths[..257 + sent[0]], &lengths[288..][..1 + sent[1]]];
    let mut spelled = if style & 2 == 0 { parts.map(runs).concat() } else { runs(&parts.concat()) };
    if let Some(changes) = changes.as_mut().filter(|_| style & 4 != 0) {
        spelled.clear();
        for _ in 0..changes.varint()? {
            let symbol = changes.fixed(1)? as usize;
            spelled.push((symbol, if symbol < 16 { 1 } else { changes.fixed(1)? as usize }));
        }
    }

    let run_counts: Vec<_> =
        (0..19).map(|it| spelled.iter().filter(|run| run.0 == it).count()).collect();
    let mut run_lengths = code_lengths(&run_counts, style, 7);
    change(&mut run_lengths, &mut changes)?;

    let in_order = ORDER.map(|symbol| run_lengths[symbol]);
    let mut last = [beyond(&in_order, 4)];
    change(&mut last, &mut changes)?;

    [(sent[0], 5), (sent[1], 5), (last[0], 4)].into_iter().for_each(|it| bits.put(it.0, it.1));
    in_order[..4 + last[0]].iter().for_each(|&length| bits.put(length, 3));
    let run_codes = codes(&run_lengths);
    for (symbol, count) in spelled {
        bits.put_code(run_codes[symbol], run_lengths[symbol]);
        if let Some(index) = symbol.checked_sub(16) {
            bits.put(count - [3, 3, 11][index], [2, 3, 7][index]);
        }
    }
    Some(lengths)
}
