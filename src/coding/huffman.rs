//! Canonical Huffman codes, for every method. How lengths follow from counts is part of the format.

/// The longest code that any method uses.
pub const MAX_BITS: u32 = 24;

/// A code word: the low `bits` of `value`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Code {
    pub value: u32,
    pub bits: u32,
}

impl Code {
    #[inline(always)]
    pub fn followed_by(self, next: Self) -> Self {
        Self { value: self.value << next.bits | next.value, bits: self.bits + next.bits }
    }
}

/// Scales counts to between 1 and 2^32, so that every symbol has a code and sums cannot overflow.
pub fn weights(counts: &[u64]) -> Vec<u64> {
    let largest = counts.iter().copied().max().unwrap_or(0);
    let shift = 32u32.saturating_sub(largest.leading_zeros());
    counts.iter().map(|count| (count >> shift).max(1)).collect()
}

/// The indices of `weights`, heaviest first, and in their own order among equals. There are fewer
/// than 2^24 of them, each below 2^40.
pub fn ranking(weights: &[u64]) -> Vec<u32> {
    // A sheet lists its tokens by count.
    if weights.is_sorted_by(|a, b| a >= b) {
        return (0..weights.len() as u32).collect();
    }
    // Plain numbers sort faster than indices with a key.
    const INDEX_BITS: u32 = 24;
    let key = |(index, weight): (u64, &u64)| !weight << INDEX_BITS | index;
    // Most of a context's weights are at the floor, and so already in their order.
    let lightest = weights.iter().min().map_or(0, |lightest| key((0, lightest)));
    let (mut keys, mut light) = (vec![0; weights.len()], vec![0; weights.len()]);
    let (mut heavy_len, mut light_len) = (0, 0);
    for key in (0..).zip(weights).map(key) {
        (keys[heavy_len], light[light_len]) = (key, key);
        heavy_len += usize::from(key < lightest);
        light_len += usize::from(key >= lightest);
    }
    keys[..heavy_len].sort_unstable();
    let ranked = keys[..heavy_len].iter().chain(&light[..light_len]);
    ranked.map(|&key| key as u32 % (1 << INDEX_BITS)).collect()
}

/// The length of each symbol's code, at most `limit` bits. A lone symbol takes none.
pub fn code_lengths(counts: &[u64], limit: u32) -> Vec<u8> {
    let mut lengths = vec![0; counts.len()];
    if counts.len() < 2 {
        return lengths;
    }
    let mut weights = weights(counts);
    // A rarer symbol takes this share of the code space anyway. Saying so up front lets Huffman's
    // algorithm spread the cost well, and leaves `shorten` little to do.
    let floor = weights.iter().sum::<u64>() >> limit;
    weights.iter_mut().for_each(|weight| *weight = floor.max(*weight));

    let order = ranking(&weights);
    let mut depths: Vec<u64> = order.iter().rev().map(|&index| weights[index as usize]).collect();
    moffat_katajainen(&mut depths);
    let mut per_length = vec![0u32; limit as usize + 1];
    for depth in depths {
        per_length[depth.min(limit.into()) as usize] += 1;
    }
    shorten(&mut per_length);

    let ascending = (0u8..).zip(per_length).flat_map(|(bits, n)| (0..n).map(move |_| bits));
    for (index, bits) in order.into_iter().zip(ascending) {
        lengths[index as usize] = bits;
    }
    lengths
}

/// Turns two or more ascending weights into their depths in a Huffman tree, in place.
fn moffat_katajainen(slots: &mut [u64]) {
    let count = slots.len();
    // Slot `node` takes the weight of the node-th inner node, and later the index of its parent.
    let (mut leaf, mut inner) = (0, 0);
    for node in 0..count - 1 {
        let mut weight = 0;
        for _child in 0..2 {
            if leaf == count || (inner < node && slots[inner] < slots[leaf]) {
                weight += std::mem::replace(&mut slots[inner], node as u64);
                inner += 1;
            } else {
                weight += slots[leaf];
                leaf += 1;
            }
        }
        slots[node] = weight;
    }

    // Parents become depths.
    slots[count - 2] = 0;
    for node in (0..count - 2).rev() {
        slots[node] = slots[slots[node] as usize] + 1;
    }

    // At each depth, the places that inner nodes don't take are leaves.
    let (mut inner_left, mut leaves_left) = (count - 1, count);
    let (mut places, mut depth) = (1, 0);
    while places > 0 {
        let taken = slots[..inner_left].iter().rev().take_while(|&&slot| slot == depth).count();
        inner_left -= taken;
        slots[leaves_left - (places - taken)..leaves_left].fill(depth);
        leaves_left -= places - taken;
        (places, depth) = (2 * taken, depth + 1);
    }
}

/// Makes room for the codes that were cut to the longest length, one place at a time.
fn shorten(per_length: &mut [u32]) {
    let limit = per_length.len() - 1;
    let used: u64 = (0..=limit).map(|bits| u64::from(per_length[bits]) << (limit - bits)).sum();
    for _excess in 1 << limit..used {
        let bits = (0..limit).rfind(|&bits| per_length[bits] > 0).expect("the symbols fit");
        per_length[bits] -= 1;
        per_length[bits + 1] += 2;
        per_length[limit] -= 1;
    }
}

