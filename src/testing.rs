//! What the unit tests share.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Lines of code at any depth and in any style, with stray bytes among them.
pub fn indented_text() -> impl Strategy<Value = Vec<u8>> {
    let code = ["return value;", "if (size > 0) {", "}", "#endif", "", "f(a,", "// a note"];
    let line = prop_oneof![
        8 => prop::sample::select(code.to_vec()).prop_map(|line| line.as_bytes().to_vec()),
        1 => prop::collection::vec(prop_oneof![0..32u8, any::<u8>()], 0..5),
        1 => (0..400usize).prop_map(|len| b"ab".repeat(len)),
    ];
    let depth = prop_oneof![9 => 0..12usize, 1 => 0..300usize];
    let fill = prop_oneof![9 => Just(b' '), 1 => Just(b'\t')];
    let indented =
        (fill, depth, line).prop_map(|(fill, depth, line)| [vec![fill; depth], line].concat());
    prop::collection::vec(indented, 0..500).prop_map(|lines| lines.join(&b'\n'))
}
