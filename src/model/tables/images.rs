//! A model's tables as a list of byte strings, which the build script lays out in the program.

use bytemuck::Pod;

use super::{Automaton, CodeTables, DecodeTables, EncodeTables, Table};
use crate::sheet::FullSheet;

/// A table's bytes in this machine's order, and the width of its integers.
#[allow(dead_code, reason = "only the build script lays tables out")]
pub struct Image {
    pub bytes: Vec<u8>,
    pub width: usize,
}

#[allow(dead_code, reason = "only the build script lays tables out")]
pub fn lay_out(sheet: &FullSheet) -> Vec<Image> {
    fn image<T: Pod>(table: &[T]) -> Image {
        Image { bytes: bytemuck::cast_slice(table).to_vec(), width: size_of::<T>() }
    }
    let (encoding, decoding) = (EncodeTables::new(sheet), DecodeTables::new(sheet));
    vec![
        image(&encoding.automaton.slots),
        image(&encoding.codes.symbols),
        image(&encoding.codes.classes),
        image(&encoding.codes.distances),
        image(&encoding.codes.narrow_contexts),
        image(&decoding.classes),
        image(&decoding.groups),
        image(&decoding.places),
        image(&decoding.contexts),
        image(&decoding.pool),
        image(&decoding.distances),
        image(&decoding.limits),
    ]
}

/// The tables again, from what [`lay_out`] gave. Each image is aligned for its integers.
pub fn borrow(mut images: impl Iterator<Item = &'static [u8]>) -> (EncodeTables, DecodeTables) {
    fn next<T: Pod>(images: &mut impl Iterator<Item = &'static [u8]>) -> Table<T> {
        Table::Borrowed(bytemuck::cast_slice(images.next().expect("an image for each table")))
    }
    let images = &mut images;
    let encoding = EncodeTables {
        automaton: Automaton { slots: next(images) },
        codes: CodeTables {
            symbols: next(images),
            classes: next(images),
            distances: next(images),
            narrow_contexts: next(images),
        },
    };
    let decoding = DecodeTables {
        classes: next(images),
        groups: next(images),
        places: next(images),
        contexts: next(images),
        pool: next(images),
        distances: next(images),
        limits: next(images),
    };
    (encoding, decoding)
}
