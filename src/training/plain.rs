//! The frequency counter by itself: words and characters, with no base and no phrases.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::Options;
use super::lexer::GAP;
use super::sample::Sample;
use crate::sheet::PlainSheet;

/// A word's count, and in how many files it occurs.
#[derive(Default)]
struct Tally {
    count: u64,
    files: u32,
    last_file: u32,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub fn count(sample: &Sample, options: &Options) -> PlainSheet {
    let mut characters = [0u64; 256];
    let mut words = HashMap::<&[u8], Tally>::default();
    for (number, file) in (1..).zip(sample.files.values()) {
        for run in file.text.chunk_by(|&a, &b| is_word_byte(a) && is_word_byte(b)) {
            if let [byte] = *run {
                characters[usize::from(byte)] += u64::from(file.copies);
                continue;
            }
            let tally = words.entry(run).or_default();
            tally.count += u64::from(file.copies);
            if std::mem::replace(&mut tally.last_file, number) != number {
                tally.files = tally.files.saturating_add(file.copies);
            }
        }
    }
    characters[usize::from(GAP)] = 0;

    let mut words: Vec<_> = words.into_iter().collect();
    words.sort_unstable_by_key(|(word, tally)| (Reverse(tally.count), *word));
    let mut counts = BTreeMap::new();
    for (word, tally) in words {
        let is_token = tally.count >= options.min_count
            && tally.files >= options.min_files.unwrap_or(1)
            && word.len() <= options.max_token_bytes
            && counts.len() + characters.len() < options.max_tokens;
        if is_token {
            counts.insert(word.to_vec(), tally.count);
        } else {
            word.iter().for_each(|&byte| characters[usize::from(byte)] += tally.count);
        }
    }
    counts.extend((0..=u8::MAX).map(|byte| vec![byte]).zip(characters));
    PlainSheet::new(counts)
}
