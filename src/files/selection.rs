//! Chooses files and members by their names.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ignore::Match;
use ignore::overrides::{Override, OverrideBuilder};
use regex::bytes::Regex;

use super::error::{Error, Result};
use super::names;
use crate::archive::Kind;

/// One character of each kind that `$`, `\b` and their kin can tell apart.
const NEXT_CHARACTERS: [&[u8]; 6] = [b"a", b".", b"\n", b"\r", "é".as_bytes(), b"\xFF"];

/// Regular expressions and globs, all of which a name must pass. The default takes everything.
///
/// ```
/// use squeeze::archive::Kind;
/// use squeeze::files::Selection;
///
/// let selection = Selection::default().globs(["*.c", "!vendor"])?.exclude("_test")?;
/// assert!(selection.takes(b"src/net.c", Kind::File));
/// assert!(!selection.takes(b"src/net_test.c", Kind::File));
/// assert!(!selection.takes(b"src/vendor/zlib/crc.c", Kind::File));
/// # Ok::<(), squeeze::files::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Selection {
    includes: Vec<Regex>,
    /// Each with whether it has matched, in this selection or a clone.
    excludes: Vec<(Regex, Arc<AtomicBool>)>,
    globs: Option<Override>,
}

/// What becomes of a name. A folder that is not taken may still hold something that is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Taken,
    /// Only what matches is taken, and it does not.
    Unmatched,
    Excluded,
    /// With all that it holds.
    Pruned,
}

fn invalid(cause: impl ToString) -> Error {
    crate::error::Error::Pattern(cause.to_string()).into()
}

/// What regular expressions are tried on.
fn with_slash(name: &[u8], is_folder: bool) -> Vec<u8> {
    [name.strip_prefix(b"./").unwrap_or(name), if is_folder { b"/" } else { b"" }].concat()
}

impl Selection {
    /// Takes only names that this or another such expression matches. A folder's ends in `/`.
    pub fn include(mut self, regex: &str) -> Result<Self> {
        self.includes.push(Regex::new(regex).map_err(invalid)?);
        Ok(self)
    }

    /// Leaves out the names that this expression matches. A folder's ends in `/`.
    pub fn exclude(mut self, regex: &str) -> Result<Self> {
        self.excludes.push((Regex::new(regex).map_err(invalid)?, Arc::default()));
        Ok(self)
    }

    /// Sets the globs, which are read as ripgrep reads `-g`: one that starts with `!` leaves out,
    /// a folder with all that it holds, and the last one that matches decides.
    pub fn globs(mut self, globs: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let mut globs = globs.into_iter().peekable();
        self.globs = None;
        if globs.peek().is_some() {
            let mut builder = OverrideBuilder::new(".");
            globs.try_for_each(|glob| builder.add(glob.as_ref()).map(drop)).map_err(invalid)?;
            self.globs = Some(builder.build().map_err(invalid)?);
        }
        Ok(self)
    }

    /// Whether it has no expression and no glob.
    pub fn takes_all(&self) -> bool {
        self.includes.is_empty() && self.excludes.is_empty() && self.globs.is_none()
    }

    /// Whether it takes the member of that name.
    pub fn takes(&self, name: &[u8], kind: Kind) -> bool {
        self.takes_all()
            || self.judge(name, name, kind == Kind::Folder) == Verdict::Taken
                && !self.prunes_above(name)
    }

    /// Whether it takes a file that was found by walking `folder`. Expressions are tried on its
    /// path below that, and globs on its path from the working folder, as ripgrep's are.
    pub fn takes_found(&self, folder: &Path, file: &Path) -> bool {
        if self.takes_all() {
            return true;
        }
        let (below, path) = found_names(folder, file);
        let mut walked = names::ancestors(&path).take(names::ancestors(&below).count());
        self.judge(&below, &path, false) == Verdict::Taken
            && !walked.any(|folder| self.by_globs(folder, true) == Verdict::Pruned)
    }

    /// Whether it takes nothing in a folder that was found by walking `folder`, so that the walk
    /// need not enter it.
    pub fn skips_folder(&self, folder: &Path, found: &Path) -> bool {
        let (below, path) = found_names(folder, found);
        !below.is_empty() && self.judge(&below, &path, true) == Verdict::Pruned
    }

    /// The expressions for leaving out that have matched nothing so far, and so may be mistaken.
    pub fn idle_excludes(&self) -> impl Iterator<Item = &str> {
        let idle = self.excludes.iter().filter(|(_, has_matched)| !has_matched.load(Relaxed));
        idle.map(|(regex, _)| regex.as_str())
    }

    /// Whether it leaves out a folder as such, and not merely what that happens to hold.
    pub(super) fn excludes_folder(&self, name: &[u8]) -> bool {
        self.judge(name, name, true) == Verdict::Pruned
    }

