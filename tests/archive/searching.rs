//! A search finds what reading every line would, and reads little to do so.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use grep_matcher::Matcher;
use squeeze::Error;
use squeeze::archive::{Archive, Member, Query, QueryOptions};

use crate::common::*;
use crate::reading::Counted;

type Found = (String, u64, Vec<u8>);

pub fn grep(archive: &Archive, pattern: &str, options: QueryOptions) -> Vec<Found> {
    let mut found = Vec::new();
    let note = |member: &Member, line: squeeze::archive::Line| {
        found.push((String::from_utf8_lossy(member.name()).into(), line.number, line.text));
        ControlFlow::Continue(())
    };
    let archive = archive.clone().with_threads(NonZeroUsize::new(3).unwrap());
    archive.grep(&Query::new(&[pattern], options).unwrap(), |_| true, note).unwrap();
    found
}

pub fn line_by_line(files: &Files, pattern: &str, options: QueryOptions) -> Vec<Found> {
    let matcher = grep_regex::RegexMatcherBuilder::new()
        .case_insensitive(options.ignore_case)
        .word(options.whole_words)
        .build(pattern)
        .unwrap();
    let mut found = Vec::new();
    for (name, text) in files {
        let lines = text.strip_suffix(b"\n").unwrap_or(text).split(|&byte| byte == b'\n');
        let lines: Vec<_> =
            lines.map(|it| (it, matcher.is_match(it).unwrap() != options.invert)).collect();
        for (index, (line, _)) in lines.iter().enumerate() {
            let near =
                index.saturating_sub(options.after)..lines.len().min(index + options.before + 1);
            if lines[near].iter().any(|line| line.1) {
                found.push((name.clone(), index as u64 + 1, line.to_vec()));
            }
        }
    }
    found
}

fn with(change: fn(&mut QueryOptions)) -> QueryOptions {
    let mut options = QueryOptions::default();
    change(&mut options);
    options
}

/// Words that no two lines share, so that each block's filter is its own.
fn word(number: usize) -> String {
    let mut random = fastrand::Rng::with_seed(number as u64);
    (0..12).map(|_| random.lowercase()).collect()
}

#[test]
fn every_line_of_a_long_file_is_found_with_its_number_and_its_neighbours() {
    let line = |number| format!("{} {}\n", word(number), "-".repeat(7000));
    let files = vec![("long.txt".into(), (0..80).map(line).collect::<String>().into_bytes())];
    let archive = open(&pack(&files));
    for number in 0..80 {
        for options in [with(|_| ()), with(|it| (it.before, it.after) = (1, 2))] {
            let pattern = format!("{}|{}", word(number), word(79));
            assert!(grep(&archive, &pattern, options) == line_by_line(&files, &pattern, options));
        }
    }
}

#[test]
fn a_match_is_found_wherever_a_long_line_is_cut() {
    // The cuts fall at a third and two thirds of the line.
    for offset in 0..14 {
        let mut text = vec![b'-'; 300_000];
        text[99_987 + offset..][..12].copy_from_slice(word(1).as_bytes());
        text[299_000..][..12].copy_from_slice(word(2).as_bytes());
        let archive = open(&pack(&[("line".into(), text.clone())]));
        for pattern in [word(1), format!("{}-+{}", word(1), word(2))] {
            assert!(grep(&archive, &pattern, with(|_| ())) == [("line".into(), 1, text.clone())]);
        }
    }
}

