//! A text that many blocks may copy from.

use std::sync::Arc;

use crate::methods::tokens::indent::PADDING;

/// The most bytes that a history's text may have.
pub const MAX_HISTORY_BYTES: usize = 4 << 20;

/// It is kept as its segments gave it, folded, since that is what copies see.
#[derive(Clone)]
pub struct History(Arc<Vec<u8>>);

impl History {
    pub(super) fn new(mut folded: Vec<u8>) -> Self {
        folded.reserve_exact(PADDING);
        folded.extend([0; PADDING]);
        folded.shrink_to_fit();
        Self(Arc::new(folded))
    }

    /// How much memory it takes.
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub(super) fn padded(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.0[..self.0.len() - PADDING]
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
