//! One round of learning phrases: from a parse of the sample, offer each short copy and each pair
//! of neighbours as a token, and keep the best.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use rayon::prelude::*;

use super::draft::{Draft, Entry};
use super::texts::{Parsed, Text};
use crate::model::tables::EncodeTables;
use crate::sheet::FullSheet;
use crate::sheet::symbol::{COPY_SYMBOLS, Symbol, is_copy};

/// A longer copy is as cheap as a token would be.
const LONGEST_OFFERED_COPY: usize = 32;

/// What a phrase needs to become a token.
pub struct Rules {
    pub max_token_bytes: usize,
    pub min_count: u64,
    pub min_files: u32,
    pub min_projects: u32,
}

/// How often a phrase occurs, and how widely.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    files: u32,
    projects: u32,
    last_file: u32,
    last_project: u32,
    /// The count within the current source: a project if several are required, or else a file.
    run: u32,
    /// The sum of the roots of the sources' counts, so that a phrase that is everywhere beats one that
    /// is as frequent in one place.
    breadth: f32,
}

/// What one more occurrence adds to the root of a source's count, for the first few and for the rest.
struct Damping {
    gains: Vec<f32>,
    by_project: bool,
}

impl Damping {
    fn new(rules: &Rules) -> Self {
        let damped = |count: usize| (count as f64).sqrt();
        let gains = (0..4096).map(|count| (damped(count + 1) - damped(count)) as f32).collect();
        Self { gains, by_project: rules.min_projects > 1 }
    }
}

impl Tally {
    fn add(&mut self, text: &Text, damping: &Damping) {
        let new_file = self.count == 0 || self.last_file != text.file;
        let new_project = self.count == 0 || self.last_project != text.project;
        if if damping.by_project { new_project } else { new_file } {
            self.run = 0;
        }
        self.breadth += damping.gains[(self.run as usize).min(damping.gains.len() - 1)];
        self.run += 1;
        self.count += 1;
        self.files += u32::from(new_file);
        self.projects += u32::from(new_project);
        (self.last_file, self.last_project) = (text.file, text.project);
    }

    fn meets(&self, rules: &Rules) -> bool {
        u64::from(self.count) >= rules.min_count
            && self.files >= rules.min_files
            && self.projects >= rules.min_projects
    }
}

/// One occurrence of a phrase, and the symbols that it starts and ends with.
#[derive(Clone, Copy)]
struct Offer {
    hash: u32,
    start: u32,
    len: u8,
    first: Symbol,
    last: Symbol,
}

/// Whether a phrase lies within a word, or else cuts none. Greedy matching would let any other take
/// a part of the next word, and leave a dear rest. A word's token has no space before it, so that
/// one form serves wherever the word stands.
fn respects_words(text: &[u8], phrase: Range<usize>) -> bool {
    let cuts_word = |cut: usize| {
        text[..cut].last().is_some_and(u8::is_ascii_alphabetic)
            && text.get(cut).is_some_and(u8::is_ascii_lowercase)
    };
    let has_space_first =
        matches!(text[phrase.clone()], [b' ', next, ..] if next.is_ascii_alphabetic());
    let is_whole = !cuts_word(phrase.start) && !cuts_word(phrase.end);
    !has_space_first && (is_whole || (phrase.start + 1..phrase.end).all(cuts_word))
}

fn offers(parsed: &Parsed<'_>, tables: &EncodeTables, rules: &Rules) -> Vec<Offer> {
    let (bytes, mut offers) = (parsed.text.bytes(), Vec::new());
    let mut offer = |start: usize, end: usize, first, last| {
        if end - start <= rules.max_token_bytes && respects_words(bytes, start..end) {
            let hash = FixedState::default().hash_one(&bytes[start..end]) as u32;
            offers.push(Offer { hash, start: start as u32, len: (end - start) as u8, first, last });
        }
    };
    let mut previous = None;
    for placed in parsed.placed(tables) {
        let (symbol, range) = (placed.step.symbol, placed.range);
        if is_copy(symbol) && range.len() > LONGEST_OFFERED_COPY {
            previous = None;
            continue;
        }
        if is_copy(symbol) {
            offer(range.start, range.end, symbol, symbol);
        }
        if let Some((start, first)) = previous.filter(|_| placed.is_joined) {
            offer(start, range.end, first, symbol);
        }
        previous = Some((range.start, symbol));
    }
    // In the order of the shards that will count them.
    offers.sort_unstable_by_key(|offer| (shard_of(offer), offer.start));
    offers.shrink_to_fit();
    offers
}

