//! The map in docs/design.md holds: no import runs upward or sideways, and no two files import
//! each other.

use std::collections::{BTreeMap, BTreeSet};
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

/// A path from a crate's root, such as `archive::read::Archive`.
type Item = Vec<String>;

/// The paths that a `use` names after `stem`, with its braces multiplied out.
fn expand(stem: &[String], tree: &str) -> Vec<Item> {
    let (head, branches) = tree.split_once('{').unwrap_or((tree, ""));
    let parts = head.split("::").filter_map(|part| part.split_whitespace().next());
    let path: Item = stem.iter().cloned().chain(parts.map(String::from)).collect();
    let Some((branches, _)) = branches.rsplit_once('}') else { return vec![path] };
    let mut depth = 0;
    let branches = branches.split(|char| {
        depth += i32::from(char == '{') - i32::from(char == '}');
        char == ',' && depth == 0
    });
    branches.filter(|it| !it.trim().is_empty()).flat_map(|branch| expand(&path, branch)).collect()
}

/// What a module's source names in a `use` or by a longer path. Its unit tests do not count.
fn imports(module: &[String], source: &str) -> Vec<Item> {
    let lines = source.lines().take_while(|&line| line != "mod tests {");
    let code: String = lines.flat_map(|line| [" ", line.split("//").next().unwrap()]).collect();
    let trees = code.split(" use ").skip(1).filter_map(|rest| rest.split(';').next());
    let words = code.split(|char: char| !char.is_alphanumeric() && !"_:".contains(char));
    let paths = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    let from_root = |path: Item| {
        let mut item = module.to_vec();
        for part in path {
            match &*part {
                "crate" => item.clear(),
                "super" => _ = item.pop(),
                "self" => {}
                _ => item.push(part),
            }
        }
        item
    };
    trees.chain(paths).flat_map(|tree| expand(&[], tree)).map(from_root).collect()
}

/// The files of a crate, each with what it imports.
#[derive(Default)]
struct Modules(BTreeMap<Item, Vec<Item>>);

impl Modules {
    fn read(&mut self, module: Item, path: &Path) {
        if path.is_file() {
            let source = fs::read_to_string(path).unwrap();
            self.0.insert(module.clone(), imports(&module, &source));
            return;
        }
        for entry in fs::read_dir(path).unwrap() {
            let path = entry.unwrap().path();
            match path.file_stem().unwrap().to_str().unwrap() {
                "bin" => {}
                "lib" | "main" | "mod" => self.read(module.clone(), &path),
                name => self.read([&module[..], &[name.into()]].concat(), &path),
            }
        }
    }

    /// The file that defines an item, behind any re-exports.
    fn home<'a>(&'a self, item: &'a [String]) -> &'a [String] {
        let known = (0..=item.len()).rev().find(|&len| self.0.contains_key(&item[..len]));
        let (module, rest) = item.split_at(known.unwrap_or(0));
        let mut imports = self.0.get(module).into_iter().flatten();
        match imports.find(|it| it.last() == rest.first() && !item.starts_with(it)) {
            Some(source) if !rest.is_empty() => self.home(source),
            _ => module,
        }
    }

    /// The pairs that import each other, but for a module and one within it.
    fn circles(&self) -> Vec<String> {
        let edges: BTreeSet<(&[String], &[String])> = (self.0.iter())
            .flat_map(|(module, items)| items.iter().map(|item| (&module[..], self.home(item))))
            .collect();
        (edges.iter())
            .filter(|&&(a, b)| a < b && !b.starts_with(a) && edges.contains(&(b, a)))
            .map(|(a, b)| format!("{} and {}", a.join("::"), b.join("::")))
            .collect()
    }
}

#[test]
fn no_two_files_import_each_other() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut crates = vec!["src", "src/bin/sqar", "src/bin/squeeze"];
    // The published crate has no bindings.
    if root.join("bindings").exists() {
        crates.extend(["bindings/c/src", "bindings/python/src"]);
    }
    for folder in crates {
        let mut modules = Modules::default();
        modules.read(Vec::new(), &root.join(folder));
        if folder.starts_with("src/bin") {
            modules.read(vec!["common".into()], &root.join("src/bin/common"));
        }
        assert_eq!(modules.circles(), [""; 0], "in {folder}");
    }
}

#[test]
fn a_circle_is_found_through_braces_re_exports_and_inline_paths() {
    let circles = |second: &str| {
        let files = [
            ("a", "mod one; pub use one::{One, other};"),
            ("a::one", "use crate::{b::{self, Two as Second}, c};"),
            ("b", second),
        ];
        let read = |(name, source): (&str, &str)| {
            let module: Item = name.split("::").map(String::from).collect();
            (module.clone(), imports(&module, source))
        };
        Modules(files.into_iter().map(read).collect()).circles()
    };
    for second in ["use super::a::One;", "use crate::a::{\n    one::*,\n};", "crate::a::other();"] {
        assert_eq!(circles(second), ["a::one and b"], "{second}");
    }
    for second in ["use crate::a::Own;", "// use crate::a::One;", "mod tests {\nuse crate::a::One;"]
    {
        assert_eq!(circles(second), [""; 0], "{second}");
    }
}
