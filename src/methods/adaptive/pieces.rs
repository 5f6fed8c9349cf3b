//! The pieces that a block is coded as, for `explain`.

use crate::sheet::symbol::MAX_COPY;
use std::iter;

use super::encode::Written;
use crate::methods::Piece;
use crate::methods::tokens::indent::{Folded, unfolded_lengths};

/// Appends the pieces of one segment.
pub fn add_pieces(
    Written { text, parsed: (padded, unit), coded }: Written<'_>,
    pieces: &mut Vec<Piece>,
) {
    let Some((encoding, steps, fitter)) = coded else {
        let byte = Piece { bytes: 1, symbol_bits: 8, distance_bits: None };
        return pieces.extend(iter::repeat_n(byte, text.len()));
    };
    let (mut symbols, mut copies) = (Vec::new(), Vec::new());
    fitter.symbol_codes(encoding.coder, steps, |codes| {
        symbols.extend(codes.iter().map(|it| it.bits))
    });
    fitter.distance_codes(|codes| copies.extend(codes.iter().map(|it| it.bits)));
    let (mut copies, mut lengths) =
        (copies.into_iter(), unit.map(|unit| unfolded_lengths(Folded { padded, unit })));
    for (step, bits) in steps.iter().zip(symbols) {
        let length = step.length.into();
        let distance_bits = step.is_copy().then(|| copies.next()).flatten();
        let added = (step.is_copy() && length >= MAX_COPY).then(|| copies.next()).flatten();
        pieces.push(Piece {
            bytes: lengths.as_mut().map_or(length, |lengths| lengths.take(length).sum()),
            symbol_bits: bits + added.unwrap_or(0),
            distance_bits,
        });
    }
}