/// Phrases are counted in shards, each small enough for the cache. No result depends on the hash.
const SHARDS: usize = 64;

fn shard_of(offer: &Offer) -> usize {
    offer.hash as usize % SHARDS
}

/// The phrases that meet the rules, each with its tally and its first occurrence.
fn count_phrases<'a>(
    parses: &[Parsed<'a>],
    tables: &EncodeTables,
    rules: &Rules,
    damping: &Damping,
) -> Vec<(&'a [u8], (Tally, Offer))> {
    let offered: Vec<_> = parses.par_iter().map(|parsed| offers(parsed, tables, rules)).collect();
    let count_shard = |shard: usize| {
        let mut phrases = HashMap::<&[u8], (Tally, Offer)>::default();
        for (parsed, offers) in parses.iter().zip(&offered) {
            let start = offers.partition_point(|offer| shard_of(offer) < shard);
            for offer in offers[start..].iter().take_while(|offer| shard_of(offer) == shard) {
                let phrase = &parsed.text.bytes()[offer.start as usize..][..offer.len.into()];
                let entry = phrases.entry(phrase).or_insert((Tally::default(), *offer));
                entry.0.add(parsed.text, damping);
            }
        }
        phrases.into_iter().filter(|(_, (tally, _))| tally.meets(rules)).collect::<Vec<_>>()
    };
    (0..SHARDS).into_par_iter().flat_map_iter(count_shard).collect()
}

/// Whether a round offers new phrases, or only drops tokens that the parse no longer needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Grow,
    Prune,
}

/// Replaces the draft's tokens with the `max_tokens` best. `parses` were made with `tables`.
pub fn revise(
    draft: &mut Draft,
    parses: &[Parsed<'_>],
    tables: &EncodeTables,
    rules: &Rules,
    round: Round,
    max_tokens: usize,
) {
    let damping = Damping::new(rules);
    let mut tallies = vec![Tally::default(); draft.entries.len()];
    for parsed in parses {
        for placed in parsed.placed(tables) {
            tallies[usize::from(placed.step.symbol)].add(parsed.text, &damping);
        }
    }

    let mut phrases = HashMap::default();
    if round == Round::Grow {
        phrases.extend(count_phrases(parses, tables, rules, &damping));
    }
    let mut ranked = Vec::new();
    for (entry, tally) in draft.entries.iter_mut().zip(tallies) {
        entry.count = tally.count.into();
        phrases.remove(&entry.token[..]);
        if entry.token.len() == 1 {
            ranked.push((f64::INFINITY, entry.clone()));
        } else if !entry.token.is_empty() && (entry.lent.is_some() || tally.meets(rules)) {
            ranked.push((f64::from(tally.breadth) + entry.lent.unwrap_or(0.0), entry.clone()));
        }
    }
    for (token, (tally, offer)) in phrases {
        let part = |symbol: Symbol| &draft.entries[usize::from(symbol)];
        let (class, context) = (part(offer.first).class, part(offer.last).context);
        let entry =
            Entry { token: token.to_vec(), count: tally.count.into(), lent: None, class, context };
        ranked.push((tally.breadth.into(), entry));
    }

    ranked.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.token.cmp(&b.1.token)));
    let mut bytes = 0;
    let fitting = ranked.into_iter().map(|(_, entry)| entry).take(max_tokens).take_while(|entry| {
        bytes += entry.token.len();
        bytes <= FullSheet::MAX_TOTAL_TOKEN_BYTES
    });
    draft.entries.truncate(COPY_SYMBOLS);
    draft.entries.extend(fitting);
    draft.sort();
}
