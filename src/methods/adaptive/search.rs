//! Parses one segment with the level's effort, greedily or by an optimal parse, and builds its
//! Huffman codes.

use std::ops::Range;

use super::chains::Chains;
use super::codes::MAX_TABLES;
use super::estimate::Estimate;
use super::fit::Fitter;
use super::history::History;
use super::prices::Prices;
use super::quick::{Probes, Quick};
use super::recent::Recent;
use super::{cheapest, greedy};
use crate::coding::cpu::Cpu;
use crate::error::Result;
use crate::methods::Level;
use crate::methods::tokens::Step;
use crate::methods::tokens::indent::Unit;
use crate::methods::tokens::paths::Paths;
use crate::methods::window::Window;
use crate::model::tables::Encoding;

#[derive(Clone, Copy)]
pub struct Effort {
    pub segment_bytes: usize,
    /// A model is chosen for this much at a time. Each change of model starts a segment.
    pub model_bytes: usize,
    pub most_hash_bits: u32,
    /// Codes for classes are made only if the sample promises to save this percentage.
    least_saving: i32,
    most_tables: usize,
    greedy: greedy::Effort,
    /// If set, the quick parse takes the place of the greedy one wherever the model fits.
    pub probes: Option<Probes>,
    /// At how many places a segment is sampled.
    samples: usize,
    /// How often the parse is made again, each time at the prices of the one before.
    pub passes: usize,
    cheapest: cheapest::Effort,
}

impl Effort {
    pub fn of(level: Level, history: Option<&History>) -> Self {
        let thorough = Self {
            segment_bytes: 256 << 10,
            model_bytes: 64 << 10,
            most_hash_bits: 17,
            least_saving: 0,
            most_tables: MAX_TABLES,
            greedy: greedy::Effort::THOROUGH,
            probes: None,
            samples: 32,
            passes: 0,
            cheapest: cheapest::Effort::default(),
        };
        let usual = Self {
            segment_bytes: 512 << 10,
            model_bytes: 256 << 10,
            most_hash_bits: 16,
            least_saving: 25,
            most_tables: 4,
            greedy: greedy::Effort { skip_token_from: 16, entered: 1, is_thorough: false },
            ..thorough
        };
        let quick = |probes, most_hash_bits| Self {
            probes: Some(probes),
            most_hash_bits,
            samples: 8,
            ..usual
        };
        let cheapest = |passes, candidates, slack, take_from| Self {
            passes,
            cheapest: cheapest::Effort { candidates, slack, take_from },
            ..thorough
        };
        match level.get() {
            1 => quick(Probes::One, 15),
            // An archive's block has files of one kind, which its own codes nearly always suit.
            2 if history.is_some() => {
                Self { least_saving: 0, most_tables: 8, ..quick(Probes::Two, 15) }
            }
            2 => quick(Probes::Two, 16),
            3 => usual,
            4 => Self {
                most_hash_bits: 16,
                least_saving: 10,
                most_tables: 8,
                greedy: greedy::Effort { skip_token_from: 16, entered: 4, is_thorough: false },
                ..thorough
            },
            5 => cheapest(1, [1, 2, 2], -4, 32),
            6 => cheapest(1, [2, 4, 4], -2, 48),
            7 => cheapest(1, [4, 8, 8], 0, 64),
            8 => cheapest(2, [4, 8, 12], 0, 96),
            _ => cheapest(2, [8, 16, 32], 1, 160),
        }
    }
}

/// The indexes of a window, and what was last found in it.
#[derive(Default)]
pub struct Searcher {
    pub recent: Recent,
    pub chains: Chains,
    pub steps: Vec<Step>,
    pub fitter: Fitter,
    /// The bit string for `steps`.
    pub body: Vec<u8>,
    pub quick: Quick,
    paths: Paths<cheapest::State>,
    prices: Prices,
}

/// One segment, and how to code it.
#[derive(Clone)]
pub struct Task<'a> {
    pub cpu: Cpu,
    pub encoding: Encoding<'a>,
    pub effort: Effort,
    pub window: Window<'a>,
    pub part: Range<usize>,
    pub unit: Unit,
}

