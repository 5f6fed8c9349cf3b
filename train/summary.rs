//! What `train` says of its work.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use squeeze::Language;
use squeeze::training::{Estimate, Trained};

use crate::arguments::Arguments;
use crate::common::failure::Failure;
use crate::common::terminal::{percent, say};

/// How many entries were passed over, by reason.
#[derive(Default)]
pub struct Skipped {
    counts: BTreeMap<&'static str, usize>,
    first_binary: Option<PathBuf>,
}

impl Skipped {
    pub fn add(&mut self, reason: &'static str, count: usize) {
        if count > 0 {
            *self.counts.entry(reason).or_default() += count;
        }
    }

    pub fn add_binary(&mut self, path: &Path) {
        self.add("binary", 1);
        self.first_binary.get_or_insert_with(|| path.into());
    }

    pub fn describe(&self) -> String {
        let parts: Vec<_> =
            self.counts.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        if parts.is_empty() { "nothing".into() } else { parts.join(", ") }
    }
}

/// With no `language`, any code was sought.
pub fn nothing_found(
    arguments: &Arguments,
    language: Option<&Language>,
    skipped: &Skipped,
) -> Failure {
    let reasons = skipped.describe();
    if let Some(path) = &skipped.first_binary {
        let cause = "has a NUL byte, so it is taken for binary, and no other source file was found";
        return Failure::new(path, format_args!("{cause}; skipped {reasons}"));
    }
    let is_sought = |own: &&Language| language.map_or(own.is_code(), |language| language == *own);
    let sought = Language::every().iter().filter(is_sought);
    let mut suffixes: Vec<&str> = sought.flat_map(Language::suffixes).copied().collect();
    suffixes.sort_unstable();
    suffixes.dedup();
    let sought =
        if suffixes.is_empty() { "any text".into() } else { format!(".{}", suffixes.join(" .")) };
    let cause = format!("no source file found: looked for {sought}; skipped {reasons}; see --lang");
    Failure::new(&arguments.paths[0], cause)
}

pub fn summarise(arguments: &Arguments, language: &Language, trained: &Trained) {
    let (id, tokens, size) = (trained.id, trained.tokens, trained.sheet.len());
    if trained.is_sampled {
        say(format_args!("trained on an even sample of {} of the files", trained.files));
    }
    say(format_args!("sheet {id}: {tokens} tokens, {size} bytes"));
    if let Some(estimate) = trained.estimate {
        say(describe_estimate(estimate, size));
    }
    say(match (arguments.comments, arguments.strings) {
        _ if language.is_text() => "any of the text may be in the sheet",
        _ if !language.is_code() => {
            "data and prose have nothing to skip: their text goes into the sheet"
        }
        (false, false) => {
            "comments and strings were skipped; --comments and --strings compress better, and put that text into the sheet"
        }
        (true, true) => "the text of comments and strings may be in the sheet",
        (true, false) => "strings were skipped; the text of comments may be in the sheet",
        (false, true) => "comments were skipped; the text of strings may be in the sheet",
    });
    say("keep the sheet: it is the only key to the files made with it");
}

fn describe_estimate(estimate: Estimate, sheet_size: usize) -> String {
    let Estimate { files, original_bytes, sheet_bytes, base_bytes, .. } = estimate;
    let mut line = format!("on {files} held-out files: {}", percent(sheet_bytes, original_bytes));
    if let Some(base_bytes) = base_bytes {
        line += &format!(", the base {}", percent(base_bytes, original_bytes));
    }
    match base_bytes.unwrap_or(original_bytes).saturating_sub(sheet_bytes) {
        0 => line + "; the sheet would not pay for its own size",
        saved => {
            let megabytes = sheet_size as f64 * original_bytes as f64 / saved as f64 / 1e6;
            format!("{line}; the sheet pays for its own size after {megabytes:.1} MB of input")
        }
    }
}
