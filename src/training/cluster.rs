//! Sorts symbols into classes by what comes before them, and into contexts by what comes after:
//! k-means under KL divergence, on the columns and the rows of the pair counts in turn.

use rayon::prelude::*;

use super::counts::{Pair, count_contexts};
use super::draft::{Draft, Entry};
use crate::sheet::symbol::{COPY_SYMBOLS, FIRST_CONTEXT, Symbol};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Class,
    Context,
}

impl Side {
    fn other(self) -> Self {
        if self == Self::Class { Self::Context } else { Self::Class }
    }

    fn of(self, entry: &Entry) -> usize {
        usize::from(if self == Self::Class { entry.class } else { entry.context })
    }

    fn set(self, entry: &mut Entry, cluster: usize) {
        *(if self == Self::Class { &mut entry.class } else { &mut entry.context }) = cluster as u8;
    }

    /// The clusters that symbols may join.
    fn first_open(self) -> usize {
        if self == Self::Class { 0 } else { usize::from(FIRST_CONTEXT) + 1 }
    }

    /// Symbols that start alike, or end alike, stand in for one that was seen too seldom to tell.
    fn family(self, symbol: usize, token: &[u8]) -> usize {
        let kind = |byte: u8| match byte {
            b'a'..=b'z' => 0,
            b'A'..=b'Z' => 1,
            b'0'..=b'9' => 2,
            b' ' => 3,
            _ => 4,
        };
        let (edge, inner) = match (self, token) {
            (_, []) => return (symbol + 1).ilog2() as usize,
            (_, [only]) => (*only, 5),
            (Self::Class, [edge, inner, ..]) | (Self::Context, [.., inner, edge]) => {
                (*edge, kind(*inner))
            }
        };
        8 + 6 * usize::from(edge) + inner
    }
}

const FAMILIES: usize = 8 + 6 * 256;
/// How many sightings of its own a symbol's family is worth.
const FAMILY_WEIGHT: f32 = 4.0;

/// For each symbol, its neighbours on one side.
type Neighbours = Vec<Vec<(Symbol, f32)>>;

/// Gives every symbol a first cluster: the commonest families get one each.
pub fn seed(draft: &mut Draft, contexts: usize, classes: usize) {
    for (side, clusters) in [(Side::Class, classes), (Side::Context, contexts)] {
        let mut totals = vec![0.0; FAMILIES];
        for (symbol, entry) in draft.entries.iter().enumerate() {
            totals[side.family(symbol, &entry.token)] += entry.total();
        }
        let mut ranked: Vec<usize> = (0..FAMILIES).collect();
        ranked.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
        let mut cluster_of = vec![clusters - 1; FAMILIES];
        // Half the clusters stay empty, for the symbols that fit their families worst.
        for (family, cluster) in ranked.into_iter().zip(side.first_open()..clusters / 2) {
            cluster_of[family] = cluster;
        }
        for (symbol, entry) in draft.entries.iter_mut().enumerate() {
            side.set(entry, cluster_of[side.family(symbol, &entry.token)]);
        }
    }
    draft.contexts = vec![vec![1.0; classes]; contexts];
}

/// Improves the clusters of all symbols that are not the base's, and counts classes by context.
pub fn refine(draft: &mut Draft, pairs: &[Pair], rounds: usize) {
    let (contexts, classes) = (draft.contexts.len(), draft.contexts[0].len());
    let mut before: Neighbours = vec![Vec::new(); draft.entries.len()];
    let mut after = before.clone();
    for pair in pairs {
        before[usize::from(pair.second)].push((pair.first, pair.weight));
        after[usize::from(pair.first)].push((pair.second, pair.weight));
    }
    count_contexts(draft, pairs, contexts, classes);
    for _ in 0..rounds {
        for (side, neighbours) in [(Side::Class, &before), (Side::Context, &after)] {
            reassign(draft, side, neighbours);
            count_contexts(draft, pairs, contexts, classes);
        }
    }
}

