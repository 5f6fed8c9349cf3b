//! Expands `*` and `?` in paths on Windows, whose shells leave that to the program.
//!
//! Only lists of paths are expanded. PowerShell drops the quotes around a glob or a regular
//! expression, so an expansion of the whole command line would change those too.

use std::path::{Path, PathBuf};

/// The paths are found in `folder`. One that matches nothing stays, and so gets its error later.
#[cfg(windows)]
pub fn expand(paths: &mut Vec<PathBuf>, folder: &Path) {
    let matches = |path: &Path| {
        let text = path.to_str().filter(|text| text.contains(['*', '?']))?;
        // Brackets may be part of a name.
        let pattern =
            Path::new(&glob::Pattern::escape(folder.to_str()?)).join(text.replace('[', "[[]"));
        let options = glob::MatchOptions { case_sensitive: false, ..Default::default() };
        let found = glob::glob_with(pattern.to_str()?, options).ok()?;
        // A folder that cannot be read is passed on, for the same reason.
        let found = found.map(|found| found.unwrap_or_else(|cause| cause.path().into()));
        let below =
            |found: PathBuf| found.strip_prefix(folder).map_or(found.clone(), Path::to_owned);
        Some(found.map(below).collect::<Vec<_>>()).filter(|found| !found.is_empty())
    };
    *paths = paths.drain(..).flat_map(|path| matches(&path).unwrap_or(vec![path])).collect();
}

#[cfg(not(windows))]
pub fn expand(_: &mut Vec<PathBuf>, _: &Path) {}
