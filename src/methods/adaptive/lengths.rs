//! The lengths of a segment's Huffman codes, and how they are written.

use crate::coding::bits::{BitReader, BitWriter, top, width};
use crate::coding::huffman::{self, Census, Code};
use crate::model::tables::{CLASS_BITS, SHARED_SLOT_BITS};

/// Lengths are written in a code of their own: for a run of zeros by its power of two, and for
/// each other length.
const RUNS: usize = 10;
const ITEMS: usize = RUNS + CLASS_BITS as usize;
const ITEM_LIMIT: u32 = 7;

/// One code. A lone symbol is listed with length 1, and takes no bits.
#[derive(Default)]
pub struct Lengths {
    /// Each symbol that has a code, in ascending order, and its length.
    listed: Vec<(u16, u8)>,
    census: Census,
}

impl Lengths {
    pub fn new(counts: &[u32], limit: u32) -> Self {
        let (mut symbols, mut weights, mut used) =
            (vec![0; counts.len()], vec![0; counts.len()], 0);
        for (symbol, &count) in (0..).zip(counts) {
            (symbols[used], weights[used]) = (symbol, count.into());
            used += usize::from(count > 0);
        }
        // A code must have some symbol.
        weights.truncate(used.max(1));
        loop {
            let (mut code, found) = (Self::default(), huffman::code_lengths(&weights, limit));
            symbols.iter().zip(&found).for_each(|(&symbol, &bits)| code.push(symbol, bits.max(1)));
            if limit < CLASS_BITS || code.fits_class_slots() {
                return code;
            }
            let is_long = |&index: &u32| u32::from(found[index as usize]) > SHARED_SLOT_BITS;
            let short_weight = weights.iter().sum::<u64>().div_ceil(1 << SHARED_SLOT_BITS);
            for index in huffman::ranking(&weights).into_iter().filter(is_long).take(16) {
                weights[index as usize] = short_weight.max(weights[index as usize] + 1);
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, symbol: u16, bits: u8) {
        self.listed.push((symbol, bits));
        self.census[usize::from(bits)] += 1;
    }

    /// How many values of [`CLASS_BITS`] start with a code of these lengths.
    fn space(&self, lengths: std::ops::RangeInclusive<u32>) -> u32 {
        lengths.map(|bits| self.census[bits as usize] << (CLASS_BITS - bits)).sum()
    }

    /// Whether any bits start with a code, and none is longer than `limit`.
    pub fn is_whole(&self, limit: u32) -> bool {
        let space = self.space(1..=limit);
        matches!(self.listed[..], [(_, 1)])
            || space == 1 << CLASS_BITS && space == self.space(1..=CLASS_BITS)
    }

    /// A decoder's table has a slot of its own for only a quarter of the values.
    pub fn fits_class_slots(&self) -> bool {
        self.space(SHARED_SLOT_BITS + 1..=CLASS_BITS) <= 1 << (CLASS_BITS - 2)
    }

    pub fn symbols(&self) -> impl ExactSizeIterator<Item = usize> {
        self.listed.iter().map(|&(symbol, _)| symbol.into())
    }

    #[inline(always)]
    pub fn for_each_code(&self, mut visit: impl FnMut(usize, Code)) {
        let (mut next, is_lone) = (huffman::bases(&self.census), self.listed.len() == 1);
        for &(symbol, bits) in &self.listed {
            let value = &mut next[usize::from(bits)];
            visit(
                symbol.into(),
                Code { value: *value, bits: u32::from(bits) - u32::from(is_lone) },
            );
            *value += 1;
        }
    }
}

/// Writes codes, each with the size of its alphabet, which is below 2 to the power of [`RUNS`].
pub fn write<'a>(writer: &mut BitWriter<'_>, codes: impl Iterator<Item = (&'a Lengths, usize)>) {
    let (mut items, mut counts) = (Vec::new(), [0; ITEMS]);
    let mut add = |item: usize, raw: Code| {
        items.push((item, raw));
        counts[item] += 1;
    };
    for (code, alphabet) in codes {
        let mut next = 0;
        for (symbol, length) in code.listed.iter().copied().chain([(alphabet as u16, 0)]) {
            if let Some(bits) = (symbol - next).checked_ilog2() {
                add(bits as usize, Code { value: u32::from(symbol - next) - (1 << bits), bits });
            }
            if length > 0 {
                add(RUNS - 1 + usize::from(length), Code::default());
            }
            next = symbol + 1;
        }
    }
    let (own, mut lengths, mut codes) =
        (Lengths::new(&counts, ITEM_LIMIT), [0; ITEMS], [Code::default(); ITEMS]);
    own.listed.iter().for_each(|&(item, bits)| lengths[usize::from(item)] = bits);
    lengths.iter().for_each(|&bits| writer.write(bits.into(), width(ITEM_LIMIT as usize)));
    own.for_each_code(|item, code| codes[item] = code);
    items.into_iter().for_each(|(item, raw)| writer.write_code(codes[item].followed_by(raw)));
}

/// Reads what [`write`] wrote. The codes may not be whole.
#[inline(always)]
pub fn read<'a>(
    reader: &mut BitReader<'_>,
    codes: impl Iterator<Item = (&'a mut Lengths, usize)>,
) -> Option<()> {
    let mut own = Lengths::default();
    for item in 0..ITEMS as u16 {
        if let bits @ 1.. = reader.read(width(ITEM_LIMIT as usize)) {
            own.push(item, bits as u8);
        }
    }
    own.is_whole(ITEM_LIMIT).then_some(())?;
    // By the next bits: how many of them are the item's, how many of those are raw, and the length.
    let mut table = [[0; 3]; 1 << ITEM_LIMIT];
    own.for_each_code(|item, code| {
        let [raw_bits, length] = if item < RUNS { [item, 0] } else { [0, item + 1 - RUNS] };
        huffman::fill(
            &mut table,
            code,
            [code.bits as u8 + raw_bits as u8, raw_bits as u8, length as u8],
        );
    });
    for (code, alphabet) in codes {
        code.listed.resize(alphabet, (0, 0));
        code.census = Census::default();
        let (mut symbol, mut used, mut rest) = (0, 0, reader.peek());
        while symbol < alphabet {
            let ([bits, raw_bits, length], window) =
                (table[top(rest, ITEM_LIMIT) as usize], reader.peek());
            code.listed[used] = (symbol as u16, length);
            used += usize::from(length > 0);
            code.census[usize::from(length)] += 1;
            symbol += 1 << raw_bits | top(window, bits.into()) as usize & ((1 << raw_bits) - 1);
            reader.skip(bits.into());
            rest = window << bits;
        }
        code.listed.truncate(used);
        (symbol == alphabet).then_some(())?;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::alphabet::CLASSES;
    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn any_counts_give_a_code_that_a_decoder_takes(
            shifts in prop::collection::vec(0..20u32, 1..=CLASSES),
            spread in 1..20u32,
        ) {
            let counts: Vec<u32> = shifts.iter().map(|shift| 1 << (shift % spread)).collect();
            let code = Lengths::new(&counts, CLASS_BITS);
            prop_assert!(code.is_whole(CLASS_BITS) && code.fits_class_slots());
            prop_assert_eq!(code.symbols().len(), counts.len());
        }
    }
}
