//! Chooses a built-in model: by what a file's name or signature tells, and else by its content.

use std::iter;
use std::path::Path;

use memchr::memchr_iter;

use super::builtin::{BuiltinModel, MODEL_COUNT};
use super::tables::grams::{self, SLOTS};
use crate::text::encoding;
use crate::text::language::Language;

/// What [`grams::costs`] gave, for the models in the order of [`BuiltinModel::all`].
static COSTS: &[u8; SLOTS * MODEL_COUNT] = include_bytes!(concat!(env!("OUT_DIR"), "/grams"));

/// A text is judged by this many windows, spread evenly. More or longer ones choose no better.
const WINDOWS: usize = 16;
pub(super) const WINDOW_BYTES: usize = 96;

impl BuiltinModel {
    /// How much of a file's start [`Self::choose`] can make use of.
    pub const SAMPLE_BYTES: usize = 32 << 10;

    /// The model for a file: by its suffix, a well-known name or a `#!` line, and where those don't
    /// tell, by the start of its text. Only a clear signature overrules a suffix.
    ///
    /// ```
    /// use squeeze::BuiltinModel;
    ///
    /// assert_eq!(BuiltinModel::choose(Some("lib.rs".as_ref()), b"").name(), "rust");
    /// assert_eq!(BuiltinModel::choose(Some("Makefile".as_ref()), b"").name(), "build");
    /// assert_eq!(BuiltinModel::choose(None, b"def __init__(self): return None").name(), "python");
    /// ```
    pub fn choose(path: Option<&Path>, start: &[u8]) -> &'static Self {
        let start = &start[..start.len().min(Self::SAMPLE_BYTES)];
        let named = |language: &Language| Self::named(language.name());
        match Language::candidates(path, start).filter_map(named).collect::<Vec<_>>()[..] {
            [] if opens_json(start) => Self::JSON,
            [] => Self::for_content(start),
            [only] => only,
            ref several => cheapest(several.iter().copied(), start),
        }
    }

    /// The model for a text of any length, which may be a stretch of a tar.
    pub(crate) fn for_content(text: &[u8]) -> &'static Self {
        let newest = Self::all().iter().filter(|model| model.is_newest());
        cheapest(iter::once(Self::CPP).chain(newest), text)
    }
}

/// Whether it starts with `{"` or `[{"`. Most of a JSON file may be strings that look like anything.
pub(super) fn opens_json(start: &[u8]) -> bool {
    let start = encoding::to_utf8(&start[..start.len().min(64)]);
    let mut marks = start.iter().filter(|byte| !byte.is_ascii_whitespace());
    marks.find(|&&mark| mark != b'[') == Some(&b'{') && marks.next() == Some(&b'"')
}

/// Of models that tie, the first.
fn cheapest(
    models: impl Iterator<Item = &'static BuiltinModel>,
    text: &[u8],
) -> &'static BuiltinModel {
    let costs = costs(&sample(text));
    models.min_by_key(|model| costs[model.index]).expect("some model to choose from")
}

/// The windows that a text is judged by.
pub(super) fn sample(text: &[u8]) -> Vec<&[u8]> {
    // Comments say little of the language, and one model may know a licence by heart.
    let code: Vec<&[u8]> = windows(text).filter(|window| !is_comment(window)).collect();
    if code.len() < 2 { windows(text).collect() } else { code }
}

fn windows(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    // UTF-16 has single NULs; a tar's headers and padding have runs of them.
    let is_text = |window: &&[u8]| {
        !window.iter().zip(&window[1..]).fold(false, |found, (a, b)| found | (a | b == 0))
    };
    let parts = text.rchunks(text.len().div_ceil(WINDOWS).max(WINDOW_BYTES));
    parts.filter_map(move |part| part.rchunks(WINDOW_BYTES).find(is_text))
}

/// Whether lines start in the window, and all of them as a comment's lines do in most languages.
fn is_comment(window: &[u8]) -> bool {
    let mut has_comment = false;
    for end in memchr_iter(b'\n', window) {
        let bytes = window[end + 1..].iter().copied().filter(|&byte| byte != 0);
        let mut line = bytes.skip_while(|byte| b" \t".contains(byte));
        match (line.next(), line.next()) {
            (Some(b'*' | b'#'), Some(b' ' | b'\r' | b'\n'))
            | (Some(b'/'), Some(b'/'))
            | (Some(b'-'), Some(b'-')) => has_comment = true,
            (Some(b'\r' | b'\n'), _) | (_, None) => {}
            _ => return false,
        }
    }
    has_comment
}

/// By built-in model, for windows of at most [`WINDOW_BYTES`].
pub(super) fn costs(windows: &[&[u8]]) -> [u32; MODEL_COUNT] {
    let rows = COSTS.as_chunks::<MODEL_COUNT>().0;
    // A gram counts once, since what repeats is copied under any model.
    let mut seen = [0u64; SLOTS / 64];
    let mut totals = [0; MODEL_COUNT];
    for window in windows {
        let (mut fresh, mut count) = ([0; WINDOW_BYTES], 0);
        for slot in grams::slots(window) {
            fresh[count] = slot;
            count += usize::from(seen[slot / 64] & 1 << (slot % 64) == 0);
            seen[slot / 64] |= 1 << (slot % 64);
        }
        // One window's sums fit narrow lanes.
        let mut sums = [0; MODEL_COUNT];
        for &slot in &fresh[..count] {
            sums.iter_mut().zip(&rows[slot]).for_each(|(sum, &cost)| *sum += u16::from(cost));
        }
        totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += u32::from(sum));
    }
    totals
}
