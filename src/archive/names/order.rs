//! Natural order, in which numbers within names compare by value: 7.2.9 comes before 7.2.10.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::last_parts;
use super::release::{Series, series_of, split_tags};

/// Words that mark a version as coming before its release, earliest first.
const EARLY: [&str; 15] = [
    "dev",
    "snapshot",
    "nightly",
    "canary",
    "next",
    "alpha",
    "a",
    "beta",
    "b",
    "milestone",
    "m",
    "pre",
    "preview",
    "cr",
    "rc",
];
/// In Semantic Versioning, whatever follows `1.2.3-` marks a prerelease. In practice these do not.
const LATE: [&str; 11] =
    ["post", "p", "pl", "patch", "hotfix", "fix", "sp", "r", "final", "ga", "release"];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part<'a> {
    /// It stands before the number or the unknown word that a prerelease starts with.
    Prerelease,
    Early(usize),
    End,
    Word(&'a [u8]),
    /// How many digits there are after any zeros, and those digits.
    Number(usize, &'a [u8]),
}

/// Compares names by the versions in them: numbers by their values, and a prerelease before its
/// release. Only equal names are equal.
///
/// ```
/// let mut names = ["7.2.10", "7.2.9", "7.2.10-rc1", "7.2.10b2", "7.2.10.post1", "7.2"];
/// names.sort_by(|one, other| squeeze::archive::natural_order(one.as_bytes(), other.as_bytes()));
/// assert_eq!(names, ["7.2", "7.2.9", "7.2.10b2", "7.2.10-rc1", "7.2.10", "7.2.10.post1"]);
/// ```
pub fn natural_order(one: &[u8], other: &[u8]) -> Ordering {
    let ((one_name, one_tags), (other_name, other_tags)) = (split_tags(one), split_tags(other));
    let by_name = parts(one_name).cmp(parts(other_name));
    by_name.then_with(|| parts(one_tags).cmp(parts(other_tags))).then_with(|| one.cmp(other))
}

/// Where a release stands, when all are sorted by series and then by version.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub series: usize,
    /// Counted through all series.
    pub index: usize,
}

/// The rank of each of these folders. Those of one series lie in one folder.
pub fn ranks(names: &[Vec<u8>]) -> HashMap<Vec<u8>, Rank> {
    #[derive(PartialEq)]
    struct Folder<'a> {
        name: &'a [u8],
        parent: &'a [u8],
        series: Series,
        version: &'a [u8],
    }

    let folders = names.iter().map(|name| {
        let (parent, own) = name.split_at(name.len() - last_parts(name, 1).len());
        let (series, version) = series_of(own);
        Folder { name, parent, series, version }
    });
    let mut folders: Vec<_> = folders.collect();
    folders.sort_by(|one, other| {
        natural_order(one.parent, other.parent)
            .then_with(|| natural_order(&one.series.package, &other.series.package))
            .then_with(|| natural_order(&one.series.tags, &other.series.tags))
            .then_with(|| natural_order(one.version, other.version))
            .then_with(|| one.name.cmp(other.name))
    });
    folders.dedup();
    let mut ranks = HashMap::new();
    let all = folders.chunk_by(|one, next| one.parent == next.parent && one.series == next.series);
    for (series, folders) in all.enumerate() {
        for folder in folders {
            ranks.insert(folder.name.into(), Rank { series, index: ranks.len() });
        }
    }
    ranks
}

fn parts(name: &[u8]) -> impl Iterator<Item = Part<'_>> {
    let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic() || !byte.is_ascii());
    let (mut end, mut has_number) = (0, false);
    let parts = name.chunk_by(move |one, next| class(one) == class(next)).flat_map(move |run| {
        let (before, after) = (&name[..end], &name[end + run.len()..]);
        end += run.len();
        let is_it = |word: &&str| word.as_bytes().eq_ignore_ascii_case(run);
        let part = match class(&run[0]) {
            (false, false) => return [None, None],
            (true, _) => {
                has_number = true;
                let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
                Part::Number(digits.len(), digits)
            }
            _ => {
                // A lone letter at the end counts up, as in 1.1.1a.
                let may_be_early = run.len() > 1 || after.first().is_some_and(u8::is_ascii_digit);
                let early = EARLY.iter().position(is_it).filter(|_| has_number && may_be_early);
                early.map_or(Part::Word(run), Part::Early)
            }
        };
        let is_prerelease = before.strip_suffix(b"-").is_some_and(ends_in_three_numbers)
            && !matches!(part, Part::Early(_))
            && !LATE.iter().any(is_it)
            // `git describe` counts the commits after a release: 1.2.3-4-gabcdef.
            && !after.starts_with(b"-g");
        [is_prerelease.then_some(Part::Prerelease), Some(part)]
    });
    parts.flatten().chain([Part::End])
}

fn ends_in_three_numbers(name: &[u8]) -> bool {
    let mut runs = name.rsplit(|byte| !byte.is_ascii_digit() && *byte != b'.');
    let numbers = runs.next().unwrap_or_default().split(|&byte| byte == b'.');
    numbers.filter(|number| !number.is_empty()).count() == 3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_come_in_the_order_of_their_releases() {
        for names in [
            "p-1.0rc1-py3-none-any p-1.0 p-1.0-py3-none-any p-1.0.post1-py3-none-any p-1.0.1-py3-none-any",
            "p-1.0-sources p-1.0.post1-sources",
            "0.9.9 1.0.0-0 1.0.0-2 1.0.0-10 1.0.0-beta.2 1.0.0-M1 1.0.0-M2 1.0.0-RC1 1.0.0 1.0.0-p1 1.0.1-0",
            "v1.0.0-experimental.1 v1.0.0 v1.0.0-4-gabcdef v1.0.1",
            "5.0.0.M1 5.0.0.RC1 5.0.0.RELEASE",
            "1.1.1 1.1.1a 1.1.1m 1.1.1n",
            "2026-12-20 2026-12-20-1 2026-12-21",
        ] {
            let mut sorted: Vec<&str> = names.rsplit(' ').collect();
            sorted.sort_by(|one, other| natural_order(one.as_bytes(), other.as_bytes()));
            assert_eq!(sorted.join(" "), names);
        }
    }
}