impl Searcher {
    /// `pause` is called before each pass of the optimal parse, and its error stops the work.
    pub fn code(&mut self, task: &Task<'_>, pause: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        /// A text with no more symbols than this is a table of some kind.
        const FEW_SYMBOLS: usize = 1000;
        self.code_from(task, usize::MAX, pause)?;
        let is_table = self.fitter.symbols() <= FEW_SYMBOLS && self.steps.len() > 8 * FEW_SYMBOLS;
        if task.effort.passes < 2 || !is_table {
            return Ok(());
        }
        let recent = std::mem::take(&mut self.recent);
        let coded = self.code_as_table(task, pause);
        self.recent = recent;
        coded
    }

    /// A pass only refines the one before. In a table, the longest tokens may cut across the
    /// fields, and a start from short ones may not.
    fn code_as_table(
        &mut self,
        task: &Task<'_>,
        pause: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let (size, steps) = (self.body.len(), self.steps.clone());
        let mut size_from = |task: &Task<'_>, most_token_bytes| {
            self.recent.reset(Recent::hash_bits_for(task.part.len(), task.effort.most_hash_bits));
            self.code_from(task, most_token_bytes, pause).map(|()| self.body.len())
        };
        let trial = Task { effort: Effort { passes: 0, ..task.effort }, ..task.clone() };
        let mut best = (usize::MAX, 1);
        for most_token_bytes in 1..=4 {
            best = best.min((size_from(&trial, most_token_bytes)?, most_token_bytes));
        }
        if size_from(task, best.1)? >= size {
            self.steps = steps;
            self.fit(task, MAX_TABLES);
            self.write(task);
        }
        Ok(())
    }

    fn code_from(
        &mut self,
        task: &Task<'_>,
        most_token_bytes: usize,
        pause: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let &Task { cpu, encoding, effort, window, .. } = task;
        let (automaton, part) = (encoding.automaton, || task.part.clone());
        // Later passes drop a copy that does not pay more readily than they try a new kind.
        let percent = if effort.passes > 0 { 110 } else { 85 };
        let estimate =
            &Estimate::new(automaton, &window.0[part()], effort.samples, most_token_bytes, percent);
        // Where the model says little, the size is all in the copies and the codes.
        let greedy = if estimate.is_unlike { greedy::Effort::THOROUGH } else { effort.greedy };
        let search = greedy::Search { automaton, window, estimate, effort: greedy };
        match effort.probes.filter(|_| !estimate.is_unlike) {
            Some(probes) => self.quick.parse(task, probes, &mut self.recent, &mut self.steps),
            None => cpu.run(
                #[inline(always)]
                || search.parse(&mut self.recent, part(), &mut self.steps),
            ),
        }
        let most_tables = match estimate.saving {
            _ if estimate.is_unlike => MAX_TABLES,
            saving if saving >= effort.least_saving => effort.most_tables,
            _ => 0,
        };
        self.fit(task, most_tables);
        for _ in 0..effort.passes {
            pause()?;
            self.prices.learn(encoding.coder, &self.fitter);
            let (chains, prices) = (&self.chains, &self.prices);
            let search =
                cheapest::Search { encoding, window, chains, prices, effort: effort.cheapest };
            self.steps.clear();
            cpu.run(
                #[inline(always)]
                || self.paths.parse(search, cheapest::State::first(), part(), &mut self.steps),
            );
            self.fit(task, most_tables);
        }
        self.write(task);
        Ok(())
    }

    fn fit(&mut self, task: &Task<'_>, most_tables: usize) {
        task.cpu.run(
            #[inline(always)]
            || self.fitter.fit(task.encoding.coder, &self.steps, most_tables),
        );
    }

    fn write(&mut self, task: &Task<'_>) {
        self.body.clear();
        task.cpu.run(
            #[inline(always)]
            || self.fitter.write(task.encoding.coder, &self.steps, task.unit, &mut self.body),
        );
    }
}
