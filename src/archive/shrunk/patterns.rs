//! Whole regular expressions and options at random: a search finds what one that skips nothing does.

use std::io::Cursor;

use fastrand::Rng;

use super::*;
use crate::archive::{ArchiveWriter, QueryOptions};

/// Parts of a pattern, each with texts that it matches.
const ATOMS: [(&str, &[&str]); 20] = [
    (r"\s", &[" ", "\t"]),
    (r"\w", &["w", "_", "ü"]),
    (r"\d", &["0", "7"]),
    (r"\W", &["-", " "]),
    (".", &["x", " ", "é"]),
    ("[bc]", &["b", "c"]),
    ("[^a-y]", &["z", "("]),
    ("[a-f&&[^c]]", &["a", "f"]),
    ("[[:upper:]]", &["Q"]),
    (r"\p{Greek}", &["λ"]),
    (r"\(", &["("]),
    ("::", &["::"]),
    ("é", &["é"]),
    ("(?i:ks)", &["KS", "\u{212A}\u{17F}"]),
    (r"(?-u:\xC3\xA9)", &["é"]),
    (r"(?-u:[\xC4\xC5][\xBE\xBF])", &["\u{17F}"]),
    (r"(?:\b|\B)", &[""]),
    (r"\b", &[""]),
    ("(?:^|;)", &["", ";"]),
    ("(?:)", &[""]),
];
/// Each with the least and the most that a text repeats.
const REPEATS: [(&str, usize, usize); 10] = [
    ("?", 0, 1),
    ("?", 0, 0),
    ("*", 0, 2),
    ("+", 1, 3),
    ("+?", 1, 2),
    ("??", 0, 1),
    ("{2}", 2, 2),
    ("{0,2}", 0, 2),
    ("{2,}", 2, 3),
    ("{0}", 0, 0),
];

/// A pattern, and a text that it matches unless an anchor is in the way.
#[derive(Default)]
struct Case {
    pattern: String,
    text: String,
}

fn word(random: &mut Rng, len: usize) -> Case {
    let word: String = (0..len).map(|_| random.alphabetic()).collect();
    Case { pattern: word.clone(), text: word }
}

fn joined(parts: impl IntoIterator<Item = Case>) -> Case {
    let (pattern, text) = parts.into_iter().map(|it| (it.pattern, it.text)).unzip();
    Case { pattern, text }
}

fn expression(random: &mut Rng, depth: u8) -> Case {
    let open = random.choice(["(", "(", "(?:", "(?i:"]).unwrap();
    match random.u8(..if depth == 0 { 2 } else { 7 }) {
        0 => {
            let len = random.usize(1..7);
            word(random, len)
        }
        1 => {
            let (pattern, texts) = random.choice(ATOMS).unwrap();
            Case { pattern: pattern.into(), text: random.choice(texts).unwrap().to_string() }
        }
        2 => joined((0..random.u8(2..4)).map(|_| expression(random, depth - 1))),
        3 => {
            let [one, other] = [(); 2].map(|()| expression(random, depth - 1));
            let pattern = format!("{open}{}|{})", one.pattern, other.pattern);
            Case { pattern, text: if random.bool() { one.text } else { other.text } }
        }
        _ => {
            let (part, (repeat, least, most)) =
                (expression(random, depth - 1), random.choice(REPEATS).unwrap());
            let text = part.text.repeat(random.usize(least..=most));
            Case { pattern: format!("{open}{}){repeat}", part.pattern), text }
        }
    }
}

/// Most have a rare word, so that the filters rule out blocks.
fn case(random: &mut Rng) -> Case {
    let mut parts: Vec<Case> = (0..random.u8(1..3)).map(|_| expression(random, 3)).collect();
    let len = if random.u8(..8) == 0 { 2 } else { 9 };
    parts.insert(random.usize(..=parts.len()), word(random, len));
    let Case { pattern, text } = joined(parts);
    let start = random.choice(["", "", "", "", "", "^", r"\b", r"\A"]).unwrap();
    let end = random.choice(["", "", "", "", "", "$", r"\b", r"\z"]).unwrap();
    Case { pattern: format!("{start}{pattern}{end}"), text }
}

