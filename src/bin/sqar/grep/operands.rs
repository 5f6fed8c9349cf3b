//! Tells a user who names a folder after the archive, as one would for ripgrep, how to choose it.

use std::path::Path;

use squeeze::archive::{Archive, Kind};

use super::Grep;
use crate::common::failure::{Failure, Result};
use crate::common::report::Report;
use crate::common::terminal::Escaped;
use crate::{names, opening};

/// The operands to search. Fails if one is no file, but a name in the first archive.
pub fn archives<'a>(grep: &'a Grep, report: &mut Report) -> Result<Vec<&'a Path>> {
    let paths = || grep.archives.iter().map(|path| path.as_path());
    let is_stray = |path: &&Path| path.is_dir() || !path.exists() && !opening::is_url(path);
    if paths().any(|path| is_stray(&path))
        && let Some(first) = paths().find(|path| !is_stray(path))
        // If it does not open, the search says why.
        && let Ok(archive) = grep.web.open(first)
    {
        paths().filter(is_stray).try_for_each(|path| refuse_member(&archive, path))?;
    }
    let (folders, others): (Vec<_>, _) = paths().partition(|path| path.is_dir());
    for folder in folders {
        let cause = "a folder is not an archive; to search a folder in one, give -g 'FOLDER/**'";
        report.note::<()>(Err(Failure::new(folder, cause)));
    }
    Ok(others)
}

fn refuse_member(archive: &Archive, path: &Path) -> Result<()> {
    let operand = path.as_os_str().to_owned();
    let name = names::given(&operand, Some(archive));
    let name = name.strip_prefix(b"./").unwrap_or(&name);
    let name = name.strip_suffix(b"/").unwrap_or(name);
    let first = archive.members_within(name).next().filter(|_| !name.is_empty());
    let Some(Ok(first)) = first else { return Ok(()) };
    let is_file = first.kind() != Kind::Folder && archive.find(name).is_ok_and(|it| it.is_some());
    let advice = match is_file {
        true => format!("file in the archive, give -g '/{}'", Escaped(name)),
        false => format!("folder in the archive, give -g '{0}/**' or --under '{0}'", Escaped(name)),
    };
    Err(Failure::new(path, format_args!("not an archive; to search this {advice}")))
}
