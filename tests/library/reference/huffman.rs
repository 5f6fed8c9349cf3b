//! Canonical Huffman codes: made from counts, and read bit by bit.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::input::Bits;

pub struct Code {
    /// The document's `n[b]`, from b = 0.
    per_length: Vec<usize>,
    symbols_by_rank: Vec<usize>,
}

impl Code {
    /// `counts` must have 1 to 2^`limit` items.
    pub fn new(counts: &[u64], limit: usize) -> Self {
        let weights = weights(counts);
        let floor = weights.iter().sum::<u64>() >> limit;
        let weights: Vec<u64> = weights.iter().map(|&weight| weight.max(floor)).collect();

        let mut per_length = vec![0; limit + 1];
        for depth in leaf_depths(&weights) {
            per_length[depth.min(limit)] += 1;
        }
        while is_overfull(&per_length) {
            let length = (0..limit).rfind(|&length| per_length[length] > 0).expect("symbols fit");
            per_length[length] -= 1;
            per_length[length + 1] += 2;
            per_length[limit] -= 1;
        }

        let lengths = (0..=limit).flat_map(|length| vec![length; per_length[length]]);
        let mut dealt: Vec<(usize, usize)> = lengths.zip(ranking(&weights)).collect();
        dealt.sort();
        Self { per_length, symbols_by_rank: dealt.iter().map(|&(_, symbol)| symbol).collect() }
    }

    /// A code that is sent as its lengths.
    pub fn from_lengths(lengths: &[usize], limit: usize) -> Option<Self> {
        let mut listed: Vec<(usize, usize)> =
            lengths.iter().copied().zip(0..).filter(|&(length, _)| length > 0).collect();
        listed.sort();
        if let [(1, symbol)] = listed[..] {
            return Some(Self { per_length: vec![1], symbols_by_rank: vec![symbol] });
        }
        let (mut per_length, mut space) = (vec![0; limit + 1], 0);
        for &(length, _) in &listed {
            *per_length.get_mut(length)? += 1;
            space += 1 << (limit - length);
        }
        let symbols_by_rank = listed.iter().map(|&(_, symbol)| symbol).collect();
        (space == 1 << limit).then_some(Self { per_length, symbols_by_rank })
    }

    /// The symbol's index in the list of counts.
    pub fn read(&self, bits: &mut Bits) -> Option<usize> {
        Some(self.symbols_by_rank[read_rank(&self.per_length, bits)?])
    }
}

pub fn read_rank(per_length: &[usize], bits: &mut Bits) -> Option<usize> {
    let (mut code, mut base, mut offset) = (0, 0, 0);
    for &count in per_length {
        if code - base < count {
            return Some(offset + code - base);
        }
        code = 2 * code + bits.read(1)?;
        base = 2 * (base + count);
        offset += count;
    }
    None
}

/// Whether there are more codes than their lengths have room for.
pub fn is_overfull(per_length: &[usize]) -> bool {
    let used = per_length.iter().fold(0, |used, &count| 2 * used + count as u64);
    used > 1 << (per_length.len() - 1)
}

pub fn weights(counts: &[u64]) -> Vec<u64> {
    let largest = counts.iter().copied().max().unwrap_or(0);
    let shift = 32u32.saturating_sub(largest.leading_zeros());
    counts.iter().map(|count| (count >> shift).max(1)).collect()
}

pub fn ranking(weights: &[u64]) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..weights.len()).collect();
    indices.sort_by_key(|&index| (Reverse(weights[index]), index));
    indices
}

fn leaf_depths(weights: &[u64]) -> Vec<usize> {
    // Nodes are numbered leaves first and then by age, which is how ties are broken.
    let mut lightest: BinaryHeap<_> = weights.iter().copied().zip(0..).map(Reverse).collect();
    let mut joined = Vec::new();
    while let (Some(Reverse(left)), Some(Reverse(right))) = (lightest.pop(), lightest.pop()) {
        let parent = weights.len() + joined.len();
        lightest.push(Reverse((left.0 + right.0, parent)));
        joined.push((parent, left.1, right.1));
    }

    let mut depths = vec![0; weights.len() + joined.len()];
    for &(parent, left, right) in joined.iter().rev() {
        depths[left] = depths[parent] + 1;
        depths[right] = depths[parent] + 1;
    }
    depths.truncate(weights.len());
    depths
}