#[test]
fn options_and_odd_letters_give_what_reading_every_line_does() {
    let mut files = tree(150);
    files[70].1.extend("\nma\u{17F}\u{212A}ed_value = 1;\n".bytes());
    files[140].1.extend(b"\nUNMASKED_VALUES\r\nmasked_value");
    let archive = open(&pack(&files));
    for pattern in ["masked_value", "(un)?masked_values?$", r"int \w{9} = 77\d\d;", "[^;]$"] {
        for options in [
            with(|_| ()),
            with(|it| it.ignore_case = true),
            with(|it| (it.ignore_case, it.whole_words) = (true, true)),
            with(|it| it.invert = true),
        ] {
            let expected = line_by_line(&files, pattern, options);
            assert!(grep(&archive, pattern, options) == expected, "{pattern} {options:?}");
        }
    }
    assert_eq!(grep(&archive, "masked_value", with(|it| it.ignore_case = true)).len(), 3);
    assert_eq!(grep(&archive, "masked_value", with(|it| it.whole_lines = true)).len(), 1);
    assert_eq!(grep(&archive, "masked.value", with(|it| it.fixed_strings = true)), []);
}

#[test]
fn utf16_is_searched_as_text_and_a_binary_file_is_not() {
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let text = |blanks| format!("\u{FEFF}{}hidden_treasure\n", "\n".repeat(blanks));
    let files = [
        ("big".into(), utf16(text(200_000), u16::to_be_bytes)),
        ("binary".into(), [&b"\0"[..], text(300_000).as_bytes()].concat()),
        ("little".into(), utf16(text(1), u16::to_le_bytes)),
        ("marked".into(), text(300_000).into()),
    ];
    let found = grep(&open(&pack(&files)), "^hidden_treasure", with(|_| ()));
    let found: Vec<_> = found.iter().map(|(name, number, _)| (&**name, *number)).collect();
    assert_eq!(found, [("big", 200_001), ("little", 2), ("marked", 300_001)]);
}

#[test]
fn a_rare_word_is_found_by_reading_few_blocks() {
    let mut files = tree(500);
    files.push(("z.cpp".into(), (500..1000).flat_map(|seed| source(seed, 4000)).collect()));
    files[250].1.extend(b"\nrare_identifier\n");
    files[500].1.extend(b"\nrare_identifier\n");
    let (archive, source) = Counted::open(pack(&files));
    source.take();
    let expected = line_by_line(&files, "rare_identifier", with(|_| ()));
    assert_eq!(grep(&archive, "rare_identifier", with(|_| ())), expected);
    // Some rows of filters, a page, the history, and two of thirty blocks, or a few more by chance.
    assert!(source.take().1 < archive.committed_bytes() / 4);
}

#[test]
fn more_findings_than_are_held_still_come_in_order() {
    let files: Files = (0..6)
        .map(|it| (format!("{it}.{}", 6 - it), format!("{it}\n").repeat(90_000).into()))
        .collect();
    let archive = open(&pack(&files));
    assert!(grep(&archive, r"\d", with(|_| ())) == line_by_line(&files, r"\d", with(|_| ())));

    let (query, mut count) = (Query::new(&[r"\d"], with(|_| ())).unwrap(), 0);
    let stop_late = |_: &Member, _| {
        count += 1;
        if count == 500_000 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    archive.grep(&query, |_| true, stop_late).unwrap();
    assert_eq!(count, 500_000);
}

#[test]
fn a_bad_pattern_is_refused() {
    assert!(matches!(Query::new(&["a)|(b"], with(|_| ())), Err(Error::Pattern(_))));
    let query = Query::new(&[r"a\nb"], with(|_| ())).unwrap();
    let searched = open(&pack(&[])).grep(&query, |_| true, |_, _| ControlFlow::Continue(()));
    assert!(matches!(searched, Err(Error::Pattern(_))));
}

#[test]
fn an_optional_repeat_may_be_absent_among_many_members() {
    let file = |number| (format!("{number:05}.c"), format!("int {};\n", word(number)).into_bytes());
    let mut files: Files = (0..12_000).map(file).collect();
    files[7000].1.extend(b"parse_header(x);\n");
    let archive = open(&pack(&files));
    for pattern in [r"parse_header(\s+)?\(", r"(\w+)?parse_header", r"parse_(x{2})?header"] {
        let line = ("07000.c".into(), 2, b"parse_header(x);".into());
        assert_eq!(grep(&archive, pattern, with(|_| ())), [line], "{pattern}");
    }
}
