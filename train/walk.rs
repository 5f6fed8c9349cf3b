//! Finds the files that the command line names or leads to.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use squeeze::training::{Entry, IgnoreFileError, Walk};

use crate::arguments::Arguments;
use crate::common::failure::{About, Failure, Result};
use crate::common::terminal::{Escaped, warn};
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
