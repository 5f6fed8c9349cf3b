//! Decides which next bytes of one context are worth their room.
//!
//! The gain of a context is the bits that it saves beyond the contexts that were kept before it. It
//! is measured by leaving one source out: each source is predicted from the counts of the others.

use std::sync::atomic::{AtomicU32, Ordering};

use super::lines::{Entry, Shapes, entry_bytes};
use crate::methods::mixing::counted::table::{MOST_RANKS, UNUSED_KEY_BITS};

/// The network trusts a context at most this far, and half as far at this weight.
const MOST_TRUST: f32 = 0.8;
const HALF_TRUST_WEIGHT: f32 = 2.0;
/// A wrong context leaves a byte at least this share of its probability.
const LEAST_SHARE: f32 = 0.8;
/// The weight of the bytes that have not been seen after a context.
const UNSEEN_WEIGHT: f32 = 0.7;

const BYTE_BITS: u32 = 26;
/// How many bytes can be counted.
pub const MOST_BYTES: usize = 1 << BYTE_BITS;

/// That a rank followed a context: the key, the rank, and the number of the counted byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting(u64);

impl Sighting {
    pub fn new(key: u32, rank: u8, byte: usize) -> Self {
        Self((u64::from(key >> UNUSED_KEY_BITS) << 8 | u64::from(rank)) << BYTE_BITS | byte as u64)
    }

    pub fn key(self) -> u32 {
        ((self.0 >> (BYTE_BITS + 8)) as u32) << UNUSED_KEY_BITS
    }

    fn rank(self) -> u8 {
        (self.0 >> BYTE_BITS) as u8
    }

    fn byte(self) -> usize {
        self.0 as usize % MOST_BYTES
    }
}

/// What is known of a counted byte.
pub struct Counted {
    pub source: u32,
    /// The bits of a float: its probability under the contexts that are kept so far. A byte has one
    /// context of each kind, so threads that share a kind never share a byte.
    probability: AtomicU32,
}

impl Counted {
    pub fn new(source: u32, probability: f32) -> Self {
        Self { source, probability: probability.to_bits().into() }
    }

    fn probability(&self) -> f32 {
        f32::from_bits(self.probability.load(Ordering::Relaxed))
    }
}

/// The sightings of one rank in one source.
struct Run<'a> {
    sightings: &'a [Sighting],
    source: usize,
    /// What one source says often is less sure to recur than what many say once.
    weight: f32,
}

#[derive(Clone, Copy)]
struct Follower {
    rank: u8,
    weight: f32,
}

/// Judges contexts, in memory that it reuses.
pub struct Appraiser<'a> {
    pub bytes: &'a [Counted],
    pub shapes: &'a Shapes,
    pub min_sources: usize,
    /// The bits that a byte of the table must save.
    pub min_worth: f32,
    pub scratch: Scratch<'a>,
}

#[derive(Default)]
pub struct Scratch<'a> {
    runs: Vec<Run<'a>>,
    followers: Vec<Follower>,
    /// By source, its weight in this context.
    weights: Vec<f32>,
    /// A byte, its rank's place among the followers, and its probability if that is kept.
    improved: Vec<(&'a Counted, usize, f32)>,
}

