//! Natural order, in which numbers within names compare by value: 7.2.9 comes before 7.2.10.

use std::cmp::Ordering;

/// Words that mark a version as coming before its release, earliest first.
const EARLY: [&str; 12] = [
    "dev", "snapshot", "nightly", "canary", "next", "alpha", "a", "beta", "b", "pre", "preview",
    "rc",
];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part<'a> {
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
    parts(one).cmp(parts(other)).then_with(|| one.cmp(other))
}

fn parts(name: &[u8]) -> impl Iterator<Item = Part<'_>> {
    let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic() || !byte.is_ascii());
    let mut runs = name.chunk_by(move |one, next| class(one) == class(next)).peekable();
    let mut has_number = false;
    let parts = std::iter::from_fn(move || {
        let run = runs.find(|run| class(&run[0]) != (false, false))?;
        if run[0].is_ascii_digit() {
            has_number = true;
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            return Some(Part::Number(digits.len(), digits));
        }
        // A lone letter at the end counts up, as in 1.1.1a.
        let may_be_early = run.len() > 1 || runs.peek().is_some_and(|it| it[0].is_ascii_digit());
        let early = EARLY.iter().position(|word| word.as_bytes().eq_ignore_ascii_case(run));
        Some(early.filter(|_| has_number && may_be_early).map_or(Part::Word(run), Part::Early))
    });
    parts.chain([Part::End])
}
