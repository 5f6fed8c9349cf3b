//! The tree that ranks are spelled along.

use std::collections::BTreeMap;
use std::ops::Range;

use super::slots::rank_of;

/// The threshold of each range that is split, by its start and end.
type Thresholds = BTreeMap<(usize, usize), usize>;

pub struct Tree {
    thresholds: Thresholds,
    counts: [usize; 256],
    spelled: usize,
}

impl Tree {
    pub fn new(primer: &[u8]) -> Self {
        let mut counts = [0; 256];
        primer[32..].iter().for_each(|&byte| counts[rank_of(byte)] += 1);
        Self::of_counts(counts.map(|count| count / 16))
    }

    pub fn of_counts(counts: [usize; 256]) -> Self {
        let mut tree = Self { thresholds: Thresholds::new(), counts, spelled: 0 };
        tree.thresholds = tree.make();
        tree
    }

    pub fn threshold(&self, range: &Range<usize>) -> usize {
        self.thresholds[&(range.start, range.end)]
    }

    pub fn count(&mut self, rank: usize) {
        self.counts[rank] += 1;
        self.spelled += 1;
        if self.spelled.is_multiple_of(16_384) {
            let new = self.make();
            if 8 * self.cost(&new) < 7 * self.cost(&self.thresholds) {
                self.thresholds = new;
            }
            self.counts = self.counts.map(|count| count / 2);
        }
    }

    fn weight(&self, start: usize, end: usize) -> usize {
        self.counts[start..end].iter().map(|count| count + 1).sum()
    }

    fn make(&self) -> Thresholds {
        let (mut thresholds, mut ranges) = (Thresholds::new(), vec![(0, 256)]);
        while let Some((start, end)) = ranges.pop() {
            let difference = |&at: &usize| self.weight(start, at).abs_diff(self.weight(at, end));
            if let Some(threshold) = (start + 1..end).min_by_key(difference) {
                thresholds.insert((start, end), threshold);
                ranges.extend([(start, threshold), (threshold, end)]);
            }
        }
        thresholds
    }

    /// A rank's depth is the number of split ranges that it is in.
    fn cost(&self, thresholds: &Thresholds) -> usize {
        thresholds.keys().map(|&(start, end)| self.weight(start, end)).sum()
    }
}
