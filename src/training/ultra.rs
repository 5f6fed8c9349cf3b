//! Gives a sheet its counted contexts: the base's general table as it is, and a table of the
//! sample's own, within the sheet's size.

use super::Options;
use super::contexts::{self, Kept, Settings, Text};
use super::sample::Sample;
use crate::error::Result;
use crate::model::BuiltinModel;
use crate::sheet::{Counts, FullSheet, Table};

/// How many times [`Counted::new`] reports at most.
pub const STEPS: usize = 2 * contexts::STEPS;
/// The most bytes that are counted, of those that their own file does not predict. That is about
/// 25 MB of source. More would pass 1 GiB of memory, and the table could not hold what they add.
const MOST_BYTES: usize = 12 << 20;
const SINGLE_BYTES: usize = 256;

/// The sample's contexts, and those of it without the held-out files.
pub struct Counted {
    pub whole: Addition,
    pub for_estimate: Option<Addition>,
}

/// Contexts that wait to learn how much room the tokens leave.
pub struct Addition {
    general: Option<Table>,
    own: Kept,
    /// Whether each was seen in several projects, which makes them a general table.
    is_shared: bool,
}

/// A sheet's own, or else those of the built-in model that it is the sheet of.
pub fn counts_of(base: &FullSheet) -> Option<Counts> {
    base.counts.clone().or_else(|| BuiltinModel::with_id(base.id())?.counts())
}

impl Counted {
    /// `on_step` cancels the work by returning false.
    pub fn new(
        sample: &Sample,
        options: &Options,
        base: Option<&FullSheet>,
        on_step: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self> {
        let is_shared = options.min_projects > 1;
        let settings = Settings {
            min_sources: options.min_sources(sample.files.len()),
            most_lines: options.max_sheet_bytes / 2 / Table::TEXT_BYTES_OF_A_LINE,
            most_bytes: MOST_BYTES,
        };
        let general = base.and_then(counts_of).map(|counts| counts.general);
        let count = |takes_held_out: bool| {
            let files = (0..).zip(&sample.files);
            let files = files
                .filter(|(_, (hash, _))| takes_held_out || !sample.held_out.contains_key(hash));
            let texts = files.map(|(number, (_, file))| Text {
                source: if is_shared { file.project } else { number },
                bytes: &file.text,
            });
            let own = contexts::count(&texts.collect::<Vec<_>>(), settings, on_step)?;
            Ok(Addition { general: general.clone(), own, is_shared })
        };
        let can_estimate = (1..sample.files.len()).contains(&sample.held_out.len());
        Ok(Self {
            whole: count(true)?,
            for_estimate: can_estimate.then(|| count(false)).transpose()?,
        })
    }
}

/// How many tokens to train for anew, if these leave the contexts too little of the sheet.
pub fn fewer_tokens(sheet: &FullSheet, options: &Options) -> Option<usize> {
    let tokens = sheet.tokens.len().min(options.max_tokens);
    let bytes = options.ultra.then(|| sheet.to_string().len())?;
    let is_crowded = bytes > options.max_sheet_bytes / 10 * 9 && tokens > SINGLE_BYTES;
    // A third for the tokens: a user who wants a small sheet with contexts has more from those.
    let share = options.max_sheet_bytes as f64 / 3.0 / bytes as f64;
    is_crowded.then(|| ((tokens as f64 * share) as usize).max(SINGLE_BYTES))
}

/// How many lines of tables a sheet of at most `max_bytes` has room for beside these tokens.
pub fn room(tokens: &FullSheet, max_bytes: usize) -> usize {
    let taken = tokens.to_string().len() + Counts::MOST_OTHER_TEXT_BYTES;
    (max_bytes.saturating_sub(taken) / Table::TEXT_BYTES_OF_A_LINE).max(2)
}

impl Addition {
    /// Tables of at most `room` lines in all, which is 2 or more. The general one cannot be made
    /// smaller, so it is left out where it does not fit.
    pub fn counts(self, room: usize) -> Counts {
        let general = self.general.filter(|general| general.lines().len() < room);
        let own = |room: usize| Table::new(&self.own.table(room.min(Table::MAX_LINES)));
        match general {
            Some(general) => {
                let own = own(room - general.lines().len());
                Counts::new(general, Some(own))
            }
            None if self.is_shared => Counts::new(own(room), None),
            None => Counts::new(Table::new(&[[0; _]]), Some(own(room - 1))),
        }
    }
}
