//! Divides the room that the coded text takes among the files that use it.
//!
//! Each byte of the stream costs its block's mean, and is paid for in equal parts by all its uses.

use std::collections::HashMap;
use std::ops::Range;

use crate::archive::format::root::Root;
use crate::archive::member::Content;
use crate::archive::read::Reading;
use crate::error::Result;

type Map<K, V> = HashMap<K, V, foldhash::fast::RandomState>;

/// How often the members use each part of the stream.
#[derive(Default)]
pub struct Uses {
    /// By how much the number of uses changes at a position.
    changes: Map<u64, i64>,
    /// How many members have each delta.
    deltas: Map<Content, i64>,
}

impl Uses {
    pub fn note(&mut self, content: Content) {
        match content.is_delta() {
            true => *self.deltas.entry(content).or_default() += 1,
            false => self.add(content.range(), 1),
        }
    }

    fn add(&mut self, stretch: Range<u64>, count: i64) {
        *self.changes.entry(stretch.start).or_default() += count;
        *self.changes.entry(stretch.end).or_default() -= count;
    }
}

pub struct Shares {
    /// For each position at which a use starts or ends, what one use of all text before it pays.
    paid_before: Map<u64, f64>,
    deltas: Map<Content, f64>,
    /// What nothing pays for.
    pub unused: f64,
}

impl Shares {
    /// `bytes` is what the blocks take, with their histories and sheets.
    pub fn of(reading: &Reading, mut uses: Uses, bytes: u64) -> Result<Self> {
        let mut deltas: Vec<(Content, i64)> =
            std::mem::take(&mut uses.deltas).into_iter().collect();
        // A base then comes before its deltas, which find it in the cache.
        deltas.sort_unstable_by_key(|(content, _)| content.location);
        for &(content, count) in &deltas {
            reading.pieces(content)?.all().for_each(|stretch| uses.add(stretch, count));
            reading.watcher.check_cancelled()?;
        }

        let prices = Prices::of(reading.root(), bytes);
        uses.add(0..reading.root().text_len(), 0);
        let mut changes: Vec<(u64, i64)> = uses.changes.into_iter().collect();
        changes.sort_unstable();
        let mut shares = Self { paid_before: Map::default(), deltas: Map::default(), unused: 0.0 };
        shares.paid_before.reserve(changes.len());
        let (mut count, mut paid, mut cost_before) = (0, 0.0, 0.0);
        for (position, change) in changes {
            let cost = prices.of_text_before(position);
            match count {
                0 => shares.unused += cost - cost_before,
                _ => paid += (cost - cost_before) / count as f64,
            }
            shares.paid_before.insert(position, paid);
            (count, cost_before) = (count + change, cost);
        }

        for (content, _) in deltas {
            let share = reading.pieces(content)?.all().map(|it| shares.of_stretch(it)).sum();
            shares.deltas.insert(content, share);
            reading.watcher.check_cancelled()?;
        }
        Ok(shares)
    }

    pub fn of_one_use(&self, content: Content) -> f64 {
        self.deltas.get(&content).copied().unwrap_or_else(|| self.of_stretch(content.range()))
    }

    fn of_stretch(&self, stretch: Range<u64>) -> f64 {
        let paid_before = |position| self.paid_before.get(&position).copied().unwrap_or(0.0);
        paid_before(stretch.end) - paid_before(stretch.start)
    }
}

struct Prices<'a> {
    root: &'a Root,
    /// What all blocks before each one cost, and then what all do.
    before: Vec<f64>,
}

impl<'a> Prices<'a> {
    /// A group's history counts for its blocks. Sheets count for all.
    fn of(root: &'a Root, bytes: u64) -> Self {
        let (mut before, mut histories) = (vec![0.0], foldhash::HashSet::default());
        for group in &root.groups {
            let blocks = &root.blocks[group.blocks.clone()];
            let coded: f64 = blocks.iter().map(|block| block.place.len as f64).sum();
            let history = group.history.filter(|&it| histories.insert(it)).map_or(0, |it| it.len);
            for block in blocks {
                let cost = block.place.len as f64 * (1.0 + history as f64 / coded);
                before.push(before[before.len() - 1] + cost);
            }
        }
        let scale = bytes as f64 / before[before.len() - 1].max(1.0);
        before.iter_mut().for_each(|cost| *cost *= scale);
        Self { root, before }
    }

    fn of_text_before(&self, position: u64) -> f64 {
        let index = self.root.block_at(position);
        let Some(block) = self.root.blocks.get(index) else { return self.before[index] };
        let part = (position - block.position) as f64 / f64::from(block.text_len);
        self.before[index] + part * (self.before[index + 1] - self.before[index])
    }
}
