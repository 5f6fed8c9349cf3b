//! What the greedy parse and the optimal one both choose from.

use super::chains::Chains;
use crate::model::tables::{Automaton, Coder};

/// The model's tokens and prices, and the text's own repeats.
#[derive(Clone, Copy)]
pub struct Choices<'a> {
    pub automaton: &'a Automaton,
    pub coder: Coder<'a>,
    pub chains: Chains<'a>,
}
