//! Parses one segment with the level's effort, greedily or by an optimal parse, and builds its
//! Huffman codes.

use super::chains::Chains;
use super::codes::MAX_TABLES;
use super::estimate::Estimate;
use super::fit::Fitter;
use super::prices::Prices;
use super::quick::Quick;
use super::recent::Recent;
use super::task::{Effort, Task};
use super::{cheapest, greedy};
use crate::error::Result;
use crate::methods::tokens::Step;
use crate::methods::tokens::paths::Paths;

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
