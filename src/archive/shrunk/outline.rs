//! Outlines of an index with many pages, beside their definition.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::archive::{Listed, name_order};

#[test]
fn an_outline_has_each_name_down_to_its_depth_once() {
    for seed in seeds(10) {
        let mut random = Rng::with_seed(seed);
        let mut name = || {
            let parts =
                (0..random.usize(1..8)).map(|_| ["a", "a", "a", "a.b", "c"][random.usize(..5)]);
            parts.collect::<Vec<_>>().join("/")
        };
        let names: BTreeSet<String> = (0..900).map(|_| name()).collect();
        let files: Files = names.iter().map(|name| (name.clone(), Vec::new())).collect();
        let archive = open(&Shrunk::All.during(|| pack(&files)));
        assert!(archive.root().pages.len() > 10);

        for (folder, levels) in [("", 0), ("a/", 1), ("a.b/c/", 2)] {
            for depth in 1..4 {
                let mut expected = BTreeSet::new();
                for name in names.iter().filter(|name| format!("{name}/").starts_with(folder)) {
                    let parts: Vec<&str> = name.split('/').collect();
                    let folders = (levels + 1..parts.len()).take(depth);
                    expected.extend(folders.map(|len| (parts[..len].join("/"), true)));
                    expected.extend((parts.len() <= levels + depth).then(|| (name.clone(), false)));
                }
                let mut expected: Vec<_> = expected.into_iter().collect();
                expected.sort_by(|one, other| name_order(one.0.as_bytes(), other.0.as_bytes()));

                let plainly = |listed: crate::error::Result<Listed>| {
                    let listed = listed.unwrap();
                    let is_implied = matches!(listed, Listed::ImpliedFolder(_));
                    (String::from_utf8(listed.name().into()).unwrap(), is_implied)
                };
                let depth = depth.try_into().unwrap();
                let skipping: Vec<_> = archive.outline(folder, depth).map(plainly).collect();
                let whole: Vec<_> =
                    archive.outline_of(folder, depth, |_| true).map(plainly).collect();
                assert_eq!(
                    (&skipping, &whole),
                    (&expected, &expected),
                    "seed {seed}: {folder} {depth}"
                );
            }
        }
    }
}
