//! Says what the damage in an archive affects, and what to run.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use squeeze::Error;
use squeeze::archive::Archive;

use crate::common::failure::Damage;
use crate::common::terminal::Escaped;

/// `sqar test` shows them all.
const SHOWN_RANGES: usize = 3;

/// The last archive that was opened by a URL. A file is opened again, as a handle that stayed open
/// would keep Windows from replacing it.
static REMOTE: Mutex<Option<(PathBuf, Archive)>> = Mutex::new(None);
/// The last archive whose index was looked at, and what it has lost. Each of its pages may fail.
static LAST: Mutex<Option<(PathBuf, Option<String>)>> = Mutex::new(None);

pub fn note_remote(url: &Path, archive: &Archive) {
    *REMOTE.lock().unwrap_or_else(|it| it.into_inner()) = Some((url.into(), archive.clone()));
}

fn reopen(path: &Path) -> squeeze::Result<Archive> {
    let remote = REMOTE.lock().unwrap_or_else(|it| it.into_inner()).clone();
    remote.filter(|(url, _)| url == path).map_or_else(|| Archive::open(path), |it| Ok(it.1))
}

/// The message for damage, after the file's name.
pub fn explain(path: &Path, Damage { cause, is_of_member }: Damage) -> String {
    if is_of_member {
        return format!("{cause}; `sqar repair` saves the other members");
    }
    let archive = match reopen(path) {
        Ok(archive) => archive,
        // Such as a compressed sheet.
        Err(Error::NotArchive { .. }) => return cause,
        Err(_) => return format!("{cause}; no member can be read: run `sqar repair`"),
    };
    let mut last = LAST.lock().unwrap_or_else(|it| it.into_inner());
    last.take_if(|(last, _)| last != path);
    match &last.get_or_insert_with(|| (path.into(), lost_names(&archive))).1 {
        Some(names) => {
            format!("the data is damaged: the index has lost {names}; run `sqar repair`")
        }
        None => format!(
            "{cause}; `sqar test` names the members that are lost, and `sqar repair` saves the others"
        ),
    }
}

fn lost_names(archive: &Archive) -> Option<String> {
    let lost = archive.lost_names().ok().filter(|lost| !lost.is_empty())?;
    let shown =
        lost.iter().take(SHOWN_RANGES).map(|it| Escaped(it.to_string().as_bytes()).to_string());
    let mut text = shown.collect::<Vec<_>>().join("; ");
    if let more @ 1.. = lost.iter().skip(SHOWN_RANGES).map(|it| it.members).sum::<u64>() {
        write!(text, "; and {more} more, which `sqar test` names").ok()?;
    }
    Some(text)
}
