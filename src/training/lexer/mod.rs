//! Finds comments and strings as a compiler would, to leave out what is inside them.
//!
//! A language is one module with a [`Reader`]. Where a text can be read in several ways, since its
//! dialect or encoding is unknown, it is read in each, and only what all call code is kept.

mod autoconf;
mod c;
mod cmake;
mod csharp;
mod cursor;
mod encodings;
mod go;
mod heredoc;
mod java;
mod js;
mod kotlin;
mod lua;
mod make;
mod meson;
mod php;
mod python;
mod ruby;
mod rust;
mod scan;
mod shell;
mod sql;
mod sql_names;
mod swift;
#[cfg(test)]
mod tests;

use std::path::Path;

use cursor::{Cursor, Kind};

/// Stands where something was left out, even if that was empty. Sources have no NUL of their own.
pub const GAP: u8 = 0;

/// Reads a whole text.
pub type Reader = fn(&mut Cursor<'_>);

/// The dialects that a file of this language may be in. Data and prose have none.
pub fn readers(language: &str, path: Option<&Path>) -> &'static [Reader] {
    let name = path.and_then(Path::file_name).unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".in").unwrap_or(&name);
    let ending = name.rsplit('.').next().unwrap_or_default();
    match (language, ending) {
        ("c" | "cpp", _) => &[c::read],
        ("csharp", _) => &[csharp::read],
        ("go", _) => &[go::read],
        ("java", _) => &[java::read],
        ("js", "ts" | "mts" | "cts") => &[js::read_without_elements],
        ("js", "js" | "mjs" | "cjs" | "jsx" | "tsx") => &[js::read],
        ("js", _) => &[js::read, js::read_without_elements],
        ("kotlin", _) => &[kotlin::read],
        ("lua", _) => &[lua::read],
        ("php", _) => &[php::read],
        ("python", _) => &[python::read],
        ("ruby", _) => &[ruby::read],
        ("rust", _) => &[rust::read],
        ("shell", _) => &[shell::read],
        ("sql", _) => &[sql::read],
        ("swift", _) => &[swift::read],
        ("build", "cmake") => &[cmake::read],
        ("build", "ac" | "m4" | "configure") => &[autoconf::read],
        ("build", "mk" | "mak" | "make" | "am" | "kbuild" | "gnumakefile") => &[make::read],
        ("build", _) if name.starts_with("makefile") => &[make::read],
        ("build", _) if name == "cmakelists.txt" => &[cmake::read],
        ("build", _) if name.starts_with("meson") => &[meson::read],
        ("build", _) => &[cmake::read, autoconf::read, make::read, meson::read],
        _ => &[],
    }
}

/// What to keep, beside the code.
#[derive(Clone, Copy)]
pub struct Keep {
    pub comments: bool,
    pub strings: bool,
}

/// A text whose lines end in LF.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub text: &'a [u8],
    /// It is only the start of a file, so what seems never to be closed may well be.
    pub is_cut: bool,
}

/// What becomes of a byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Kept,
    KeptAfterGap,
    Skipped,
}

/// The fate of each byte, and of the end after them.
pub fn fates(readers: &[Reader], keep: Keep, source: Source<'_>) -> Vec<Fate> {
    let is_kept = |kind| match kind {
        Kind::Comment => keep.comments,
        Kind::String => keep.strings,
        Kind::Either => keep.comments && keep.strings,
    };
    let mut fates = vec![Fate::Kept; source.text.len() + 1];
    for &reader in readers {
        for guess in [true, false] {
            let mut cursor = Cursor::new(source, guess);
            encodings::read_in_each(&mut cursor, reader);
            for span in cursor.spans().iter().filter(|span| !is_kept(span.kind)) {
                let (start, end) = (span.start as usize, span.end as usize);
                fates[start] = fates[start].max(Fate::KeptAfterGap);
                fates[start..end].fill(Fate::Skipped);
            }
            if !cursor.has_guessed() {
                break;
            }
        }
    }
    fates
}

/// The text with a [`GAP`] for the inside of each comment and string that is not kept.
pub fn strip(readers: &[Reader], keep: Keep, source: Source<'_>) -> Vec<u8> {
    if readers.is_empty() || keep.comments && keep.strings {
        return source.text.to_vec();
    }
    let mut output = Vec::with_capacity(source.text.len());
    for (index, fate) in fates(readers, keep, source).into_iter().enumerate() {
        if fate != Fate::Kept && output.last() != Some(&GAP) {
            output.push(GAP);
        }
        if fate != Fate::Skipped {
            output.extend(source.text.get(index));
        }
    }
    output
}
