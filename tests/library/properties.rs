//! Round trips of generated texts, with generated sheets, through both decoders.

use proptest::collection::vec;
use proptest::prelude::*;
use squeeze::{Compressor, Decompressor, IndexWidth, Level, Model};

use crate::common::*;
use crate::reference;

fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![20 => prop::sample::select(b"abc \n\t\r".to_vec()), 1 => any::<u8>()]
}

fn tokens() -> impl Strategy<Value = Vec<Vec<u8>>> {
    vec(prop_oneof![20 => vec(byte(), 1..12), 1 => vec(byte(), 30..=255)], 1..200)
}

/// Which tokens make up a text, and how often each is repeated.
fn picks() -> impl Strategy<Value = Vec<(prop::sample::Index, usize)>> {
    vec((any::<prop::sample::Index>(), prop_oneof![30 => Just(1), 1 => 1..60usize]), 0..900)
}

fn text(tokens: &[Vec<u8>], picks: &[(prop::sample::Index, usize)]) -> Vec<u8> {
    picks.iter().flat_map(|(index, times)| index.get(tokens).repeat(*times)).collect()
}

/// Counts of up to so many bits, spread evenly over their magnitudes.
fn counts(most_bits: u32) -> impl FnMut() -> u64 {
    let mut random = fastrand::Rng::with_seed(most_bits.into());
    move || random.u64(..).unbounded_shr(64 - random.u32(..=most_bits))
}

fn round_trip(mut compressor: Compressor, sheet: Option<&str>, text: &[u8]) {
    let frame = compress(&mut compressor, text);
    let model = sheet.map(|sheet| Model::from_sheet(sheet.as_bytes()).unwrap());
    let mut decompressor = model.as_ref().map(Decompressor::new).unwrap_or_default();
    assert!(decompress(&mut decompressor, &frame).unwrap() == text, "{compressor:?}");
    let sheet = sheet.map(|sheet| reference::Sheet::parse(sheet.as_bytes()).unwrap());
    assert!(reference::decode(&frame, sheet.as_slice()).unwrap() == text, "{compressor:?}");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_full_sheet_at_any_level(
        tokens in tokens(),
        picks in picks(),
        shape in (prop_oneof![1..=3usize, 1..=256usize], 1..=128usize),
        count_bits in 0..=64u32,
        level in 1..=9u8,
    ) {
        let sheet = full_sheet(&tokens, shape.into(), counts(count_bits));
        let (model, level) = (Model::from_sheet(sheet.as_bytes()).unwrap(), Level::new(level).unwrap());
        let text = text(&tokens, &picks);
        let pieces = squeeze::explain(&model, level, &text);
        prop_assert_eq!(pieces.iter().map(|piece| piece.bytes).sum::<usize>(), text.len());
        round_trip(Compressor::new(&model, level), Some(&sheet), &text);
    }

    #[test]
    fn any_plain_sheet(tokens in tokens(), picks in picks(), count_bits in 0..=56u32) {
        let mut count = counts(count_bits);
        let sheet: String = tokens.iter().map(|token| token_line(token, count()) + "\n").collect();
        let model = Model::from_sheet(sheet.as_bytes()).unwrap();
        round_trip(Compressor::new(&model, Level::DEFAULT), Some(&sheet), &text(&tokens, &picks));
    }

    #[test]
    fn the_methods_without_a_sheet(tokens in tokens(), picks in picks(), index_bytes in 0..=4u8) {
        let text = text(&tokens, &picks);
        round_trip(Compressor::words(), None, &text);
        round_trip(Compressor::lz78(IndexWidth::bytes(index_bytes).unwrap_or_default()), None, &text);
    }
}

/// One class with a vast tail of unused tokens gives the longest codes that there are.
#[test]
fn the_most_tokens_in_one_class() {
    let token = |number: u16| [b"word", &number.to_le_bytes()[..], b"0123456789"].concat();
    let tokens: Vec<Vec<u8>> = (0..65_024).map(token).collect();
    let mut counts = (0..9).rev().map(|shift| 1 << (20 + shift));
    let sheet = full_sheet(&tokens, [1, 1], || counts.next().unwrap_or(0));
    let text: Vec<u8> =
        tokens.iter().step_by(97).flat_map(|token| [token, &b"\0\0\0"[..]].concat()).collect();
    let model = Model::from_sheet(sheet.as_bytes()).unwrap();
    round_trip(Compressor::new(&model, Level::SMALLEST), Some(&sheet), &text);
}
