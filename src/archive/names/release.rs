//! Reads the name of a release's folder, such as `rich-13.7.1-py3-none-any`, as a package, a version
//! and tags.

use super::last_parts;

/// What starts the tag for the interpreter in a wheel's name, before a digit.
const INTERPRETERS: [&str; 6] = ["py", "cp", "pp", "ip", "jy", "graalpy"];
/// Words after a version that tell one file of a release from another.
const VARIANTS: [&str; 18] = [
    "sources",
    "javadoc",
    "src",
    "bin",
    "jre",
    "android",
    "java",
    "linux",
    "darwin",
    "macos",
    "windows",
    "win32",
    "universal",
    "x86",
    "x86_64",
    "x64",
    "arm64",
    "aarch64",
];

/// The releases that follow one another. All folders without a package's name make one.
#[derive(Default, PartialEq, Eq)]
pub struct Series {
    /// In lower case and with `-` between its words, as its spelling may change with a release.
    pub package: Vec<u8>,
    pub tags: Vec<u8>,
}

/// A top folder up to its first digit. It is coarser than [`before_version`], and tells one
/// project's files from another's when a base is chosen, where a wrong guess costs only bytes.
pub fn before_digits(folder: &[u8]) -> &[u8] {
    &folder[..folder.iter().position(u8::is_ascii_digit).unwrap_or(folder.len())]
}

/// A release's folder up to its version: the first number that has parts and follows no letter but
/// `v`, or else the first that has parts, or else the first of all.
pub fn before_version(folder: &[u8]) -> &[u8] {
    let name = last_parts(folder, 1);
    let is_digit = |at: usize| name.get(at).is_some_and(u8::is_ascii_digit);
    let starts = (0..name.len()).filter(|&at| is_digit(at) && (at == 0 || !is_digit(at - 1)));
    let has_parts = |&start: &usize| {
        let end = start + (start..).take_while(|&at| is_digit(at)).count();
        name.get(end) == Some(&b'.') && is_digit(end + 1)
    };
    let stands_alone = |&at: &usize| matches!(name[..at], [] | [.., b'-' | b'_' | b'v' | b'@']);
    let dotted = starts.clone().filter(has_parts);
    let start = dotted.clone().find(stands_alone).or(dotted.min()).or(starts.min());
    &folder[..folder.len() - name.len() + start.unwrap_or(name.len())]
}

/// A folder's series, and the part of its name that gives its place there.
pub fn series_of(folder: &[u8]) -> (Series, &[u8]) {
    let (name, tags) = split_tags(folder);
    let Some(end) = package_end(name) else { return (Series::default(), folder) };
    let plain = |byte: &u8| if b"_.".contains(byte) { b'-' } else { byte.to_ascii_lowercase() };
    let package = name[..end].iter().map(plain).collect();
    (Series { package, tags: tags.into() }, without_v(&name[end + 1..]))
}

/// How sure it is that a folder's name has a version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Versioned {
    No,
    /// Its number may be a part of a name, as in `sha-1` and `python3.11`.
    Maybe,
    /// It has a number with dots, a date or a `v`, as in `redis-7.2`, `2026-12-20` and `v2`.
    Surely,
}

pub fn versioned(folder: &[u8]) -> Versioned {
    let mut best = Versioned::No;
    for start in (0..folder.len()).filter(|&at| is_number(&folder[at..])) {
        let (before, number) = folder.split_at(start);
        if before.last().is_some_and(u8::is_ascii_digit) {
            continue;
        }
        let after = after_number(number).unwrap_or_default();
        let name = before.strip_suffix(b"v").or(before.strip_suffix(b"V")).unwrap_or(before);
        let stands_alone = name.last().is_none_or(|last| b"-_@ ".contains(last));
        let has_dot = matches!(after, [b'.', b'0'..=b'9', ..]);
        let is_date = number.len() - after.len() == 4 && matches!(after, [b'-', b'0'..=b'9', ..]);
        let is_whole = after.first().is_none_or(|next| b"-_.+".contains(next));
        if stands_alone && (has_dot || is_date || is_whole && name != before) {
            return Versioned::Surely;
        }
        if has_dot || stands_alone && is_whole {
            best = Versioned::Maybe;
        }
    }
    best
}