/// How many codes there are of each length, from 0 to [`MAX_BITS`].
pub type Census = [u32; MAX_BITS as usize + 1];

pub fn census(lengths: &[u8]) -> Census {
    let mut census = Census::default();
    lengths.iter().for_each(|&bits| census[usize::from(bits)] += 1);
    census
}

/// The Base vector: the first code of each length.
pub fn bases(census: &Census) -> Census {
    let mut bases = Census::default();
    for bits in 2..bases.len() {
        bases[bits] = (bases[bits - 1] + census[bits - 1]) << 1;
    }
    bases
}

/// The canonical code of each symbol: shorter codes first, then in the symbols' order.
pub fn codes(lengths: &[u8]) -> Vec<Code> {
    let mut next = bases(&census(lengths));
    let code = |&bits: &u8| {
        next[usize::from(bits)] += 1;
        Code { value: next[usize::from(bits)] - 1, bits: bits.into() }
    };
    lengths.iter().map(code).collect()
}

/// Sets each slot of `table`, whose size is a power of two, whose index starts with `code`.
pub fn fill<T: Copy>(table: &mut [T], code: Code, entry: T) {
    let slots = table.len() >> code.bits;
    table[code.value as usize * slots..][..slots].fill(entry);
}

/// Finds a code's rank in canonical order, from the Base and Offset vectors.
pub struct RankDecoder {
    census: Census,
    bases: Census,
    /// The rank of the first code of each length.
    offsets: Census,
    /// The shortest length that a code with these first eight bits can have.
    shortest: [u8; 256],
}

impl RankDecoder {
    /// Gives `None` if the lengths claim more codes than there is room for.
    pub fn new(census: Census) -> Option<Self> {
        let space = |bits: u32| u64::from(census[bits as usize]) << (MAX_BITS - bits);
        if (0..=MAX_BITS).map(space).sum::<u64>() > 1 << MAX_BITS {
            return None;
        }
        let bases = bases(&census);
        let mut offsets = Census::default();
        for bits in 1..offsets.len() {
            offsets[bits] = offsets[bits - 1] + census[bits - 1];
        }
        let end = |bits: usize| (bases[bits] + census[bits]) << (MAX_BITS as usize - bits);
        let mut bits = 1;
        let shortest = std::array::from_fn(|prefix| {
            while bits < MAX_BITS as usize && end(bits) <= (prefix as u32) << (MAX_BITS - 8) {
                bits += 1;
            }
            bits as u8
        });
        Some(Self { census, bases, offsets, shortest })
    }

    /// The rank and the length of the code at the top of `window`.
    #[inline]
    pub fn decode(&self, window: u64) -> Option<(usize, usize)> {
        let shortest = usize::from(self.shortest[(window >> 56) as usize]);
        (shortest..self.census.len()).find_map(|bits| {
            let index = ((window >> (64 - bits)) as u32).wrapping_sub(self.bases[bits]);
            (index < self.census[bits]).then(|| ((self.offsets[bits] + index) as usize, bits))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn worked_example() {
        let lengths = code_lengths(&[9, 5, 1, 1, 1, 1], MAX_BITS);
        assert_eq!(lengths, [1, 2, 4, 4, 4, 4]);
        let show = |code: &Code| format!("{:01$b}", code.value, code.bits as usize);
        let words: Vec<String> = codes(&lengths).iter().map(show).collect();
        assert_eq!(words, ["0", "10", "1100", "1101", "1110", "1111"]);
        let decoder = RankDecoder::new(census(&lengths)).unwrap();
        assert_eq!(decoder.bases[1..=4], [0, 2, 6, 12]);
        assert_eq!(decoder.offsets[1..=4], [0, 1, 2, 2]);
    }

    #[test]
    fn too_many_codes_are_refused() {
        assert!(RankDecoder::new(census(&[1, 1, 2])).is_none());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn lengths_cost_what_a_huffman_tree_costs(counts in prop::collection::vec(1..900u64, 2..200)) {
            let mut heap: BinaryHeap<_> = counts.iter().copied().map(Reverse).collect();
            let mut optimum = 0;
            while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
                optimum += a + b;
                heap.push(Reverse(a + b));
            }
            let lengths = code_lengths(&counts, MAX_BITS);
            let cost: u64 = counts.iter().zip(lengths).map(|(n, bits)| n * u64::from(bits)).sum();
            prop_assert_eq!(cost, optimum);
        }

        #[test]
        fn limited_codes_are_complete_and_decode(
            shifts in prop::collection::vec(0..64u32, 2..=256),
            limit in 8..=MAX_BITS,
        ) {
            let counts: Vec<u64> = shifts.iter().map(|shift| u64::MAX >> shift).collect();
            let lengths = code_lengths(&counts, limit);
            let space: u32 = lengths.iter().map(|&bits| 1 << (limit - u32::from(bits))).sum();
            prop_assert_eq!(space, 1 << limit);
            let decoder = RankDecoder::new(census(&lengths)).unwrap();
            let mut codes = codes(&lengths);
            codes.sort_by_key(|code| code.bits);
            for (rank, code) in codes.into_iter().enumerate() {
                let window = u64::from(code.value) << (64 - code.bits);
                prop_assert_eq!(decoder.decode(window), Some((rank, code.bits as usize)));
            }
        }
    }
}
