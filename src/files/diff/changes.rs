//! Finds the lines that differ between two texts, in time about in proportion to their length.
//!
//! `imara_diff` gives the most readable hunks, but takes quadratic time where lines repeat or move.
//! So where the changes span many lines, Myers' greedy search runs with a bound on its cost. If it
//! meets the bound, it is tried again between the lines that both texts have once (patience diff).

use imara_diff::{Algorithm, Diff, Hunk, InternedInput, Token};

/// So many lines from the first change to the last, in both texts together, take milliseconds.
const FEW_LINES: usize = 8192;
/// A search takes about as many steps a line as it may make edits before it settles.
const STEPS: usize = 64 << 20;
const FEWEST_EDITS: usize = 64;
const MOST_EDITS: usize = 2048;

/// The indices of an old line and of an equal new one.
type Match = (usize, usize);

pub fn between(input: &InternedInput<&[u8]>) -> Vec<Hunk> {
    let (old, new) = (&input.before[..], &input.after[..]);
    let head = shared(old.iter(), new.iter());
    let tail = shared(old[head..].iter().rev(), new[head..].iter().rev());
    let (old, new) = (&old[head..old.len() - tail], &new[head..new.len() - tail]);
    if old.len() + new.len() <= FEW_LINES {
        let mut diff = Diff::compute(Algorithm::Myers, input);
        diff.postprocess_lines(input);
        return diff.hunks().collect();
    }
    let matches = matches(old, new, input.interner.num_tokens() as usize);
    let lines = |start: usize, end: usize| (head + start) as u32..(head + end) as u32;
    let (mut hunks, mut next) = (Vec::new(), (0, 0));
    for found in matches.into_iter().chain([(old.len(), new.len())]) {
        if found != next {
            hunks.push(Hunk { before: lines(next.0, found.0), after: lines(next.1, found.1) });
        }
        next = (found.0 + 1, found.1 + 1);
    }
    hunks
}

fn shared<'a>(old: impl Iterator<Item = &'a Token>, new: impl Iterator<Item = &'a Token>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).count()
}

fn matches(old: &[Token], new: &[Token], tokens: usize) -> Vec<Match> {
    let mut counts = vec![[0u8; 2]; tokens];
    for (side, lines) in [old, new].into_iter().enumerate() {
        for line in lines {
            let count = &mut counts[line.0 as usize][side];
            *count = count.saturating_add(1);
        }
    }
    // A line that the other text lacks is a change in any case.
    let in_both = |lines: &[Token]| -> (Vec<usize>, Vec<Token>) {
        let lines = lines.iter().copied().enumerate();
        lines.filter(|(_, line)| !counts[line.0 as usize].contains(&0)).unzip()
    };
    let ((old_indices, old), (new_indices, new)) = (in_both(old), in_both(new));
    let edits = (STEPS / (old.len() + new.len() + 1)).clamp(FEWEST_EDITS, MOST_EDITS);
    let mut plain = Vec::new();
    extend(&old, &new, (0, 0), edits, &mut plain);

    let mut anchored = Vec::new();
    if old.len() + new.len() - 2 * plain.len() > edits
        && let anchors @ [_, ..] = &anchors(&old, &new, &counts)[..]
    {
        let mut start = (0, 0);
        for &anchor in anchors {
            extend(&old[..anchor.0], &new[..anchor.1], start, edits, &mut anchored);
            anchored.push(anchor);
            start = (anchor.0 + 1, anchor.1 + 1);
        }
        extend(&old, &new, start, edits, &mut anchored);
    }
    let best = if anchored.len() > plain.len() { anchored } else { plain };
    best.into_iter().map(|(old, new)| (old_indices[old], new_indices[new])).collect()
}

/// The longest series of lines that stand once in each text, and in the same order.
fn anchors(old: &[Token], new: &[Token], counts: &[[u8; 2]]) -> Vec<Match> {
    let mut in_new = vec![0; counts.len()];
    new.iter().enumerate().for_each(|(index, line)| in_new[line.0 as usize] = index);
    let unique = old.iter().enumerate().filter(|(_, line)| counts[line.0 as usize] == [1, 1]);
    let unique: Vec<Match> = unique.map(|(index, line)| (index, in_new[line.0 as usize])).collect();
    // For each length, the series that ends soonest; and for each line, the one before it.
    let (mut ends, mut earlier) = (Vec::<usize>::new(), Vec::new());
    for (index, line) in unique.iter().enumerate() {
        let len = ends.partition_point(|&end| unique[end].1 < line.1);
        earlier.push(ends[..len].last().copied());
        match ends.get_mut(len) {
            Some(end) => *end = index,
            None => ends.push(index),
        }
    }
    let backwards = std::iter::successors(ends.last().copied(), |&index| earlier[index]);
    let mut anchors: Vec<Match> = backwards.map(|index| unique[index]).collect();
    anchors.reverse();
    anchors
}

