//! The files to work on, found as they are needed so that memory stays flat.

use std::collections::HashSet;
use std::iter;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::arguments::Arguments;
use crate::common::failure::{Failure, Result};
use crate::common::output::TEMPORARY_PREFIX;
use crate::common::sheets::has_sheet_suffix;
use crate::models::Models;

pub const SUFFIX: &str = "sqz";
/// Deeper than this, a walk closes the folders above, so that any depth fits any `ulimit -n`.
const MOST_OPEN_FOLDERS: usize = 8;

pub fn is_compressed(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix == SUFFIX)
}

type Paths<'a> = Box<dyn Iterator<Item = Result<PathBuf>> + Send + 'a>;

pub fn inputs<'a>(arguments: &'a Arguments, models: &'a Models) -> Paths<'a> {
    Box::new(arguments.files.iter().flat_map(move |path| -> Paths<'a> {
        if arguments.walks() && path.is_dir() {
            walk(path, arguments, models)
        } else {
            Box::new(iter::once(Ok(path.clone())))
        }
    }))
}

fn walk<'a>(folder: &'a Path, arguments: &'a Arguments, models: &'a Models) -> Paths<'a> {
    // Decompressing `x.sqz.sqz` makes `x.sqz`, which the walk may then come upon.
    let mut made = HashSet::new();
    let mut is_wanted = move |path: &Path| {
        if made.remove(path) {
            return false;
        }
        let output = path.with_extension("");
        if is_compressed(&output) && !output.exists() {
            made.insert(output);
        }
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        is_compressed(path) == arguments.reads_frames()
            && !has_sheet_suffix(path)
            && !name.starts_with(TEMPORARY_PREFIX.as_bytes())
            && arguments.shared.selects(folder, path)
            && !models.is_in_use(path)
    };
    // Sorting holds all of a folder's names in memory, so it is left out where no order shows.
    let mut walker = WalkDir::new(folder).max_open(MOST_OPEN_FOLDERS);
    if arguments.stdout || arguments.list || arguments.explain {
        walker = walker.sort_by_file_name();
    }
    let is_entered = move |entry: &DirEntry| {
        !(entry.file_type().is_dir()
            && arguments.shared.selection().skips_folder(folder, entry.path()))
    };
    Box::new(walker.into_iter().filter_entry(is_entered).filter_map(move |entry| match entry {
        Ok(entry) => {
            (entry.file_type().is_file() && is_wanted(entry.path())).then(|| Ok(entry.into_path()))
        }
        Err(error) => {
            let cause = error.io_error().map_or("is part of a cycle".into(), ToString::to_string);
            Some(Err(Failure::new(error.path().unwrap_or(folder), cause)))
        }
    }))
}
