//! Method 7's weights, and the probability that they give a decision.

use std::sync::LazyLock;

use super::code::squash;
use super::tree::Tree;

const OTHER_INPUTS: usize = 11;

pub struct Weights {
    pub tree: Tree,
    scores: &'static [u8],
    /// By g, input and state. One that no row can have is empty.
    vectors: [Vec<Vec<&'static [u8]>>; 2],
    nodes: &'static [u8],
}

fn number(bytes: &[u8], index: usize) -> u16 {
    u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])
}

impl Weights {
    pub fn for_tables(tables: usize) -> &'static Self {
        static BOTH: LazyLock<[Weights; 2]> = LazyLock::new(|| {
            [
                Weights::read(include_bytes!("../../../../models/one-table.weights"), 24),
                Weights::read(include_bytes!("../../../../models/two-tables.weights"), 36),
            ]
        });
        &BOTH[tables - 1]
    }

    fn read(mut file: &'static [u8], rows: usize) -> Self {
        let mut take = |bytes: usize| file.split_off(..bytes).unwrap();
        let counts = take(512);
        let tree = Tree::of_counts(std::array::from_fn(|rank| number(counts, rank).into()));
        let scores = take(256 * (rows + 1));
        let mut input = |number: usize| {
            let is_stored = |state: usize| number >= rows || state / 16 + state % 16 <= 15;
            (0..256).map(|state| take(if is_stored(state) { 32 } else { 0 })).collect()
        };
        let vectors = [(); 2].map(|()| (0..rows + OTHER_INPUTS).map(&mut input).collect());
        assert_eq!(file.len(), 512 * 64);
        Self { tree, scores, vectors, nodes: file }
    }

    /// The longest match comes after the rows.
    pub fn score(&self, row: usize, state: usize) -> u8 {
        self.scores[256 * row + state]
    }

    pub fn probability(&self, node: usize, states: &[usize]) -> i64 {
        let mut sums = [0; 32];
        for (input, &state) in self.vectors[node / 256].iter().zip(states) {
            sums.iter_mut()
                .zip(input[state])
                .for_each(|(sum, &weight)| *sum += i64::from(weight as i8));
        }
        let term = |j: usize| {
            let (a, b) = (4 * sums[j], 256 + 4 * sums[16 + j]);
            let [s, t] = [j, 16 + j].map(|at| i64::from(number(self.nodes, 32 * node + at) as i16));
            i64::from((((a * s + 16_384) >> 15) + t) as i16) * b.max(0)
        };
        squash(i64::from((0..16).map(term).sum::<i64>() as i32) >> 7)
    }
}
