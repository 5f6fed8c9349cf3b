//! The codes that follow from a full sheet's counts. Every rule here is part of the format.
//!
//! A symbol's code has three parts: its class given the context, its group given the class, and
//! its place in the group. A group holds 2^k symbols of about the same count, so that a decoder
//! needs one small table for a class of any size.

use crate::coding::huffman::{self, Code};
use crate::sheet::FullSheet;
use crate::sheet::symbol::Symbol;

pub const CLASS_BITS: u32 = 11;
pub const GROUP_BITS: u32 = 5;
pub const DISTANCE_BITS: u32 = 9;

/// A group of several symbols weighs at most this fraction of its class. Every group but the last
/// then weighs over half of that, so there are at most 32.
const GROUP_SHARE: u64 = 16;

pub struct Group<'a> {
    pub class: u8,
    pub code: Code,
    pub place_bits: u32,
    /// Only a class's last group may have fewer symbols than places.
    pub symbols: &'a [Symbol],
}

fn codes(counts: &[u64], limit: u32) -> Vec<Code> {
    huffman::codes(&huffman::code_lengths(counts, limit))
}

/// For each context, the code of each class.
pub fn class_codes(sheet: &FullSheet) -> impl Iterator<Item = Vec<Code>> {
    sheet.contexts.iter().map(|row| codes(row, CLASS_BITS))
}

/// For each distance code, the code of each bucket.
pub fn distance_codes(sheet: &FullSheet) -> impl Iterator<Item = Vec<Code>> {
    sheet.distances.iter().map(|row| codes(row, DISTANCE_BITS))
}

/// Visits the groups of every class.
pub fn for_each_group(sheet: &FullSheet, mut visit: impl FnMut(Group<'_>)) {
    let mut sizes = vec![0; sheet.classes()];
    sheet.symbols.iter().for_each(|entry| sizes[usize::from(entry.class)] += 1);
    let mut members: Vec<Vec<Symbol>> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (symbol, entry) in sheet.symbols.iter().enumerate() {
        members[usize::from(entry.class)].push(symbol as Symbol);
    }
    for (class, members) in (0..=u8::MAX).zip(members) {
        let counts = members.iter().map(|&symbol| sheet.symbols[usize::from(symbol)].count);
        let weights = huffman::weights(&counts.collect::<Vec<_>>());
        let order = huffman::ranking(&weights);
        let (sizes, group_weights) = cut(order.iter().map(|&index| weights[index as usize]));
        let ranked: Vec<Symbol> = order.iter().map(|&index| members[index as usize]).collect();
        let mut rest = &ranked[..];
        for (size, code) in sizes.into_iter().zip(codes(&group_weights, GROUP_BITS)) {
            let symbols;
            (symbols, rest) = rest.split_at(size.min(rest.len()));
            visit(Group { class, code, place_bits: size.ilog2(), symbols });
        }
    }
}

/// The sizes and the weights of the groups that ranked weights are cut into.
fn cut(weights: impl ExactSizeIterator<Item = u64>) -> (Vec<usize>, Vec<u64>) {
    let (end, mut total) = (weights.len(), 0);
    let add = |weight| {
        total += weight;
        total
    };
    let sums: Vec<u64> = [0].into_iter().chain(weights).map(add).collect();
    let weight = |start: usize, size: usize| sums[end.min(start + size)] - sums[start];
    let mut groups = (Vec::with_capacity(1 << GROUP_BITS), Vec::with_capacity(1 << GROUP_BITS));
    let mut start = 0;
    while start < end {
        let mut size = 1;
        while start + size < end && weight(start, 2 * size) * GROUP_SHARE <= total {
            size *= 2;
        }
        groups.extend([(size, weight(start, size))]);
        start += size;
    }
    groups
}
