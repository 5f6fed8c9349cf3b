//! A search of many releases reads each stored line once, and finds what reading every member would.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use squeeze::archive::{Archive, Emit, Member, MemberReader, Query, QueryOptions, ReadAt};

use super::*;
use crate::searching::{grep, line_by_line};

#[test]
fn hits_are_carried_through_recipes_with_their_line_numbers() {
    let mut releases = releases(80);
    // A file that lacks its last LF lies before another in the stream.
    releases.iter_mut().for_each(|files| files[4].1.extend(b"last_words"));
    let (each, files) = (add_each(&releases), releases.concat());
    let mut context = QueryOptions::default();
    (context.before, context.after) = (2, 1);
    for archive in [open(&each), open(&repacked(&each))] {
        for pattern in
            [r"changed_in\(1\d,", r"^\s+\w+_f[0-3]", "words$", r"words\s", "^.{10}$", "^$|in.7,"]
        {
            for options in [QueryOptions::default(), context] {
                assert!(
                    grep(&archive, pattern, options) == line_by_line(&files, pattern, options),
                    "{pattern}"
                );
            }
        }
    }
}

#[test]
fn a_match_that_a_recipe_puts_together_within_a_line_is_found() {
    let half = |seed| String::from_utf8(lines(seed, 300)).unwrap().replace('\n', "");
    let version =
        |middle: &str| format!("{}hidden_{middle}treasure{}", half(1), half(2)).into_bytes();
    let releases =
        [vec![("1/a.js".into(), version("away_"))], vec![("2/a.js".into(), version(""))]];
    let archive = open(&add_each(&releases));
    assert_eq!(archive.content_bytes(), version("away_").len() as u64);
    assert!(
        grep(&archive, "hidden_treasure", QueryOptions::default())
            == [("2/a.js".into(), 1, version(""))]
    );
}

#[test]
fn versions_with_a_byte_order_mark_are_searched_as_text() {
    let text = |line: &str| String::from_utf8(edited(&lines(1, 100), 0, line)).unwrap();
    let utf16 = |text: String| {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let release = |folder: &str, line: &str| -> Files {
        let marked = format!("\u{FEFF}{}", text(line)).into_bytes();
        in_folder(folder, &[("marked".into(), marked), ("wide".into(), utf16(text(line)))])
    };
    let archive = open(&add_each(&[
        release("1", "before"),
        release("2", "treasure"),
        release("3", "treasure!"),
    ]));
    let found = grep(&archive, "^treasure", QueryOptions::default());
    let found: Vec<_> = found.iter().map(|(name, number, _)| (&**name, *number)).collect();
    assert_eq!(found, [("2/marked", 1), ("2/wide", 1), ("3/marked", 1), ("3/wide", 1)]);
}

#[test]
fn only_members_with_a_hit_reach_the_searcher() {
    let releases = releases(30);
    let (archive, searched) = (open(&add_each(&releases)), AtomicUsize::new(0));
    let pattern = r"\w{7}\W2[89]\W";
    let count = |_: &Member, _: &mut MemberReader, _: Emit<'_, Vec<u8>>| {
        searched.fetch_add(1, Relaxed);
        Ok(())
    };
    let query = Query::new(&[pattern], QueryOptions::default()).unwrap();
    archive.search(&query, |_| true, || count, |_, _| ControlFlow::Continue(())).unwrap();
    let expected = line_by_line(&releases.concat(), pattern, QueryOptions::default());
    assert_eq!((searched.into_inner(), expected.len()), (18, 18));
}

/// A source that is far away, and counts how often each of its bytes is read.
struct Tally(Vec<u8>, Mutex<Vec<u8>>);

impl ReadAt for Tally {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> std::io::Result<()> {
        let mut counts = self.1.lock().unwrap();
        counts[position as usize..][..buffer.len()].iter_mut().for_each(|count| *count += 1);
        self.0.read_exact_at(buffer, position)
    }

    fn size(&self) -> std::io::Result<u64> {
        self.0.size()
    }

    fn reads_at_once(&self) -> usize {
        4
    }
}

#[test]
fn a_search_of_a_far_archive_fetches_no_byte_twice() {
    let bytes = add_each(&releases(30));
    for pattern in ["changed_in", r"\d"] {
        let query = Query::new(&[pattern], QueryOptions::default()).unwrap();
        let runs = |archive: Archive| {
            let mut runs = Vec::new();
            let found = |_: &Member, run: squeeze::Result<_>| {
                runs.push(run.unwrap());
                ControlFlow::Continue(())
            };
            archive.with_threads(2.try_into().unwrap()).grep_once(&query, |_| true, found).unwrap();
            runs
        };
        let tally = || Arc::new(Tally(bytes.clone(), vec![0; bytes.len()].into()));
        let (once, plain) = (tally(), tally());
        assert!(runs(Archive::new(once.clone()).unwrap()) == runs(open(&bytes)));
        grep(&Archive::new(plain.clone()).unwrap(), pattern, QueryOptions::default());
        for source in [once, plain] {
            // The read of the header takes in the start of the first chunk.
            assert_eq!(source.1.lock().unwrap()[512..].iter().max(), Some(&1), "{pattern}");
        }
    }
}
