//! The two models that can predict a block's bytes, behind one front.

use std::ops::Range;
use std::sync::LazyLock;

use super::arithmetic::Coder;
use super::counted::network::{Coding, Network};
use super::counted::predictor::{self as counted, ROWS_WITH_ONE, ROWS_WITH_TWO};
use super::counted::table::Line;
use super::matches::COMPARED_BYTES;
use super::predictor::Predictor;
use super::primer;
use super::vectors::Plain;
use crate::coding::cpu::Cpu;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::sheet::Counts;

static WITH_ONE_TABLE: LazyLock<Network<ROWS_WITH_ONE>> =
    LazyLock::new(|| Network::new(include_bytes!("../../../models/one-table.weights")));
static WITH_TWO_TABLES: LazyLock<Network<ROWS_WITH_TWO>> =
    LazyLock::new(|| Network::new(include_bytes!("../../../models/two-tables.weights")));

/// What a block's model knows before the text starts.
#[derive(Clone, Copy)]
pub struct Basis<'a> {
    pub model: &'a Model,
    /// With these it is the counted model. Without, it is the one that learns from nothing but a
    /// primer of the sheet's tokens.
    pub counts: Option<&'a Counts>,
}

impl<'a> Basis<'a> {
    pub fn primed(model: &'a Model) -> Self {
        Self { model, counts: None }
    }

    /// What the window starts with for a block of `len` bytes, with room for `more` after it.
    pub(super) fn window(self, len: usize, more: usize) -> Result<Vec<u8>> {
        if self.counts.is_some() {
            let mut window = Vec::with_capacity(COMPARED_BYTES + more);
            window.resize(COMPARED_BYTES, 0);
            return Ok(window);
        }
        let mut window = Vec::with_capacity(primer::max_len(len) + more);
        primer::write(self.model.full().ok_or(Error::NeedsFullSheet)?, len, &mut window);
        Ok(window)
    }
}

pub enum Engine<'a> {
    Primed(Box<Predictor>),
    Counted(Cpu, &'a Counts, Box<counted::Predictor>),
}

impl<'a> Engine<'a> {
    /// `start` is what [`Basis::window`] gave.
    pub fn new(cpu: Cpu, basis: Basis<'a>, start: &[u8], window_len: usize) -> Self {
        match basis.counts {
            Some(counts) => Self::Counted(cpu, counts, counted::Predictor::new(window_len).into()),
            None => Self::Primed(Predictor::new(cpu, start, window_len).into()),
        }
    }

    /// Lets later bytes match these, which are stored as they are.
    pub fn pass_noise(&mut self, window: &[u8], noise: Range<usize>) {
        match self {
            Self::Primed(predictor) => predictor.pass_noise(window, noise),
            Self::Counted(.., predictor) => predictor.pass_noise(window, noise),
        }
    }

    /// Writes the bytes of `window` in `range`, or reads them into it.
    pub fn code(&mut self, coder: &mut impl Coder, window: &mut [u8], range: Range<usize>) {
        match self {
            Self::Primed(predictor) => predictor.code(coder, window, range),
            Self::Counted(cpu, Counts { general, own: None, .. }, predictor) => {
                let judge = Coding { network: &WITH_ONE_TABLE, coder };
                code_counted(*cpu, predictor, &[general.lines()], judge, window, range);
            }
            Self::Counted(cpu, Counts { general, own: Some(own), .. }, predictor) => {
                let judge = Coding { network: &WITH_TWO_TABLES, coder };
                code_counted(
                    *cpu,
                    predictor,
                    &[general.lines(), own.lines()],
                    judge,
                    window,
                    range,
                );
            }
        }
    }
}

fn code_counted<const N: usize>(
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))] cpu: Cpu,
    predictor: &mut counted::Predictor,
    tables: &[&[Line]],
    mut judge: Coding<'_, impl Coder, N>,
    window: &mut [u8],
    range: Range<usize>,
) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = super::x86::Avx2::new(cpu) {
        return cpu.run(
            #[inline(always)]
            || predictor.code(avx2, tables, &mut judge, window, range),
        );
    }
    predictor.code(Plain, tables, &mut judge, window, range);
}