/// For each cluster of the other side, its log-probability beside each cluster of this one.
fn log_probabilities(draft: &Draft, side: Side) -> Vec<Vec<f32>> {
    let (contexts, classes) = (draft.contexts.len(), draft.contexts[0].len());
    let (clusters, others) =
        if side == Side::Class { (classes, contexts) } else { (contexts, classes) };
    let count = |cluster: usize, other: usize| {
        let (context, class) =
            if side == Side::Class { (other, cluster) } else { (cluster, other) };
        draft.contexts[context][class] + 0.01
    };
    let totals: Vec<f64> =
        (0..clusters).map(|cluster| (0..others).map(|other| count(cluster, other)).sum()).collect();
    let row = |other| {
        (0..clusters)
            .map(|cluster| libm::log(count(cluster, other) / totals[cluster]) as f32)
            .collect()
    };
    (0..others).map(row).collect()
}

/// How likely a histogram of neighbours is under each cluster.
fn scores(histogram: &[f32], logs: &[Vec<f32>], mut scores: Vec<f32>) -> Vec<f32> {
    for (&weight, logs) in histogram.iter().zip(logs).filter(|(weight, _)| **weight > 0.0) {
        scores.iter_mut().zip(logs).for_each(|(score, log)| *score += weight * log);
    }
    scores
}

fn reassign(draft: &mut Draft, side: Side, neighbours: &Neighbours) {
    let logs = log_probabilities(draft, side);
    let (clusters, others) = (logs[0].len(), logs.len());
    let other_of: Vec<u8> =
        draft.entries.iter().map(|entry| side.other().of(entry) as u8).collect();
    let add_neighbours = |symbol: usize, scale: f32, histogram: &mut [f32]| {
        for &(neighbour, weight) in &neighbours[symbol] {
            histogram[usize::from(other_of[usize::from(neighbour)])] += scale * weight;
        }
    };

    // Each member has one vote in its family, so that the family is like its rare members.
    let mut families = vec![vec![0.0; others]; FAMILIES];
    for (symbol, entry) in draft.entries.iter().enumerate() {
        let vote = 1.0 / (entry.count as f32 + 1.0);
        add_neighbours(symbol, vote, &mut families[side.family(symbol, &entry.token)]);
    }
    let family_scores = |family: &mut Vec<f32>| {
        let scale = FAMILY_WEIGHT / family.iter().sum::<f32>().max(1.0);
        family.iter_mut().for_each(|weight| *weight *= scale);
        scores(family, &logs, vec![0.0; clusters])
    };
    let families: Vec<Vec<f32>> = families.iter_mut().map(family_scores).collect();

    // A symbol's best cluster, and how much better a cluster of its own would be.
    let choose = |(symbol, entry): (usize, &Entry)| {
        if entry.lent.is_some()
            || (neighbours[symbol].is_empty() && symbol >= COPY_SYMBOLS && entry.token.len() > 1)
        {
            return (side.of(entry), 0.0);
        }
        let mut histogram = vec![0.0; others];
        add_neighbours(symbol, 1.0, &mut histogram);
        let family = &families[side.family(symbol, &entry.token)];
        let scores = scores(&histogram, &logs, family.clone());
        let open = side.first_open().min(clusters - 1)..clusters;
        let best = open.max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        let total: f32 = histogram.iter().sum();
        let seen = histogram.iter().filter(|&&weight| weight > 0.0);
        let alone: f32 = seen.map(|&weight| weight * libm::logf(weight / total)).sum();
        (best, alone - (scores[best] - family[best]))
    };
    let choices: Vec<(usize, f32)> = draft.entries.par_iter().enumerate().map(choose).collect();

    let mut is_used = vec![false; clusters];
    for (entry, &(cluster, _)) in draft.entries.iter_mut().zip(&choices) {
        side.set(entry, cluster);
        is_used[cluster] = true;
    }
    let mut misfits: Vec<usize> =
        (0..choices.len()).filter(|&symbol| choices[symbol].1 > 0.0).collect();
    misfits.sort_by(|&a, &b| choices[b].1.total_cmp(&choices[a].1));
    let empty = (side.first_open()..clusters).filter(|&cluster| !is_used[cluster]);
    for (cluster, symbol) in empty.zip(misfits) {
        side.set(&mut draft.entries[symbol], cluster);
    }
}
