//! Shows how a model cuts a text, and what each piece costs.

use crate::methods::Level;
use crate::methods::Piece;
use crate::methods::block::first_block_len;
use crate::methods::tokens;
use crate::model::{FullTables, Model, Tables};
use crate::text::crlf;

/// The pieces that the model codes `text` as, in order. They cover it exactly. A frame is smaller
/// than their sum if it falls back to DEFLATE or to storing.
///
/// ```
/// use squeeze::{Level, Model};
///
/// let pieces = squeeze::explain(&Model::builtin("cpp")?, Level::DEFAULT, b"#include <vector>\n");
/// assert_eq!(pieces.iter().map(|piece| piece.bytes).sum::<usize>(), 18);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn explain(model: &Model, level: Level, mut text: &[u8]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    while let Some(block @ [_, ..]) = text.split_off(..first_block_len(text).unwrap_or(text.len()))
    {
        match model.tables() {
            Tables::Full(full) => pieces.extend(explain_block(full, level, block)),
            Tables::Plain(plain) => plain.parse(block, |code, bytes| {
                pieces.push(Piece { bytes, symbol_bits: code.bits, distance_bits: None });
            }),
        }
    }
    pieces
}

fn explain_block(tables: &FullTables, level: Level, text: &[u8]) -> Vec<Piece> {
    if !crlf::is_crlf(text) {
        return tokens::Encoder::default().pieces(tables, level, text);
    }
    let mut with_lf = Vec::new();
    crlf::to_lf(text, &mut with_lf);
    let mut pieces = tokens::Encoder::default().pieces(tables, level, &with_lf);
    let mut bytes = with_lf.iter();
    for piece in &mut pieces {
        piece.bytes += bytes.by_ref().take(piece.bytes).filter(|&&byte| byte == b'\n').count();
    }
    pieces
}
