//! Counts a parse of the sample into a draft: symbols, pairs of symbols, and distances.

use rayon::prelude::*;

use super::draft::{Draft, Grid};
use super::texts::Parsed;
use crate::model::tables::EncodeTables;
use crate::sheet::symbol::{
    FIRST_CONTEXT, FIRST_DISTANCE, REPEAT_BUCKET, Symbol, distance_bucket, distance_code, is_copy,
    stage,
};

/// How much two neighbouring symbols count for.
#[derive(Clone, Copy)]
pub struct Pair {
    pub first: Symbol,
    pub second: Symbol,
    pub weight: f32,
}

/// Each distinct key with its count, damped: what one project says many times is less
/// sure to recur than what many say once.
fn damped(mut keys: Vec<u32>) -> impl Iterator<Item = (u32, f32)> {
    keys.par_sort_unstable();
    let weight = |count: usize| if count == 1 { 1.0 } else { libm::pow(count as f64, 0.8) as f32 };
    let runs = keys.chunk_by(|a, b| a == b).map(|run| (run[0], weight(run.len())));
    runs.collect::<Vec<_>>().into_iter()
}

/// Sets the draft's counts of symbols and distances, and returns the pairs.
pub fn count(
    draft: &mut Draft,
    parses: &[Parsed<'_>],
    tables: &EncodeTables,
    by_project: bool,
) -> Vec<Pair> {
    draft.entries.iter_mut().for_each(|entry| entry.count = 0.0);
    draft.distances.clone_from(&draft.lent_distances);
    let mut weighted = Vec::new();
    for source in parses.chunk_by(|a, b| !by_project || a.text.project == b.text.project) {
        let mut pairs = Vec::new();
        for parsed in source {
            let (mut previous, mut last_distance) = (0, FIRST_DISTANCE);
            for (index, placed) in parsed.placed(tables).enumerate() {
                let (symbol, distance) = (u32::from(placed.step.symbol), placed.step.distance);
                draft.entries[symbol as usize].count += 1.0;
                if placed.is_joined {
                    pairs.push(previous << 16 | symbol);
                }
                previous = symbol;
                if is_copy(placed.step.symbol) {
                    let repeats = distance == last_distance;
                    let bucket = if repeats { REPEAT_BUCKET } else { distance_bucket(distance).0 };
                    draft.distances[distance_code(stage(index), placed.range.len())][bucket] += 1.0;
                    last_distance = distance;
                }
            }
        }
        weighted.extend(damped(pairs));
    }

    weighted.par_sort_by_key(|&(key, _)| key);
    let pair = |run: &[(u32, f32)]| Pair {
        first: (run[0].0 >> 16) as Symbol,
        second: run[0].0 as Symbol,
        weight: run.iter().map(|&(_, weight)| weight).sum(),
    };
    weighted.chunk_by(|a, b| a.0 == b.0).map(pair).collect()
}

/// Sets the draft's counts of classes by context, for the classes and contexts that it has now.
pub fn count_contexts(draft: &mut Draft, pairs: &[Pair], contexts: usize, classes: usize) {
    let mut grid: Grid = vec![vec![0.0; classes]; contexts];
    for (row, lent) in grid.iter_mut().zip(&draft.lent_contexts) {
        row[..lent.len()].copy_from_slice(lent);
    }
    for pair in pairs {
        let entry = |symbol: Symbol| &draft.entries[usize::from(symbol)];
        let (context, class) = (entry(pair.first).context, entry(pair.second).class);
        grid[usize::from(context)][usize::from(class)] += f64::from(pair.weight);
    }

    // Every row leans a little towards the classes' overall shares. A lane may start anywhere, so
    // the first context, which no symbol sets, is nothing but those.
    let mut shares = vec![0.0; classes];
    draft.entries.iter().for_each(|entry| shares[usize::from(entry.class)] += entry.total());
    let total = shares.iter().sum::<f64>().max(1.0);
    for (context, row) in grid.iter_mut().enumerate() {
        let lean = if context == usize::from(FIRST_CONTEXT) { 1000.0 } else { 20.0 };
        row.iter_mut().zip(&shares).for_each(|(count, share)| *count += lean * share / total);
    }
    draft.contexts = grid;
}