fn query(cases: &[Case], index: usize, random: &mut Rng) -> Query {
    let mut one_in = |count| random.u8(..count) == 0;
    let options = QueryOptions {
        ignore_case: one_in(5),
        smart_case: one_in(8),
        fixed_strings: one_in(20),
        whole_words: one_in(8),
        whole_lines: one_in(8),
        invert: one_in(40),
        crlf: one_in(5),
        binary_as_text: one_in(5),
        before: usize::from(one_in(8)),
        after: 2 * usize::from(one_in(8)),
        encoding: if one_in(30) { "none" } else { "auto" }.parse().unwrap(),
    };
    let cases = cases[index..].iter().take(if one_in(6) { 3 } else { 1 });
    let patterns = cases.map(|it| if options.fixed_strings { &it.text } else { &it.pattern });
    Query::new(&patterns.collect::<Vec<_>>(), options).unwrap()
}

/// Three releases, among whose lines each case's text stands a few times.
fn releases(cases: &[Case], random: &mut Rng) -> Vec<Files> {
    let lines_of = |number| {
        let text = String::from_utf8(lines(number, if number % 30 == 7 { 300 } else { 12 }));
        text.unwrap().lines().map(String::from).collect()
    };
    let mut files: Vec<Vec<String>> = (0..60).map(lines_of).collect();
    let release = |release: usize| {
        for case in cases {
            let (before, after) =
                random.choice([("", ""), ("", ""), ("a ", " z"), ("a", "z")]).unwrap();
            let line = format!("{before}{}{after}", case.text);
            // Every other file stays as it is in later releases.
            let file = &mut files[random.usize(..60) | usize::from(release > 0)];
            if release == 0 || random.u8(..4) == 0 {
                file.insert(random.usize(..=file.len()), line);
            }
        }
        let file = |(number, lines): (usize, &Vec<String>)| {
            let text = lines.join("\n");
            let bytes = match number % 29 {
                1 => text.into(),
                2 | 3 => format!("{text}\n").replace('\n', "\r\n").into(),
                5 => format!("\u{FEFF}{text}\n").into(),
                9 => format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
                11 => format!("{text}\0\n").into(),
                13 => text.replace('\n', " ").into(),
                _ => format!("{text}\n").into(),
            };
            (format!("v{release}/{number:02}.c"), bytes)
        };
        files.iter().enumerate().map(file).collect()
    };
    (0..3).map(release).collect()
}

fn appended(bytes: Vec<u8>, files: &Files) -> Vec<u8> {
    let mut options = options(1, 1);
    options.block_bytes = Some(4096);
    finish(ArchiveWriter::append(open(&bytes), Cursor::new(bytes), options).unwrap(), files)
}

#[test]
fn no_pattern_finds_less_with_filters_than_without() {
    for seed in seeds(2) {
        let mut random = Rng::with_seed(seed);
        let cases: Vec<Case> = (0..150).map(|_| case(&mut random)).collect();
        let releases = releases(&cases, &mut random);
        let (first, all) = (&releases[0], &releases.concat());
        let archives = Shrunk::All.during(|| {
            [
                (appended(pack(&[]), first), first),
                (releases.iter().fold(pack(&[]), appended), all),
                (appended(FIRST_FORMAT.into(), first), first),
            ]
        });
        let whole = (Shrunk::Half(seed).during(|| appended(pack(&[]), all)), all);
        let archives: Vec<_> =
            archives.into_iter().chain([whole]).map(|it| (open(&it.0), it.1)).collect();
        assert!(archives[0].0.root().pages.iter().any(|page| !page.block_runs.is_empty()));

        let mut matching = 0;
        for index in 0..cases.len() {
            let query = query(&cases, index, &mut random);
            let expected = grep_all(all, &query);
            matching += usize::from(!expected.is_empty());
            for (archive, files) in &archives {
                let shrunk = random.choice([Shrunk::None, Shrunk::All, Shrunk::Half(index as u64)]);
                let found = shrunk.unwrap().during(|| grep(archive, &query));
                let expected = expected
                    .iter()
                    .filter(|it| files.len() == all.len() || it.0.starts_with("v0/"));
                assert!(
                    found.iter().eq(expected),
                    "seed {seed}: {} {:?}",
                    query.regex(),
                    query.options()
                );
            }
        }
        assert!(matching > cases.len() / 2, "only {matching} patterns match");
    }
}
