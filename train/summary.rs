//! What `train` says of its work.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use squeeze::Language;
use squeeze::training::{Estimate, Trained};

use crate::arguments::Arguments;
use crate::common::failure::Failure;
use crate::common::terminal::{percent, say};
use crate::passed::PassedOver;
use crate::walk::Source;

/// How many entries were passed over, by reason.
#[derive(Default)]
pub struct Skipped {
    counts: BTreeMap<&'static str, usize>,
    first_binary: Option<PathBuf>,
    pub others: PassedOver,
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

    pub fn add_other(&mut self, source: &Source) {
        self.add("of other kinds", 1);
        self.others.add(source);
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
    if let Some(advice) = skipped.others.advice(arguments, 0) {
        let cause = format!("no source file found; skipped {reasons}; {advice}");
        return Failure::new(&arguments.paths[0], cause);
    }
    let is_sought = |own: &&Language| language.map_or(own.is_code(), |language| language == *own);
    let sought = Language::known().iter().filter(is_sought);
    let mut suffixes: Vec<&str> = sought.flat_map(Language::suffixes).copied().collect();
    suffixes.sort_unstable();
    suffixes.dedup();
    let sought =
        if suffixes.is_empty() { "any text".into() } else { format!(".{}", suffixes.join(" .")) };
    let cause = format!("no source file found: looked for {sought}; skipped {reasons}; see --lang");
    Failure::new(&arguments.paths[0], cause)
}

pub fn summarise(arguments: &Arguments, parts: &[Trained], size: usize) {
    let (language, id) = (parts[0].language, parts[0].id);
    if let [Trained { tokens, .. }] = parts {
        say(format_args!("sheet {id}: {tokens} tokens, {size} bytes"));
    } else {
        say(format_args!("sheet {id}: {} parts, {size} bytes", parts.len()));
    }
    for Trained { language, id, counts, tokens, sheet, files, is_sampled, estimate, .. } in parts {
        let (name, size) = (language.name(), sheet.len());
        if parts.len() > 1 {
            say(format_args!("part {id}, for {name}: {tokens} tokens, {size} bytes"));
        }
        if let Some(counts) = counts {
            say(format_args!("counted contexts {counts}, for {name} at --ultra"));
        }
        if *is_sampled {
            say(format_args!("trained on an even sample of {files} of the {name} files"));
        }
        if let Some(estimate) = estimate {
            let what = if parts.len() > 1 { "part" } else { "sheet" };
            say(format_args!("for {name} only, {}", describe_estimate(*estimate, what, size)));
            describe_ultra(*estimate).into_iter().for_each(say);
        }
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

fn describe_estimate(estimate: Estimate, what: &str, sheet_size: usize) -> String {
    let Estimate { files, original_bytes, sheet_bytes, base_bytes, .. } = estimate;
    let mut line = format!("on {files} held-out files: {}", percent(sheet_bytes, original_bytes));
    if let Some(base_bytes) = base_bytes {
        line += &format!(", the base {}", percent(base_bytes, original_bytes));
    }
    match base_bytes.unwrap_or(original_bytes).saturating_sub(sheet_bytes) {
        0 => format!("{line}; the {what} would not pay for its own size"),
        saved => {
            let megabytes = sheet_size as f64 * original_bytes as f64 / saved as f64 / 1e6;
            format!("{line}; the {what} pays for its own size after {megabytes:.1} MB of input")
        }
    }
}

fn describe_ultra(estimate: Estimate) -> Option<String> {
    let share = |bytes| percent(bytes, estimate.original_bytes);
    let base = estimate.base_ultra_bytes.map(|bytes| format!(", the base {}", share(bytes)));
    Some(format!("at --ultra: {}{}", share(estimate.ultra_bytes?), base.unwrap_or_default()))
}