    /// Judges an entry alone, by one name for the expressions and one for the globs.
    pub(super) fn judge(&self, name: &[u8], glob_name: &[u8], is_folder: bool) -> Verdict {
        if self.takes_all() {
            return Verdict::Taken;
        }
        let text = with_slash(name, is_folder);
        match (self.is_excluded(&text), self.by_globs(glob_name, is_folder)) {
            (_, Verdict::Pruned) => Verdict::Pruned,
            (true, _) if is_folder && self.excludes_all_after(&text) => Verdict::Pruned,
            (true, _) => Verdict::Excluded,
            (false, verdict) if self.is_included(&text) => verdict,
            (false, _) => Verdict::Unmatched,
        }
    }

    /// Judges a path that was given to be packed, by its last part and as a whole. The folders
    /// that lead to it from outside the working folder are not the user's to filter.
    pub(super) fn judge_root(&self, path: &Path, glob_name: &[u8], is_folder: bool) -> Verdict {
        let (name, is_outside) = names::of_path(path);
        let Some(last) = path.file_name() else { return Verdict::Taken };
        let whole = if is_outside { path.as_os_str().as_encoded_bytes() } else { &name };
        let texts = [last.as_encoded_bytes(), whole].map(|name| with_slash(name, is_folder));
        let texts = &texts[..if is_outside && is_folder { 1 } else { 2 }];
        match self.by_globs(glob_name, is_folder) {
            _ if texts.iter().any(|text| self.is_excluded(text)) => Verdict::Pruned,
            _ if !is_outside && self.prunes_above(glob_name) => Verdict::Pruned,
            Verdict::Unmatched | Verdict::Taken if is_folder => Verdict::Taken,
            Verdict::Taken if !texts.iter().any(|it| self.is_included(it)) => Verdict::Unmatched,
            verdict => verdict,
        }
    }

    /// Whether ordinary names in a folder are all left out. An expression such as `^build/.*$`
    /// lets a name with a newline through, so its folder has to be entered if it can be.
    pub(super) fn excludes_ordinary_names_in(&self, folder: &[u8]) -> bool {
        [&b"a"[..], b"Z 0/.b_"].iter().all(|name| self.is_excluded(&names::join(folder, name)))
    }

    fn is_included(&self, text: &[u8]) -> bool {
        self.includes.is_empty() || self.includes.iter().any(|regex| regex.is_match(text))
    }

    fn is_excluded(&self, text: &[u8]) -> bool {
        let matching = self.excludes.iter().filter(|(regex, _)| regex.is_match(text));
        matching.map(|(_, has_matched)| has_matched.store(true, Relaxed)).count() > 0
    }

    /// An expression looks at most one character past its match. So a match that ends within
    /// `start`, whatever character follows, is there in every name that starts so.
    fn excludes_all_after(&self, start: &[u8]) -> bool {
        NEXT_CHARACTERS.iter().all(|next| {
            let name = [start, next].concat();
            let mut ends = self.excludes.iter().filter_map(|it| it.0.shortest_match(&name));
            ends.any(|end| end <= start.len())
        })
    }

    fn by_globs(&self, name: &[u8], is_folder: bool) -> Verdict {
        let Some(globs) = &self.globs else { return Verdict::Taken };
        let name = names::tidy(name);
        let matched = match &name[..] {
            [] => Match::None,
            name => globs.matched(names::as_path(name), is_folder),
        };
        match matched {
            Match::Whitelist(_) => Verdict::Taken,
            // The crate ignores a file that matches no glob, where it ignores no such folder.
            Match::Ignore(_)
                if is_folder || globs.matched(names::as_path(&name), true).is_ignore() =>
            {
                Verdict::Pruned
            }
            Match::None if globs.num_whitelists() == 0 => Verdict::Taken,
            _ => Verdict::Unmatched,
        }
    }

    fn prunes_above(&self, name: &[u8]) -> bool {
        self.globs.is_some()
            && names::ancestors(name).any(|folder| self.by_globs(folder, true) == Verdict::Pruned)
    }
}

/// What expressions and globs see of a path that was found in `folder`.
fn found_names(folder: &Path, found: &Path) -> (Vec<u8>, Vec<u8>) {
    let (below, _) = names::of_path(found.strip_prefix(folder).unwrap_or(found));
    let path = names::join(&glob_name(folder, Path::new(".")), &below);
    (below, path)
}

/// What globs see of a path: ripgrep takes it from the working folder, if it lies in there.
pub(super) fn glob_name(path: &Path, working_folder: &Path) -> Vec<u8> {
    let here = path.is_absolute().then(|| std::path::absolute(working_folder).ok()).flatten();
    names::of_path(here.and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)).0
}
