//! The names that Windows would refuse, change, take for a device, or take for each other.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];

/// Why Windows cannot have a file of this name.
pub fn objection(name: &[u8]) -> Option<&'static str> {
    let Ok(name) = str::from_utf8(name) else {
        return Some("not unpacked: Windows takes only names in UTF-8");
    };
    name.split('/').filter(|part| !matches!(*part, "" | "." | "..")).find_map(|part| {
        if part.contains(|sign| sign < ' ' || r#"<>:"\|?*"#.contains(sign)) {
            Some(r#"not unpacked: Windows allows no control character and none of <>:"\|?* in a name"#)
        } else if part.ends_with(['.', ' ']) {
            Some("not unpacked: Windows would drop the dot or space at the end of a name")
        } else {
            is_device(part).then_some("not unpacked: Windows takes its name for a device's")
        }
    })
}

fn is_device(part: &str) -> bool {
    let stem = part.split('.').next().unwrap_or(part).trim_end_matches(' ').to_ascii_uppercase();
    let number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    DEVICES.contains(&&*stem)
        || number.is_some_and(|it| it.chars().count() == 1 && "0123456789¹²³".contains(it))
}

/// The paths that have been used, which Windows tells apart only by more than their case.
#[derive(Default)]
pub struct Spellings(HashMap<String, PathBuf>);

impl Spellings {
    /// Notes a path, and says whether it was used before in another case.
    pub fn clashes(&mut self, path: &Path) -> bool {
        let upper = |sign: char| match sign.to_uppercase() {
            mut upper if upper.len() == 1 => upper.next().unwrap_or(sign),
            _ => sign,
        };
        match self.0.entry(path.to_string_lossy().chars().map(upper).collect()) {
            Entry::Occupied(first) => first.get() != path,
            Entry::Vacant(free) => free.insert(path.into()) != path,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_windows_cannot_keep_are_refused() {
        let refused =
            ["aux.c", "a/Nul", "com1 .tar.gz", "LPT²", "a:b", r"a\..\b", "a./b", "a ", "\t"];
        let kept = ["auxiliary.c", "./a/.b", "com10", "/con-tent", "é b.c", "a..b"];
        assert_eq!(refused.into_iter().find(|it| objection(it.as_bytes()).is_none()), None);
        assert_eq!(kept.into_iter().find(|it| objection(it.as_bytes()).is_some()), None);
        assert!(objection(b"\xE9").is_some());
    }

    #[test]
    fn the_first_spelling_stands() {
        let mut spellings = Spellings::default();
        let clashes = ["a/É", "a/é", "a/É", "ß", "SS"].map(|it| spellings.clashes(it.as_ref()));
        assert_eq!(clashes, [false, true, false, false, false]);
    }
}
