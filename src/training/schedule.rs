//! The rounds of training a full sheet, in order.

use super::draft::Draft;
use super::phrases::{self, Round, Rules};
use super::texts::{self, Text};
use super::{Options, cluster, counts};
use crate::error::Result;
use crate::methods::Level;
use crate::model::tables::EncodeTables;
use crate::sheet::FullSheet;
use crate::sheet::symbol::{MAX_CLASSES, MAX_CONTEXTS};

/// The first rounds only sketch the vocabulary, which doubles in each, so they need little of a
/// large sample.
const SKETCH_BYTES_A_TOKEN: usize = 2000;
const MOST_SKETCH_BYTES: usize = 16 << 20;

pub struct Schedule<'a> {
    options: &'a Options,
    rules: Rules,
    has_base: bool,
    on_round: &'a (dyn Fn() + Sync),
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// The sheet, and one trained without the held-out files, if there were any to spare.
pub struct Sheets {
    pub whole: FullSheet,
    pub for_estimate: Option<FullSheet>,
}

const FIRST_GROWTH: usize = 9;
const SECOND_GROWTH: usize = 3;
const PRUNING: usize = 2;
const POLISHING: usize = 2;
/// How many times `on_round` is called at most.
pub const ROUNDS: usize = FIRST_GROWTH + SECOND_GROWTH + 2 * (PRUNING + POLISHING);

fn bytes(texts: &[&Text]) -> usize {
    texts.iter().map(|text| text.bytes().len()).sum()
}

impl<'a> Schedule<'a> {
    pub fn new(
        options: &'a Options,
        files: usize,
        on_round: &'a (dyn Fn() + Sync),
        is_cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let rules = Rules {
            max_token_bytes: options.max_token_bytes,
            min_count: options.min_count,
            min_files: options.min_files_of(files),
            min_projects: options.min_projects,
        };
        Self { options, rules, has_base: options.base.is_some(), on_round, is_cancelled }
    }

    pub fn run(&self, base: Option<&FullSheet>, texts: &[Text]) -> Result<Sheets> {
        let all: Vec<&Text> = texts.iter().collect();
        let rest: Vec<&Text> = texts.iter().filter(|text| !text.is_held_out).collect();
        let can_estimate = (1..all.len()).contains(&rest.len());
        let first = if can_estimate { &rest } else { &all };

        let mut draft = match base {
            Some(base) => Draft::of_base(base, self.base_weight(bytes(&all))),
            None => Draft::of_bytes(),
        };
        for _ in 0..FIRST_GROWTH {
            let wanted = (self.max_tokens(&draft) * SKETCH_BYTES_A_TOKEN).min(MOST_SKETCH_BYTES);
            let part: Vec<&Text> =
                first.iter().copied().step_by(bytes(first) / wanted + 1).collect();
            self.revise(&mut draft, &part, Round::Grow)?;
        }
        let for_estimate = can_estimate.then(|| self.finish(draft.clone(), &rest)).transpose()?;
        for _ in 0..SECOND_GROWTH {
            self.revise(&mut draft, &all, Round::Grow)?;
        }
        Ok(Sheets { whole: self.finish(draft, &all)?, for_estimate })
    }

    /// How many symbols the base counts for. Where comments or strings are skipped, it alone
    /// speaks for them, so it must keep its share however large the sample is.
    fn base_weight(&self, sample_bytes: usize) -> f64 {
        let share = if self.options.keeps_all() { 0.01 } else { 0.1 };
        100_000.0 + share * sample_bytes as f64
    }

    fn max_tokens(&self, draft: &Draft) -> usize {
        self.options.max_tokens.min(2 * draft.entries.len())
    }

    fn revise(&self, draft: &mut Draft, texts: &[&Text], round: Round) -> Result<()> {
        let (tables, max_tokens) = (EncodeTables::new(&draft.sheet()), self.max_tokens(draft));
        let parses = texts::parse(texts, &tables, &[Level::DEFAULT], self.is_cancelled)?;
        phrases::revise(draft, &parses, &tables, &self.rules, round, max_tokens);
        (self.on_round)();
        Ok(())
    }

    /// Prunes, clusters, and takes the counts from the parses that will use them.
    fn finish(&self, mut draft: Draft, texts: &[&Text]) -> Result<FullSheet> {
        for _ in 0..PRUNING {
            self.revise(&mut draft, texts, Round::Prune)?;
        }
        for round in 0..POLISHING {
            let tables = EncodeTables::new(&draft.sheet());
            let levels = [Level::DEFAULT, Level::new(7).expect("a level")];
            let parses = texts::parse(texts, &tables, &levels, self.is_cancelled)?;
            let pairs = counts::count(&mut draft, &parses, &tables, self.rules.min_projects > 1);
            drop(parses);
            if round == 0 && !self.has_base {
                // A small sample cannot fill a large grid: it would learn the noise.
                let classes = (pairs.len().isqrt() / 2).clamp(4, MAX_CLASSES);
                cluster::seed(&mut draft, (classes / 2).min(MAX_CONTEXTS), classes);
            }
            cluster::refine(&mut draft, &pairs, if self.has_base { 2 } else { 6 });
            draft.sort();
            (self.on_round)();
        }
        Ok(draft.sheet())
    }
}
