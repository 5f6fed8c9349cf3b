//! The map in docs/design.md holds: no import runs upward or sideways.

use std::fs;
use std::path::Path;

/// From the bottom up.
const LAYERS: [&[&str]; 9] = [
    &["id"],
    &["error"],
    &["coding", "sync", "text", "watch"],
    &["sheet"],
    &["model"],
    &["methods"],
    &["frame"],
    &["archive", "training"],
    &["files"],
];

fn height(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

fn check(module: &str, path: &Path) {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().for_each(|entry| check(module, &entry.unwrap().path()));
    }
    let source = fs::read_to_string(path).unwrap();
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    for path_from_root in code.flat_map(|line| line.split("crate::").skip(1)) {
        let used = path_from_root.split(|char: char| !char.is_alphanumeric()).next().unwrap();
        let is_below = height(used).is_some_and(|used| Some(used) < height(module));
        assert!(is_below || [module, "testing"].contains(&used), "{path:?} uses {path_from_root}");
    }
}

#[test]
fn a_layer_uses_only_those_below_it() {
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if !["bin", "lib", "testing"].contains(&module) {
            assert!(height(module).is_some(), "{module} is in no layer");
            check(module, &path);
        }
    }
}
