//! The ignore files inside a tree, read as git reads them. Those outside it play no part.

use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

/// The characters of each `[:class:]`, as pairs of first and last.
const CLASSES: [(&str, &str); 12] = [
    ("alnum", "09AZaz"),
    ("alpha", "AZaz"),
    ("blank", "  \t\t"),
    ("cntrl", "\x01\x1F\x7F\x7F"),
    ("digit", "09"),
    ("graph", "!~"),
    ("lower", "az"),
    ("print", " ~"),
    ("punct", "!/:@[`{~"),
    ("space", "  \t\n\r\r"),
    ("upper", "AZ"),
    ("xdigit", "09AFaf"),
];

/// An ignore file is there but cannot be read. It may be what keeps secrets out of a sheet.
#[derive(Debug)]
#[non_exhaustive]
pub struct IgnoreFileError {
    /// The ignore file.
    pub path: PathBuf,
    /// Why it cannot be read.
    pub cause: io::Error,
}

impl fmt::Display for IgnoreFileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: cannot read this ignore file: {}", self.path.display(), self.cause)
    }
}

impl std::error::Error for IgnoreFileError {}

/// The ignore files of each folder from a tree's root down to where a walk is.
#[derive(Debug)]
pub struct IgnoreRules {
    /// The first takes precedence, from any folder.
    names: &'static [&'static str],
    folders: Vec<(PathBuf, Vec<Gitignore>)>,
}

impl IgnoreRules {
    /// Goes by `.gitignore` files alone.
    pub fn git() -> Self {
        Self { names: &[".gitignore"], folders: Vec::new() }
    }

    pub(super) fn with_dot_ignore() -> Self {
        Self { names: &[".ignore", ".gitignore"], folders: Vec::new() }
    }

    /// Reads the rules of the root, or of a folder in the last one entered.
    pub fn enter(&mut self, folder: &Path) -> Result<(), IgnoreFileError> {
        let read = |name: &&str| {
            read(folder, name).map_err(|cause| IgnoreFileError { path: folder.join(name), cause })
        };
        let files = self.names.iter().map(read).collect::<Result<_, _>>()?;
        self.folders.push((folder.into(), files));
        Ok(())
    }

    /// Keeps only the rules of the folders above an entry of that depth. The root's is 0.
    pub fn climb_to(&mut self, depth: usize) {
        self.folders.truncate(depth);
    }

    /// Whether they leave out an entry of the last folder entered, whose path starts with that one's.
    pub fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        self.matched(path, is_folder).is_ignore()
    }

    pub(super) fn matched(&self, path: &Path, is_folder: bool) -> Match<()> {
        let named = |name: usize| self.folders.iter().rev().map(move |it| (&it.0, &it.1[name]));
        let files = (0..self.names.len()).flat_map(named);
        let mut matches = files.filter(|(_, rules)| !rules.is_empty()).map(|(folder, rules)| {
            // The crate would drop the folder by its bytes, and so miss `p/.` or `p//` in `p/a`.
            rules.matched(path.strip_prefix(folder).unwrap_or(path), is_folder).map(|_| ())
        });
        matches.find(|matched| !matched.is_none()).unwrap_or(Match::None)
    }
}

fn read(folder: &Path, name: &str) -> io::Result<Gitignore> {
    let path = folder.join(name);
    // Some keep their scraps in a folder named `.ignore`.
    if fs::symlink_metadata(&path).is_err() || name == ".ignore" && path.is_dir() {
        return Ok(Gitignore::empty());
    }
    if !fs::metadata(&path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let text = fs::read(&path)?;
    let mut builder = GitignoreBuilder::new(".");
    for line in text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&text).split(|&byte| byte == b'\n') {
        // To git, a malformed pattern matches nothing.
        if let Some(glob) = glob(line.strip_suffix(b"\r").unwrap_or(line)) {
            _ = builder.add_line(None, &glob);
        }
    }
    builder.build().map_err(io::Error::other)
}

/// A pattern of git's as the `ignore` crate would have it, where braces hold alternatives and
/// brackets have no escapes or classes.
fn glob(pattern: &[u8]) -> Option<String> {
    // A byte that is not UTF-8 cannot be written, so any will match it.
    let chunks = pattern.utf8_chunks();
    let pattern: String =
        chunks.map(|it| it.valid().to_owned() + &"?".repeat(it.invalid().len())).collect();
    let (mut glob, mut chars) = (String::new(), pattern.chars());
    while let Some(char) = chars.next() {
        match char {
            '\\' => glob.extend([char, chars.next()?]),
            '{' | '}' => glob.extend(['\\', char]),
            '[' => glob += &brackets(&mut chars)?,
            _ => glob.push(char),
        }
    }
    Some(glob)
}

/// Takes what follows a `[`, and lists the characters that it matches.
fn brackets(chars: &mut std::str::Chars<'_>) -> Option<String> {
    let is_negated = chars.as_str().starts_with(['!', '^']) && chars.next().is_some();
    let mut ranges = Vec::new();
    loop {
        if let Some((name, rest)) =
            chars.as_str().strip_prefix("[:").and_then(|it| it.split_once(":]"))
        {
            let (_, ends) = CLASSES.iter().find(|(own, _)| *own == name)?;
            ranges
                .extend(ends.as_bytes().chunks(2).map(|it| char::from(it[0])..=char::from(it[1])));
            *chars = rest.chars();
            continue;
        }
        if !ranges.is_empty() && chars.as_str().starts_with(']') {
            chars.next();
            break;
        }
        let first = unescaped(chars)?;
        let is_range = chars.as_str().starts_with('-') && !chars.as_str().starts_with("-]");
        let last = if is_range { chars.next().and_then(|_| unescaped(chars))? } else { first };
        ranges.push(first..=last.max(first));
    }
    let is_listed = |char: &char| ranges.iter().any(|range| range.contains(char));
    let ascii = ('\x01'..='\x7F').filter(|char| *char != '/' && is_listed(char) != is_negated);
    let mut alternatives: Vec<String> = ascii.map(|char| format!("\\{char}")).collect();
    // Git compares bytes, as the crate does.
    let others: String =
        ranges.iter().map(|range| *range.end()).filter(|it| !it.is_ascii()).collect();
    if is_negated {
        alternatives.push(format!("[!\0-\x7F{others}]"));
    } else if !others.is_empty() {
        alternatives.push(format!("[{others}]"));
    }
    (!alternatives.is_empty()).then(|| format!("{{{}}}", alternatives.join(",")))
}

fn unescaped(chars: &mut std::str::Chars<'_>) -> Option<char> {
    chars.next().and_then(|char| if char == '\\' { chars.next() } else { Some(char) })
}