impl<'a> Appraiser<'a> {
    /// Takes the sorted sightings of one context. If it is kept, its bytes become likelier.
    pub fn appraise(&mut self, sightings: &'a [Sighting]) -> Option<Entry> {
        let is_one_rank = |some: &[Sighting]| some[0].rank() == some[some.len() - 1].rank();
        if !sightings.windows(self.min_sources).any(is_one_rank) {
            return None;
        }
        let total = self.find_followers(sightings)?;
        let (loss, gains) = self.gains(total);

        let Scratch { followers, improved, .. } = &self.scratch;
        let (mut saved, mut best) = (-loss, None);
        let mut best_surplus = 0.0;
        for len in 1..=followers.len() {
            saved += gains[len - 1];
            let surplus = saved - self.min_worth * entry_bytes(len) as f32;
            if surplus > best_surplus {
                (best_surplus, best) = (surplus, Some((len, saved)));
            }
        }
        let (len, saved) = best?;
        for &(byte, place, probability) in improved {
            if place < len && probability > byte.probability() {
                byte.probability.store(probability.to_bits(), Ordering::Relaxed);
            }
        }
        let weights = followers[..len].iter().map(|follower| follower.weight);
        let other = (total - weights.clone().sum::<f32>()).max(0.0) + UNSEEN_WEIGHT;
        Some(Entry {
            key: sightings[0].key(),
            shape: self.shapes.best(weights, other),
            ranks: std::array::from_fn(|at| followers.get(at).map_or(0, |follower| follower.rank)),
            worth: saved / entry_bytes(len) as f32,
        })
    }

    /// Lists the heaviest ranks that enough sources have, and returns the weight of all ranks.
    fn find_followers(&mut self, sightings: &'a [Sighting]) -> Option<f32> {
        let Scratch { runs, followers, .. } = &mut self.scratch;
        runs.clear();
        followers.clear();
        let source = |sighting: &Sighting| self.bytes[sighting.byte()].source as usize;
        for of_rank in sightings.chunk_by(|a, b| a.rank() == b.rank()) {
            let first = runs.len();
            runs.extend(of_rank.chunk_by(|a, b| source(a) == source(b)).map(|sightings| Run {
                sightings,
                source: source(&sightings[0]),
                weight: damped(sightings.len()),
            }));
            if runs.len() - first >= self.min_sources {
                let weight = runs[first..].iter().map(|run| run.weight).sum();
                followers.push(Follower { rank: of_rank[0].rank(), weight });
            }
        }
        followers.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        followers.truncate(MOST_RANKS);
        (!followers.is_empty()).then(|| runs.iter().map(|run| run.weight).sum())
    }

    /// The bits that the context costs where it is wrong, and those that each follower saves.
    fn gains(&mut self, total: f32) -> (f32, [f32; MOST_RANKS]) {
        let Scratch { runs, followers, weights, improved } = &mut self.scratch;
        improved.clear();
        for run in runs.iter() {
            if weights.len() <= run.source {
                weights.resize(run.source + 1, 0.0);
            }
            weights[run.source] += run.weight;
        }
        let (mut loss, mut gains) = (0.0, [0.0; MOST_RANKS]);
        for run in runs.iter() {
            let others = (total - weights[run.source]).max(0.0);
            let trust = MOST_TRUST * others / (others + HALF_TRUST_WEIGHT);
            let share = (1.0 - trust / 2.0).max(LEAST_SHARE);
            loss -= run.weight * rough_log2(share) / 2.0;
            let rank = run.sightings[0].rank();
            let Some(place) = followers.iter().position(|it| it.rank == rank) else { continue };
            let frequency = (followers[place].weight - run.weight) / (others + UNSEEN_WEIGHT);
            let weight = run.weight / run.sightings.len() as f32;
            for sighting in run.sightings {
                let byte = &self.bytes[sighting.byte()];
                let (before, if_wrong) = (byte.probability(), byte.probability() * share);
                let after = ((1.0 - trust) * before + trust * frequency).max(if_wrong);
                gains[place] += rough_log2(after / if_wrong) * weight;
                improved.push((byte, place, after));
            }
        }
        runs.iter().for_each(|run| weights[run.source] = 0.0);
        (loss, gains)
    }
}

/// `count` to the power of 3/4.
fn damped(count: usize) -> f32 {
    let root = (count as f32).sqrt();
    root * root.sqrt()
}

/// Within 0.01 of log2, and the same on every machine.
fn rough_log2(number: f32) -> f32 {
    let exponent = (number.to_bits() >> 23) as i32 - 127;
    let fraction = (number.to_bits() & 0x7F_FFFF) as f32 / (1 << 23) as f32;
    exponent as f32 + fraction + 0.346 * fraction * (1.0 - fraction)
}
