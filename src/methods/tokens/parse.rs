//! Parses a folded text into tokens and copies (LZ77 matches), by the parser that the level asks
//! for.

use std::ops::Range;

use super::chains::ChainBuilder;
use super::choices::Choices;
use super::paths::Paths;
use super::step::Parse;
use super::{cheapest, greedy};
use crate::coding::cpu::Cpu;
use crate::methods::Level;
use crate::model::tables::Encoding;

#[derive(Clone, Copy)]
enum Strategy {
    Greedy(greedy::Effort),
    Cheapest(cheapest::Effort),
}

/// How many bytes a chain's key has, and how to parse.
fn settings(level: Level) -> (u32, Strategy) {
    let greedy = |candidates, skip_token_from| {
        Strategy::Greedy(greedy::Effort { candidates, skip_token_from })
    };
    let cheapest = |candidates, slack, take_from| {
        Strategy::Cheapest(cheapest::Effort { candidates, slack, take_from })
    };
    match level.get() {
        // Level 1 has a parse of its own.
        ..=2 => (6, greedy(2, 8)),
        3 => (5, greedy(16, 24)),
        4 => (4, greedy(64, 48)),
        5 => (5, cheapest(6, -4, 24)),
        6 => (5, cheapest(12, -2, 24)),
        7 => (4, cheapest(16, -1, 32)),
        8 => (4, cheapest(24, 0, 40)),
        _ => (4, cheapest(48, 1, 64)),
    }
}

/// Parses texts, in memory that it reuses.
#[derive(Default)]
pub struct Parser {
    chains: ChainBuilder,
    paths: Paths<cheapest::State>,
    later_half: Parse,
}

impl Parser {
    /// Appends the steps for each of the `stretches` of a padded text. No step crosses the end of
    /// a stretch, but a copy may come from anywhere before it.
    pub fn parse<'a>(
        &mut self,
        cpu: Cpu,
        encoding: impl Into<Encoding<'a>>,
        level: Level,
        padded: &[u8],
        stretches: impl Iterator<Item = Range<usize>>,
        parse: &mut Parse,
    ) {
        let (key_bytes, strategy) = settings(level);
        let builder = &mut self.chains;
        let chains = cpu.run(
            #[inline(always)]
            move || builder.link(padded, key_bytes),
        );
        let Encoding { automaton, coder } = encoding.into();
        let choices = Choices { automaton, coder, chains };
        for stretch in stretches {
            match strategy {
                Strategy::Greedy(effort) => cpu.run(
                    #[inline(always)]
                    || greedy::parse(choices, effort, stretch, parse, &mut self.later_half),
                ),
                Strategy::Cheapest(effort) => cpu.run(
                    #[inline(always)]
                    || {
                        let search = cheapest::Search { choices, effort };
                        self.paths.parse(search, cheapest::State::FIRST, stretch, parse)
                    },
                ),
            }
        }
    }
}
