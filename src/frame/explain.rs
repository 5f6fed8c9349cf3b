//! Shows how a model cuts a text, and what each piece costs.

use crate::methods::block::Codec;
use crate::methods::{Level, Piece, choice};
use crate::model::{Model, Tables};

/// The pieces that the model codes `text` as, in order. They cover it exactly. A frame is smaller
/// than their sum if it falls back to DEFLATE or to storing. Context mixing has no pieces, so
/// [`Level::ULTRA`] gives those of level 9.
///
/// ```
/// use squeeze::{Level, Model};
///
/// let pieces = squeeze::explain(&Model::builtin("cpp")?, Level::DEFAULT, b"#include <vector>\n");
/// assert_eq!(pieces.iter().map(|piece| piece.bytes).sum::<usize>(), 18);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn explain(model: &Model, level: Level, text: &[u8]) -> Vec<Piece> {
    let (model, level) = (model.part_for(None, text), level.min(Level::SMALLEST));
    let (mut pieces, mut encoder) = (Vec::new(), choice::Encoder::default());
    for block in text.chunks(Codec::Sheet(model.clone(), level, None).block_bytes()) {
        match model.tables() {
            Tables::Full(_) => pieces.extend(encoder.pieces(model, level, block)),
            Tables::Plain(plain) => plain.parse(block, |code, bytes| {
                pieces.push(Piece { bytes, symbol_bits: code.bits, distance_bits: None });
            }),
        }
    }
    pieces
}
