//! Tests of the paths that only large input takes, run with small thresholds.

#[allow(dead_code, reason = "the other tests of archives use the rest")]
#[allow(clippy::field_reassign_with_default, reason = "outside this crate there is no other way")]
#[path = "../../../tests/archive/common.rs"]
mod common;
mod model;
mod outline;
mod patterns;
#[path = "../../../tests/archive/versions/steps.rs"]
mod steps;
mod writing;

use std::ops::ControlFlow;

use common::*;
use grep_searcher::{BinaryDetection, Searcher, Sink, SinkContext, SinkMatch};

use super::threshold::Shrunk;
use super::{Archive, Line, Member, Query};

const FIRST_FORMAT: &[u8] = include_bytes!("../../../tests/archive/golden/good-empty.sqar");

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SQUEEZE_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

type Found = Vec<(String, Line)>;

fn grep(archive: &Archive, query: &Query) -> Found {
    let mut found = Vec::new();
    let note = |member: &Member, line| {
        found.push((String::from_utf8_lossy(member.name()).into(), line));
        ControlFlow::Continue(())
    };
    archive.grep(query, |_| true, note).unwrap();
    found
}

/// Gives every byte of every file to ripgrep's searcher.
fn grep_all(files: &Files, query: &Query) -> Found {
    struct Lines<'a>(&'a str, &'a mut Found);

    impl Lines<'_> {
        fn note(
            &mut self,
            searcher: &Searcher,
            number: Option<u64>,
            text: &[u8],
            is_context: bool,
        ) {
            let crlf = text.strip_suffix(b"\r\n").filter(|_| searcher.line_terminator().is_crlf());
            let text = crlf.or(text.strip_suffix(b"\n")).unwrap_or(text).to_vec();
            self.1.push((self.0.into(), Line { number: number.unwrap(), text, is_context }));
        }
    }

    impl Sink for Lines<'_> {
        type Error = std::io::Error;

        fn matched(&mut self, searcher: &Searcher, line: &SinkMatch<'_>) -> std::io::Result<bool> {
            self.note(searcher, line.line_number(), line.bytes(), false);
            Ok(true)
        }

        fn context(
            &mut self,
            searcher: &Searcher,
            line: &SinkContext<'_>,
        ) -> std::io::Result<bool> {
            self.note(searcher, line.line_number(), line.bytes(), true);
            Ok(true)
        }
    }

    let (matcher, mut searcher, mut found) =
        (query.matcher().unwrap(), query.searcher(), Vec::new());
    if !query.options().binary_as_text {
        searcher.binary_detection(BinaryDetection::quit(0));
    }
    let mut searcher = searcher.build();
    for (name, text) in files {
        searcher.search_reader(&matcher, &text[..], Lines(name, &mut found)).unwrap();
    }
    found
}
