//! Chooses each context's shape, and lays the contexts that gain most into a table's lines.

use crate::methods::mixing::counted::table::{
    CHECK_SHIFT, HEADS, LINE_BYTES, Line, MOST_RANKS, VOTES, check_of, line_of,
};

const HEAD_BYTES: usize = 2;

/// A context that is worth keeping.
#[derive(Clone, Copy)]
pub struct Entry {
    pub key: u32,
    pub shape: u8,
    pub ranks: [u8; MOST_RANKS],
    /// The bits that it saves on the sample, for each byte that it takes.
    pub worth: f32,
}

/// The room that a context with this many ranks takes.
pub fn entry_bytes(ranks: usize) -> usize {
    HEAD_BYTES + ranks
}

impl Entry {
    fn len(&self) -> usize {
        usize::from(self.shape) % MOST_RANKS + 1
    }
}

/// What each shape's votes cost, as natural logarithms: each rank's, and last that of other bytes.
pub struct Shapes(Vec<[f32; MOST_RANKS + 1]>);

impl Shapes {
    pub fn new() -> Self {
        let logarithms = |votes: &u64| {
            let votes = votes.to_le_bytes();
            let other = 16 - votes.iter().sum::<u8>();
            std::array::from_fn(|at| libm::logf(f32::from(*votes.get(at).unwrap_or(&other)) / 16.0))
        };
        Self(VOTES.iter().map(logarithms).collect())
    }

    /// The shape under which these weights, heaviest first, and that of other bytes are likeliest.
    pub fn best(&self, weights: impl ExactSizeIterator<Item = f32> + Clone, other: f32) -> u8 {
        let likelihood = |shape: usize| {
            let listed = weights.clone().zip(self.0[shape]).map(|(weight, log)| weight * log);
            (listed.sum::<f32>() + other * self.0[shape][MOST_RANKS], shape as u8)
        };
        let shapes = (weights.len() - 1..VOTES.len()).step_by(MOST_RANKS).map(likelihood);
        shapes.max_by(|a, b| a.0.total_cmp(&b.0)).expect("eight shapes").1
    }
}

/// How many lines hold nearly all of the entries, although lines fill unevenly.
pub fn lines_for(entries: &[Entry]) -> usize {
    let bytes: usize = entries.iter().map(|entry| entry_bytes(entry.len())).sum();
    (bytes + bytes / 3) / LINE_BYTES + 1
}

/// Each line takes its entries from the worthiest down, as far as they fit.
pub fn lay_out(mut entries: Vec<Entry>, count: usize) -> Vec<Line> {
    #[derive(Clone, Copy, Default)]
    struct Fill {
        heads: usize,
        ranks: usize,
    }
    entries.sort_by(|a, b| b.worth.total_cmp(&a.worth));
    let (mut lines, mut fills) = (vec![[0; LINE_BYTES]; count], vec![Fill::default(); count]);
    for entry in entries {
        let (index, check) = (line_of(entry.key, count), check_of(entry.key));
        let (line, fill) = (&mut lines[index], &mut fills[index]);
        let fits = fill.heads < HEADS
            && fill.ranks + MOST_RANKS <= LINE_BYTES
            && HEAD_BYTES * fill.heads + fill.ranks + entry_bytes(entry.len()) <= LINE_BYTES;
        let heads = line.as_chunks_mut().0;
        let has_check = |&head: &[u8; HEAD_BYTES]| u16::from_le_bytes(head) >> CHECK_SHIFT == check;
        if !fits || heads[..fill.heads].iter().any(has_check) {
            continue;
        }
        heads[fill.heads] = (check << CHECK_SHIFT | u16::from(entry.shape)).to_le_bytes();
        for (place, &rank) in
            line.iter_mut().rev().skip(fill.ranks).zip(&entry.ranks[..entry.len()])
        {
            *place = rank;
        }
        *fill = Fill { heads: fill.heads + 1, ranks: fill.ranks + entry.len() };
    }
    lines
}
