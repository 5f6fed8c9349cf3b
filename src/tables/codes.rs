//! The codes that follow from a full sheet's counts. Every rule here is part of the format.
//!
//! A symbol's code has three parts: its class given the context, its group given the class, and
//! its place in the group. A group holds 2^k symbols of about the same count, so that a decoder
//! needs one small table for a class of any size.

use crate::huffman::{self, Code};
use crate::sheet::FullSheet;
use crate::symbol::Symbol;

pub const CLASS_BITS: u32 = 11;
pub const GROUP_BITS: u32 = 5;
pub const DISTANCE_BITS: u32 = 9;

/// A group of several symbols weighs at most this fraction of its class. Every group but the last
/// then weighs over half of that, so there are at most 32.
const GROUP_SHARE: u64 = 16;

pub struct Group {
    pub class: u8,
    pub code: Code,
    pub place_bits: u32,
    /// Only a class's last group may have fewer symbols than places.
    pub symbols: Vec<Symbol>,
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

/// The groups of every class.
pub fn groups(sheet: &FullSheet) -> Vec<Group> {
    let mut members = vec![Vec::new(); sheet.classes()];
    for (symbol, entry) in sheet.symbols.iter().enumerate() {
        members[usize::from(entry.class)].push(symbol as Symbol);
    }
    let classes = members.iter().enumerate();
    classes.flat_map(|(class, members)| groups_of_class(sheet, class as u8, members)).collect()
}

fn groups_of_class(sheet: &FullSheet, class: u8, members: &[Symbol]) -> Vec<Group> {
    let count = |&symbol: &Symbol| sheet.symbols[usize::from(symbol)].count;
    let weights = huffman::weights(&members.iter().map(count).collect::<Vec<_>>());
    let order = huffman::ranking(&weights);
    let mut sums = vec![0];
    for &index in &order {
        sums.push(sums[sums.len() - 1] + weights[index as usize]);
    }
    let (end, total) = (order.len(), sums[order.len()]);
    let weight = |start: usize, size: usize| sums[end.min(start + size)] - sums[start];

    let (mut groups, mut group_weights, mut start) = (Vec::new(), Vec::new(), 0);
    while start < end {
        let mut size = 1;
        while start + size < end && weight(start, 2 * size) * GROUP_SHARE <= total {
            size *= 2;
        }
        let symbols = order[start..].iter().take(size).map(|&index| members[index as usize]);
        let (code, place_bits) = (Code::default(), size.ilog2());
        groups.push(Group { class, code, place_bits, symbols: symbols.collect() });
        group_weights.push(weight(start, size));
        start += size;
    }
    for (group, code) in groups.iter_mut().zip(codes(&group_weights, GROUP_BITS)) {
        group.code = code;
    }
    groups
}
