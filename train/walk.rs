//! Finds the files, the same ones on any machine.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use ignore::Match;
use walkdir::WalkDir;

use crate::arguments::Arguments;
use crate::common::failure::{About, Result};
use crate::common::sheets::has_sheet_suffix;
use crate::common::terminal::{Escaped, warn};
use crate::ignored::Rules;
use crate::summary::Skipped;

pub struct Source {
    pub path: PathBuf,
    pub project: u32,
    /// It was named on the command line, not found in a folder.
    pub is_named: bool,
}

/// Each path once.
pub fn find(arguments: &Arguments, skipped: &mut Skipped) -> Result<Vec<Source>> {
    let named: HashSet<&PathBuf> = arguments.paths.iter().collect();
    let (mut sources, mut seen) = (Vec::new(), HashSet::new());
    for (project, root) in (0..).zip(&arguments.paths) {
        let is_folder = fs::metadata(root).about(root)?.is_dir();
        let paths = if is_folder { walk(root, arguments, skipped)? } else { vec![root.clone()] };
        let new = paths.into_iter().filter(|path| seen.insert(path.clone()));
        sources.extend(new.map(|path| Source { is_named: named.contains(&path), path, project }));
    }
    Ok(sources)
}

fn walk(root: &Path, arguments: &Arguments, skipped: &mut Skipped) -> Result<Vec<PathBuf>> {
    let (mut files, mut rules) = (Vec::new(), Rules::default());
    let mut entries = WalkDir::new(root).into_iter();
    while let Some(entry) = entries.next() {
        let Ok(entry) = entry.inspect_err(|error| warn(Escaped(error.to_string().as_bytes())))
        else {
            skipped.add("unreadable", 1);
            continue;
        };
        let (path, kind, name) = (entry.path(), entry.file_type(), entry.file_name());
        rules.climb_to(entry.depth());
        let is_left_out = match rules.matched(path, kind.is_dir()) {
            _ if entry.depth() == 0 => false,
            _ if name == ".git" => true,
            Match::None => !arguments.hidden && name.as_encoded_bytes().starts_with(b"."),
            matched => matched.is_ignore(),
        };
        if is_left_out {
            skipped.add("ignored or hidden files and folders", 1);
            if kind.is_dir() {
                entries.skip_current_dir();
            }
        } else if kind.is_dir() || entry.depth() == 0 {
            if !arguments.no_ignore {
                rules.enter(path)?;
            }
        } else if !kind.is_file() {
            skipped.add("links or special files", 1);
        } else if has_sheet_suffix(path) {
            skipped.add("sheets", 1);
        } else if !arguments.shared.selects(root, path) {
            skipped.add("filtered out", 1);
        } else {
            files.push(entry.into_path());
        }
    }
    Ok(files)
}
