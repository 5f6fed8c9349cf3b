//! Random adds, syncs, removals and repacks, beside a plain map of what the archive should hold.

use fastrand::Rng;
use squeeze::archive::QueryOptions;

use super::steps::{Model, step};
use super::*;

#[test]
fn an_archive_holds_what_a_map_does_after_any_steps() {
    let seeds = std::env::var("SQUEEZE_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new());
        let mut bytes = if seed % 4 == 0 { FIRST_FORMAT.to_vec() } else { pack(&[]) };
        for number in 0..30 {
            bytes = step(bytes, &mut model, &mut random);
            let entries = entries(&bytes).unwrap();
            assert!(entries.iter().eq(model.values()), "seed {seed}, step {number}");
        }
        assert!(crate::second::read(&bytes).unwrap().iter().eq(model.values()), "seed {seed}");

        let texts = model
            .values()
            .filter(|it| it.kind == "file" && !it.data.is_empty() && !it.data.contains(&0));
        let files: Files = texts
            .map(|it| (String::from_utf8(it.name.clone()).unwrap(), it.data.clone()))
            .collect();
        for pattern in ["needle", r"^    value_a\w+ =", r"7\);$", r"\d\d    value"] {
            let options = QueryOptions::default();
            let mut found = crate::searching::grep(&open(&bytes), pattern, options);
            found.retain(|found| files.iter().any(|file| file.0 == found.0));
            assert!(
                found == crate::searching::line_by_line(&files, pattern, options),
                "seed {seed}"
            );
        }
    }
}
