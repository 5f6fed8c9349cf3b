//! Finds the source files, the same ones on any machine.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;
use squeeze::Language;

use crate::arguments::Arguments;
use crate::common::failure::{About, Result};
use crate::common::sheets::{has_sheet_suffix, read_start};
use crate::common::terminal::{Escaped, say};

pub struct Source {
    pub path: PathBuf,
    pub project: u32,
    /// It was named on the command line, not found in a folder.
    is_named: bool,
}

/// How many entries were passed over, by reason.
#[derive(Default)]
pub struct Skipped(BTreeMap<&'static str, usize>);

impl Skipped {
    pub fn add(&mut self, reason: &'static str, count: usize) {
        if count > 0 {
            *self.0.entry(reason).or_default() += count;
        }
    }

    pub fn describe(&self) -> String {
        let parts: Vec<_> =
            self.0.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        if parts.is_empty() { "nothing".into() } else { parts.join(", ") }
    }
}

pub fn warn(message: impl ToString) {
    say(format_args!("train: warning: {}", Escaped(message.to_string().as_bytes())));
}

pub fn find(arguments: &Arguments, skipped: &mut Skipped) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for (project, root) in (0..).zip(&arguments.paths) {
        if fs::metadata(root).about(root)?.is_dir() {
            let found = walk(root, arguments, skipped).into_iter();
            sources.extend(found.map(|path| Source { path, project, is_named: false }));
        } else {
            sources.push(Source { path: root.clone(), project, is_named: true });
        }
    }
    Ok(sources)
}

fn walk(root: &Path, arguments: &Arguments, skipped: &mut Skipped) -> Vec<PathBuf> {
    // Only ignore files inside the tree count, in a git checkout or not.
    let mut builder = WalkBuilder::new(root);
    builder.standard_filters(false).require_git(false).hidden(!arguments.hidden);
    builder.git_ignore(!arguments.no_ignore).ignore(!arguments.no_ignore);
    builder.filter_entry(|entry| entry.file_name() != ".git");

    let (mut files, mut listed, mut visited) = (Vec::new(), 0, 0);
    for entry in builder.build() {
        let Ok(entry) = entry.inspect_err(|error| warn(error)) else {
            skipped.add("unreadable", 1);
            continue;
        };
        visited += usize::from(entry.depth() > 0);
        let path = entry.path();
        match entry.file_type() {
            Some(kind) if kind.is_dir() || entry.depth() == 0 => {
                listed += fs::read_dir(path).map_or(0, Iterator::count);
            }
            Some(kind) if !kind.is_file() => skipped.add("links or special files", 1),
            _ if has_sheet_suffix(path) => skipped.add("sheets", 1),
            _ if !arguments.shared.selects(root, path) => skipped.add("filtered out", 1),
            _ => files.push(entry.into_path()),
        }
    }
    skipped.add("ignored or hidden files and folders", listed.saturating_sub(visited));
    files
}

fn is_in(language: &Language, source: &Source) -> bool {
    let start = read_start(&source.path, Language::START_BYTES).unwrap_or_default();
    Language::candidates(Some(&source.path), &start).any(|own| own == language)
}

/// The language with the most files. Sizes would depend on comments, which must change nothing.
pub fn main_language(sources: &[Source]) -> Option<&'static Language> {
    let score = |language: &'static Language| {
        let is_own = |source: &&Source| Language::of_path(&source.path).any(|own| own == language);
        sources.iter().filter(is_own).count()
    };
    let first_best = Language::all().iter().rev().max_by_key(|language| score(language));
    first_best.filter(|language| score(language) > 0)
}

/// Keeps each file of the language once. A named file is kept whatever its suffix.
pub fn keep_language(sources: &mut Vec<Source>, language: &Language, skipped: &mut Skipped) {
    let (before, mut seen) = (sources.len(), HashSet::new());
    sources.retain(|source| source.is_named || language.is_text() || is_in(language, source));
    skipped.add("of other kinds", before - sources.len());
    sources.retain(|source| seen.insert(source.path.clone()));
}