/// Appends the matches from `start` on. After `edits` edits, it settles for the path that got furthest.
fn extend(old: &[Token], new: &[Token], mut start: Match, edits: usize, matches: &mut Vec<Match>) {
    while start.0 < old.len() && start.1 < new.len() {
        let (old, new, first) = (&old[start.0..], &new[start.1..], matches.len());
        let (rows, mut removed) = furthest_paths(old, new, edits);
        let last = rows.len() - 1;
        let end = rows[last][removed];
        let reached = (start.0 + end, start.1 + end + last - 2 * removed);
        for edit in (0..=last).rev() {
            let (from, before) =
                if edit == 0 { (0, 0) } else { last_edit(&rows[edit - 1], removed) };
            let run = (from..rows[edit][removed]).rev();
            matches.extend(run.map(|at| (start.0 + at, start.1 + at + edit - 2 * removed)));
            removed = before;
        }
        matches[first..].reverse();
        start = reached;
    }
}

/// For each number of edits, and each number of removals among them: how many old lines a path can
/// pass. With that comes the number of removals of the best path in the last row. A path may go on
/// beyond a text's end, where nothing matches.
fn furthest_paths(old: &[Token], new: &[Token], edits: usize) -> (Vec<Vec<usize>>, usize) {
    let mut rows = vec![vec![shared(old.iter(), new.iter())]];
    loop {
        let (edit, row) = (rows.len() - 1, &rows[rows.len() - 1]);
        let ends = |removed: usize| (row[removed], row[removed] + edit - 2 * removed);
        let is_done = |&removed: &usize| {
            let (in_old, in_new) = ends(removed);
            in_old >= old.len() && in_new >= new.len()
        };
        if let Some(removed) = (0..=edit).find(is_done) {
            return (rows, removed);
        }
        if edit == edits {
            let rank = |&removed: &usize| {
                let (in_old, in_new) = ends(removed);
                // Of paths that got equally far, the best leaves the two texts equally long.
                let left = (old.len().saturating_sub(in_old), new.len().saturating_sub(in_new));
                (left.0 + left.1, left.0.abs_diff(left.1))
            };
            let best = (0..=edit).min_by_key(rank).expect("a row has a path");
            return (rows, best);
        }
        let next = (0..=edit + 1).map(|removed| {
            let (mut at, _) = last_edit(row, removed);
            while at < old.len() && new.get(at + edit + 1 - 2 * removed) == Some(&old[at]) {
                at += 1;
            }
            at
        });
        rows.push(next.collect());
    }
}

/// Where in the old text a path stands after its last edit, and its removals before that edit.
fn last_edit(row: &[usize], removed: usize) -> (usize, usize) {
    match removed > 0 && row.get(removed).is_none_or(|&by_adding| row[removed - 1] >= by_adding) {
        true => (row[removed - 1] + 1, removed - 1),
        false => (row[removed], removed),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn longest_common(old: &[Token], new: &[Token]) -> usize {
        let mut row = vec![0; new.len() + 1];
        for line in old {
            let above = row.clone();
            for (at, other) in new.iter().enumerate() {
                row[at + 1] =
                    row[at].max(above[at + 1]).max(above[at] + usize::from(line == other));
            }
        }
        row[new.len()]
    }

    fn text() -> impl Strategy<Value = Vec<Token>> {
        prop::collection::vec((0..5u32).prop_map(Token), 0..30)
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn matches_are_true_and_within_the_bound_the_most(old in text(), new in text(), edits in 1..40usize) {
            let mut found = Vec::new();
            extend(&old, &new, (0, 0), edits, &mut found);
            prop_assert!(found.iter().all(|it| old[it.0] == new[it.1]));
            prop_assert!(found.is_sorted_by(|one, next| one.0 < next.0 && one.1 < next.1));
            let most = longest_common(&old, &new);
            prop_assert!(found.len() == most || old.len() + new.len() - 2 * most > edits);
        }
    }
}
