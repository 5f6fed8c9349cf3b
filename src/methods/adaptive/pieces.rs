//! The pieces that a block is coded as, for `explain`.

use std::iter;

use super::encode::Written;
use super::payload::{Body, Encoder};
use super::saved::{Buffers, Saved};
use crate::coding::huffman::Code;
use crate::methods::tokens::indent::{Folded, unfolded_lengths};
use crate::methods::{Level, Piece};
use crate::model::Model;

impl Encoder {
    /// If the text is stored whole, these are the token method's.
    pub fn pieces(&mut self, model: &Model, level: Level, text: &[u8]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut watch = |written: Written<'_>| add_segment(written, &mut pieces);
        let body = self.encode_watched(model, level, None, text, &mut Vec::new(), &mut watch);
        let mut buffers = Buffers::default();
        let (saved, plain) = Saved::take_off(text, &mut buffers);
        if body != Body::Segments {
            pieces = self.tokens.pieces(model.full().expect("a full sheet"), level, plain);
        }
        let mut widths = saved.widths(text, &buffers);
        pieces.iter_mut().for_each(|piece| piece.bytes = widths.by_ref().take(piece.bytes).sum());
        pieces
    }
}

fn add_segment(
    Written { text, parsed: (padded, unit), coded }: Written<'_>,
    pieces: &mut Vec<Piece>,
) {
    let Some((encoding, steps, fitter)) = coded else {
        let byte = Piece { bytes: 1, symbol_bits: 8, distance_bits: None };
        return pieces.extend(iter::repeat_n(byte, text.len()));
    };
    let (mut symbols, mut copies) = (Vec::new(), Vec::new());
    fitter.symbol_codes(encoding.coder, |code| symbols.push(code.bits));
    fitter.distance_codes(|code, added: Option<Code>| {
        copies.push((code.bits, added.map_or(0, |it| it.bits)))
    });
    let (mut copies, mut lengths) =
        (copies.into_iter(), unit.map(|unit| unfolded_lengths(Folded { padded, unit })));
    for (step, bits) in steps.iter().zip(symbols) {
        let (length, copy) = (step.length.into(), step.is_copy().then(|| copies.next()).flatten());
        pieces.push(Piece {
            bytes: lengths.as_mut().map_or(length, |lengths| lengths.take(length).sum()),
            symbol_bits: bits + copy.map_or(0, |(_, added)| added),
            distance_bits: copy.map(|(distance, _)| distance),
        });
    }
}