/// What comes before the tags, and those.
pub fn split_tags(name: &[u8]) -> (&[u8], &[u8]) {
    let starts_tags = |&dash: &usize| {
        let mut words = name[dash + 1..].split(|&byte| byte == b'-');
        let word = words.next().unwrap_or_default();
        let is_interpreter = |it: &&str| word.strip_prefix(it.as_bytes()).is_some_and(is_number);
        let is_tag = VARIANTS.iter().any(|it| it.as_bytes() == word)
            || INTERPRETERS.iter().any(is_interpreter) && words.count() == 2;
        // In `log4j-java-1.0` and `sha-1-java-1.0`, the word is a part of the package's name.
        is_tag && package_end(name).map_or(is_number(without_v(name)), |end| end < dash)
    };
    name.split_at(memchr::memchr_iter(b'-', name).find(starts_tags).unwrap_or(name.len()))
}

/// A version with a dot is preferred, as a package may have a number in its name: `utf-8-1.0`.
fn package_end(name: &[u8]) -> Option<usize> {
    if after_number(name).is_some_and(|rest| matches!(rest, [b'.' | b'-' | b'_', b'0'..=b'9', ..]))
    {
        return None;
    }
    let is_dotted = |&at: &usize| {
        b"-_@ ".contains(&name[at])
            && matches!(after_number(&name[at + 1..]), Some([b'.', b'0'..=b'9', ..]))
    };
    let is_plain = |&at: &usize| b"-@".contains(&name[at]) && is_number(without_v(&name[at + 1..]));
    let plain = || (1..name.len()).find(is_plain).filter(|_| !is_number(without_v(name)));
    (1..name.len()).find(is_dotted).or_else(plain)
}

fn is_number(text: &[u8]) -> bool {
    text.first().is_some_and(u8::is_ascii_digit)
}

fn without_v(text: &[u8]) -> &[u8] {
    if let [b'v' | b'V', rest @ ..] = text
        && is_number(rest)
    {
        rest
    } else {
        text
    }
}

/// What follows the number that a version starts with.
fn after_number(version: &[u8]) -> Option<&[u8]> {
    let version = without_v(version);
    let digits = version.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (digits > 0).then(|| &version[digits..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stem_ends_where_the_version_starts() {
        for (folder, stem) in [
            ("redis-7.2.4", "redis-"),
            ("npm/base64-js-1.5.1", "npm/base64-js-"),
            ("v2/sha2-0.10.8", "v2/sha2-"),
            ("python3.11-3.11.2", "python3.11-"),
            ("go1.22.1.src", "go"),
            ("night-2026-12-20", "night-"),
            ("v1.0", "v"),
            ("latest", "latest"),
        ] {
            assert_eq!(before_version(folder.as_bytes()), stem.as_bytes(), "{folder}");
        }
    }

    #[test]
    fn a_number_in_a_name_is_not_always_a_version() {
        for (folders, expected) in [
            (
                "redis-7.2 1.0.0-rc1 v2 app@v3 2026-12-20 sha-1-0.9.8 zlib_1.3.orig",
                Versioned::Surely,
            ),
            (
                "sha-1 utf-8-validate python3.11 go1.21 100 REL_16_1 night-20261220",
                Versioned::Maybe,
            ),
            ("npm base64 3to2 v4l2 dev1 @x lib-7zip", Versioned::No),
        ] {
            folders
                .split(' ')
                .for_each(|it| assert_eq!(versioned(it.as_bytes()), expected, "{it}"));
        }
    }

    #[test]
    fn folders_are_of_one_series_if_their_packages_and_tags_are_the_same() {
        let all = [
            "old v1 v1.2-rc-1.1 1.0.0-linux 2026-12-20 2026-12-21T10-30-00.5 go1.21 REL_16_1 main",
            "commander-12.1.0 commander-2.0.0-beta.1 commander-v3 commander@4.0.0",
            "Foo.Bar-1.0 foo_bar-1.1 foo-bar-1.2.post1",
            "foo_bar-1.0-py3-none-any foo_bar-1.1-2-py3-none-any",
            "foo_bar-1.0-cp39-cp39-manylinux_2_17_x86_64",
            "foo-bar-1.0-sources",
            "utf-8-validate-5.0.2",
            "utf-8-java-1.0 utf-8-java-2.0",
            "7zip-1.0 7zip_2.0.orig",
        ];
        let folders = || all.iter().flat_map(|line| line.split(' ').map(move |it| (line, it)));
        for ((line, one), (other_line, other)) in
            folders().flat_map(|it| folders().map(move |other| (it, other)))
        {
            let is_same = series_of(one.as_bytes()).0 == series_of(other.as_bytes()).0;
            assert_eq!(is_same, line == other_line, "{one} and {other}");
        }
    }
}
