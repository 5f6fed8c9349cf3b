//! Says once that a sheet has met a file of a kind that it was not made for.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use squeeze::Language;

use crate::arguments::Arguments;
use crate::common::failure::{About, Result};
use crate::common::terminal::Escaped;
use crate::models::{Given, Models};

/// Judging a file may take two trials, so only the first few of each kind are judged.
const JUDGED_OF_A_KIND: u32 = 8;

pub struct Strangers<'a> {
    /// None where there is nothing to say.
    given: Option<&'a Given>,
    judged: Mutex<HashMap<Option<&'static str>, u32>>,
    is_said: AtomicBool,
}

impl<'a> Strangers<'a> {
    pub fn new(arguments: &Arguments, models: &'a Models) -> Self {
        let given =
            models.sheets.first().filter(|_| !arguments.fallback && !arguments.shared.quiet);
        Self { given, judged: Mutex::default(), is_said: AtomicBool::new(false) }
    }

    /// The warning, if this file is the first such one.
    pub fn meet(&self, name: &Path, start: &[u8]) -> Result<Option<String>> {
        let given = self.given.filter(|_| !start.is_empty() && !self.is_said.load(Relaxed));
        let Some(Given { path, sheet, .. }) = given else { return Ok(None) };
        let kind = Language::candidates(Some(name), start).next().map(Language::name);
        let is_judged = {
            let mut judged = self.judged.lock().expect("no worker panics");
            let count = judged.entry(kind).or_default();
            *count = count.saturating_add(1);
            *count <= JUDGED_OF_A_KIND
        };
        if !is_judged
            || sheet.is_for(Some(name), start).about(path)?
            || self.is_said.swap(true, Relaxed)
        {
            return Ok(None);
        }
        let files = kind.map_or("files".into(), |kind| format!("{kind} files"));
        Ok(Some(format!(
            "{} was not made for {files} such as {}; --fallback gives those a built-in model",
            Escaped::path(path),
            Escaped::path(name)
        )))
    }
}
