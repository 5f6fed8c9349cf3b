//! Counts which bytes follow each context of the counted model, and makes a table of the counts
//! that save most.
//!
//! A *source* is a file, or a project. A pair of a context and a byte counts once a file, since the
//! model's slots see to repeats within one.

mod gain;
mod lines;
mod news;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::methods::mixing::counted::keys::{COUNTED, Lexer};
use crate::methods::mixing::counted::table::{LINE_BYTES, Line};
use crate::methods::mixing::counted::{RANK_OF_BYTE, fold, hash};
use crate::training::lexer::GAP;
use gain::{Appraiser, Counted, Sighting};
use lines::{Entry, Shapes};
use news::News;

/// A longer file is counted in pieces, which then are like the files that users have.
const PIECE_BYTES: usize = 256 << 10;
/// How many contexts' sightings are in memory at a time. Each batch lexes the sample again.
const BATCH: usize = 3;
/// About how many sightings a thread appraises at a time.
const TASK_SIGHTINGS: usize = 1 << 14;
/// The bits that a byte of the table must save on the sample, and how that grows with the counted
/// bytes for each byte of room. A few more contexts than fit then pass, for the lines to choose from.
const LEAST_WORTH: f32 = 0.3;
const WORTH_BY_CROWDING: f32 = 0.1;

#[derive(Clone, Copy)]
pub struct Settings {
    /// How many sources must have a pair.
    pub min_sources: u32,
    /// About how many lines the table will have room for.
    pub most_lines: usize,
    /// Files are taken in order until about this many bytes are counted, each of which takes up to
    /// 60 bytes of memory.
    pub most_bytes: usize,
}

/// A lexed file.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub source: u32,
    pub bytes: &'a [u8],
}

struct Piece {
    source: u32,
    news: News,
    /// The number of its first counted byte.
    first: usize,
}

/// The contexts of these texts, the same on any number of threads. `on_step` is called
/// [`STEPS`] times, and cancels the work by returning false.
pub fn count(
    texts: &[Text<'_>],
    settings: Settings,
    on_step: &(dyn Fn() -> bool + Sync),
) -> Result<Kept> {
    let mut pieces = pieces(texts, settings.most_bytes.min(gain::MOST_BYTES));
    pieces.sort_by_key(|piece| piece.source);
    let mut bytes = Vec::new();
    for piece in &mut pieces {
        piece.first = bytes.len();
        let probabilities = std::mem::take(&mut piece.news.probabilities).into_iter();
        bytes.extend(probabilities.map(|probability| Counted::new(piece.source, probability)));
    }

    let room = settings.most_lines.max(1) * LINE_BYTES;
    let min_worth = (WORTH_BY_CROWDING * bytes.len() as f32 / room as f32).max(LEAST_WORTH);
    let (shapes, mut entries) = (Shapes::new(), Vec::new());
    for first in (0..COUNTED).step_by(BATCH) {
        let mut batch: Vec<_> = pieces.par_iter().map(|piece| sightings(piece, first)).collect();
        for context in 0..BATCH {
            if !on_step() {
                return Err(Error::Cancelled);
            }
            let mut sightings = Vec::with_capacity(batch.iter().map(|it| it[context].len()).sum());
            batch.iter_mut().for_each(|it| sightings.extend(std::mem::take(&mut it[context])));
            sightings.par_sort_unstable();
            entries.par_extend(tasks(&sightings).into_par_iter().flat_map_iter(|task| {
                let mut appraiser = Appraiser {
                    bytes: &bytes,
                    shapes: &shapes,
                    min_sources: settings.min_sources.max(1) as usize,
                    min_worth,
                    scratch: Default::default(),
                };
                task.chunk_by(|a, b| a.key() == b.key())
                    .filter_map(move |it| appraiser.appraise(it))
            }));
        }
    }
    Ok(Kept(entries))
}

/// The contexts that are worth their room.
pub struct Kept(Vec<Entry>);

impl Kept {
    /// A table of one line or more. If they do not all fit, it has those that save most.
    pub fn table(self, most_lines: usize) -> Vec<Line> {
        let count = lines::lines_for(&self.0).min(most_lines).max(1);
        lines::lay_out(self.0, count)
    }
}

/// How often [`count`] reports.
pub const STEPS: usize = COUNTED;

/// The first pieces of the texts that together have at most `room` bytes to count.
fn pieces(texts: &[Text<'_>], mut room: usize) -> Vec<Piece> {
    /// How many are looked at before the room is checked.
    const AT_ONCE: usize = 64;
    let cut = |text: &Text<'_>| {
        let source = text.source;
        (0..text.bytes.len()).step_by(PIECE_BYTES).map(move |start| (source, start))
    };
    let starts: Vec<_> =
        texts.iter().flat_map(|text| cut(text).map(move |it| (it, text.bytes))).collect();
    let mut pieces = Vec::new();
    for some in starts.chunks(AT_ONCE) {
        let found = some.par_iter().filter_map(|&((source, start), bytes)| {
            let mut folded = Vec::new();
            // A text that folding lengthens is no source code.
            fold(&bytes[start..bytes.len().min(start + PIECE_BYTES)], &mut folded)?;
            Some(Piece { source, news: News::find(folded), first: 0 })
        });
        for piece in found.collect::<Vec<_>>() {
            let Some(left) = room.checked_sub(piece.news.probabilities.len()) else {
                return pieces;
            };
            room = left;
            pieces.push(piece);
        }
    }
    pieces
}

/// The first sighting of each pair in a piece, for the batch of contexts from `first`.
fn sightings(piece: &Piece, first: usize) -> [Vec<Sighting>; BATCH] {
    let text = &piece.news.text;
    let bits = (text.len() + 1).ilog2() + 3;
    let (mut seen, mut lexer, mut number) = (vec![0; 1 << bits], Lexer::default(), piece.first);
    let mut found: [Vec<Sighting>; BATCH] = Default::default();
    for (position, &byte) in text.iter().enumerate() {
        if piece.news.is_new(position) {
            let rank = RANK_OF_BYTE[usize::from(byte)];
            for (found, &key) in found.iter_mut().zip(&lexer.keys().counted[first..]) {
                let pair = hash(key, rank.into());
                if std::mem::replace(&mut seen[(pair >> (32 - bits)) as usize], pair) != pair {
                    found.push(Sighting::new(key, rank, number));
                }
            }
            number += 1;
        }
        // A gap stands for some word.
        lexer.push(if byte == GAP { 0x80 } else { byte });
    }
    found.iter_mut().for_each(Vec::shrink_to_fit);
    found
}

/// Cuts sorted sightings between contexts.
fn tasks(mut sightings: &[Sighting]) -> Vec<&[Sighting]> {
    let mut tasks = Vec::new();
    while let Some(last) = sightings[..sightings.len().min(TASK_SIGHTINGS)].last() {
        let end = sightings.partition_point(|sighting| sighting.key() <= last.key());
        tasks.extend(sightings.split_off(..end));
    }
    tasks
}
