//! One segment to code, and the effort that each level spends on it.

use std::ops::Range;

use super::codes::MAX_TABLES;
use super::history::History;
use super::{cheapest, greedy};
use crate::coding::cpu::Cpu;
use crate::methods::Level;
use crate::methods::tokens::indent::Unit;
use crate::methods::window::Window;
use crate::model::tables::Encoding;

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

/// What the quick parse looks up at the start of each word.
#[derive(Clone, Copy)]
pub enum Probes {
    /// A key of 8 bytes, in the first table.
    One,
    /// The greedy parse's first two keys. The second counts only where the first finds nothing.
    Two,
}

#[derive(Clone, Copy)]
pub struct Effort {
    pub segment_bytes: usize,
    /// A model is chosen for this much at a time. Each change of model starts a segment.
    pub model_bytes: usize,
    pub most_hash_bits: u32,
    /// Codes for classes are made only if the sample promises to save this percentage.
    pub least_saving: i32,
    pub most_tables: usize,
    pub greedy: greedy::Effort,
    /// If set, the quick parse takes the place of the greedy one wherever the model fits.
    pub probes: Option<Probes>,
    /// At how many places a segment is sampled.
    pub samples: usize,
    /// How often the parse is made again, each time at the prices of the one before.
    pub passes: usize,
    pub cheapest: cheapest::Effort,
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
