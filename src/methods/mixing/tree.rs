//! The binary decisions that spell a byte. Bytes are ranked so that like ones are neighbours, and
//! each decision asks whether the rank is at least some threshold.

/// Line breaks, what closes, what opens, operators, digits, and letters by their sound.
const FIRST_RANKS: &[u8] =
    b"\x10\n\x11\x12\x13\x14\x15\x16\x17\t ;,)]}>:.([{<=+-*/%&|^!?~\\\"'`#@$_\
    0123456789AEIOUYBCDFGHJKLMNPQRSTVWXZaeiouyhlrnmwstdcpbfgvkjqxz";

const ORDER: ([u8; 256], [u8; 256]) = {
    let (mut bytes, mut ranks, mut is_ranked) = ([0; 256], [0; 256], [false; 256]);
    let (mut rank, mut index) = (0, 0);
    while rank < 256 {
        let listed = FIRST_RANKS.len();
        let byte = if index < listed { FIRST_RANKS[index] as usize } else { index - listed };
        if !is_ranked[byte] {
            (bytes[rank], ranks[byte], is_ranked[byte]) = (byte as u8, rank as u8, true);
            rank += 1;
        }
        index += 1;
    }
    (bytes, ranks)
};

pub static BYTE_OF_RANK: [u8; 256] = ORDER.0;
pub static RANK_OF_BYTE: [u8; 256] = ORDER.1;

/// After this many bytes have been spelled, the tree may be built anew to follow the text.
const REVIEW_AFTER: u32 = 16384;

/// For each rank and for the end, the weight of the ranks below it.
type Weights = [u32; 257];

/// A weight-balanced tree over the ranks. A node is known by its threshold, from 1 to 255.
pub struct Tree {
    pub root: u8,
    /// By node and decision: the next node, or 0 if one rank is left.
    pub children: [[u8; 2]; 256],
}

impl Tree {
    /// The tree for ranks that are spelled this often.
    pub fn for_counts(counts: &[u32; 256]) -> Self {
        Self::new(&weights(counts))
    }

    fn new(below: &Weights) -> Self {
        let mut tree = Self { root: 0, children: [[0; 2]; 256] };
        tree.root = tree.split(0, 256, below);
        tree
    }

    /// The node for the ranks from `start` to before `end`.
    fn split(&mut self, start: usize, end: usize, below: &Weights) -> u8 {
        let imbalance = |&node: &usize| (2 * below[node]).abs_diff(below[start] + below[end]);
        let Some(node) = (start + 1..end).min_by_key(imbalance) else { return 0 };
        self.children[node] = [self.split(start, node, below), self.split(node, end, below)];
        node as u8
    }

    /// How many decisions it takes to spell bytes of these weights.
    fn cost(&self, below: &Weights) -> u64 {
        self.cost_from(self.root.into(), 0, 256, below)
    }

    fn cost_from(&self, node: usize, start: usize, end: usize, below: &Weights) -> u64 {
        if node == 0 {
            return 0;
        }
        let [lower, upper] = self.children[node].map(usize::from);
        u64::from(below[end] - below[start])
            + self.cost_from(lower, start, node, below)
            + self.cost_from(upper, node, end, below)
    }
}

/// A tree, and the counts of the ranks that it has lately spelled.
pub struct Speller {
    pub tree: Tree,
    counts: [u32; 256],
    until_review: u32,
}

fn weights(counts: &[u32; 256]) -> Weights {
    let mut below = [0; 257];
    (0..256).for_each(|rank| below[rank + 1] = below[rank] + counts[rank] + 1);
    below
}

impl Speller {
    pub fn new(primer: &[u8]) -> Self {
        let mut counts = [0; 256];
        primer.iter().for_each(|&byte| counts[usize::from(RANK_OF_BYTE[usize::from(byte)])] += 1);
        let counts = counts.map(|count| count / 16);
        Self { tree: Tree::for_counts(&counts), counts, until_review: REVIEW_AFTER }
    }

    #[inline(always)]
    pub fn count(&mut self, rank: u8) {
        self.counts[usize::from(rank)] += 1;
        self.until_review -= 1;
        if self.until_review == 0 {
            self.review();
        }
    }

    /// A new tree spoils what was learned of the old one's nodes, so it must be clearly quicker.
    #[cold]
    fn review(&mut self) {
        let below = weights(&self.counts);
        let rival = Tree::new(&below);
        if 8 * rival.cost(&below) < 7 * self.tree.cost(&below) {
            self.tree = rival;
        }
        self.counts.iter_mut().for_each(|count| *count /= 2);
        self.until_review = REVIEW_AFTER;
    }
}
