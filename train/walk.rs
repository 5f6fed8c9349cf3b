//! Finds the files that the command line names or leads to.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use squeeze::Language;
use squeeze::training::{Census, Entry, IgnoreFileError, Walk};

use crate::arguments::Arguments;
use crate::common::failure::{About, Failure, Result};
use crate::common::sheets;
use crate::common::terminal::{Escaped, warn};
use crate::summary::Skipped;

pub struct Source {
    pub path: PathBuf,
    pub project: u32,
    /// It was named on the command line, not found in a folder.
    pub is_named: bool,
    /// A pipe can be read only once, so only its name is known of it beforehand.
    pub is_regular: bool,
    pub bytes: u64,
    pub kinds: Vec<&'static Language>,
    pub is_binary: bool,
    pub is_script: bool,
}

impl Source {
    /// Looks at its start, and counts it. A fault is reported when the file is read.
    fn new(path: PathBuf, project: u32, is_named: bool, census: &Mutex<Census>) -> Self {
        let bytes = path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
        let start = bytes.and_then(|_| sheets::read_start(&path, Language::START_BYTES).ok());
        let start = start.unwrap_or_default();
        census.lock().unwrap_or_else(PoisonError::into_inner).add(&path, &start);
        Self {
            project,
            is_named,
            is_regular: bytes.is_some(),
            bytes: bytes.unwrap_or(0),
            kinds: Language::candidates(Some(&path), &start).collect(),
            is_binary: start.contains(&0),
            is_script: start.starts_with(b"#!"),
            path,
        }
    }
}

/// Each path once, and how many files each language has.
pub fn find(arguments: &Arguments, skipped: &mut Skipped) -> Result<(Vec<Source>, Census)> {
    let named: HashSet<&PathBuf> = arguments.paths.iter().collect();
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    for (project, root) in (0..).zip(&arguments.paths) {
        let is_folder = fs::metadata(root).about(root)?.is_dir();
        let paths = if is_folder { walk(root, arguments, skipped)? } else { vec![root.clone()] };
        let new = paths.into_iter().filter(|path| seen.insert(path.clone()));
        found.extend(new.map(|path| (path, project)));
    }
    let census = Mutex::default();
    let look = |(path, project)| {
        let is_named = named.contains(&path);
        Source::new(path, project, is_named, &census)
    };
    let sources = found.into_par_iter().map(look).collect();
    Ok((sources, census.into_inner().unwrap_or_else(PoisonError::into_inner)))
}

fn walk(root: &Path, arguments: &Arguments, skipped: &mut Skipped) -> Result<Vec<PathBuf>> {
    let refuse = |IgnoreFileError { path, cause, .. }| {
        Failure::new(&path, format_args!("cannot read this ignore file: {cause}; see --no-ignore"))
    };
    let mut files = Vec::new();
    for entry in Walk::new(root).hidden(arguments.hidden).no_ignore(arguments.no_ignore) {
        let reason = match entry.map_err(refuse)? {
            Entry::File(path) if arguments.shared.selects(root, &path) => {
                files.push(path);
                continue;
            }
            Entry::File(_) => "filtered out",
            Entry::Ignored(_) => "ignored or hidden files and folders",
            Entry::Sheet(_) => "sheets",
            Entry::Unreadable(error) => {
                warn(Escaped(error.to_string().as_bytes()));
                "unreadable"
            }
            _ => "links or special files",
        };
        skipped.add(reason, 1);
    }
    Ok(files)
}
