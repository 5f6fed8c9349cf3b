//! Finds a file's predecessor, the base of its delta: by its name, or after a rename by a MinHash
//! sketch of its content.

use std::collections::{BTreeSet, HashMap};

use twox_hash::XxHash3_64;

use super::phrases;
use crate::archive::member::{self, last_parts};
use crate::archive::threshold::Threshold;

/// A content is known by the lowest so many hashes of its sampled phrases (a MinHash sketch).
const SKETCH: usize = 16;
const LEAST_VOTES: usize = 3;
/// So many contents are sketched on each side of a file's size, for each trait of its name.
const NEIGHBOURS: usize = 8;
/// Sampling is as sparse as this in every text, so that sketches agree.
const SPACING: usize = 16;

/// So many keys, for over 200,000 names, fill a table of 9 MiB. The two latest tables are kept.
const NAME_KEYS: Threshold<usize> = Threshold::new(900_000, 200);

/// How much a name says that two files are versions of each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// The path is the same, but for a top folder or for version numbers.
    Path,
    FileName,
}

/// The path below the top folder, with `#` for each version or date in its folders.
pub fn versionless(name: &[u8]) -> Vec<u8> {
    let (_, path) = member::split_top(name);
    let file_name = last_parts(path, 1);
    let is_version = |byte: &u8| byte.is_ascii_digit() || b".-".contains(byte);
    let has_parts =
        |run: &[u8]| run.windows(3).any(|it| matches!(it, [b'0'..=b'9', b'.' | b'-', b'0'..=b'9']));
    let runs = path[..path.len() - file_name.len()]
        .chunk_by(|one, next| is_version(one) == is_version(next));
    let runs = runs.map(|run| if has_parts(run) { b"#" } else { run });
    runs.flatten().chain(file_name).copied().collect()
}

/// Best first.
fn name_keys(name: &[u8]) -> [(u64, Evidence); 5] {
    let (top, below) = member::split_top(name);
    // This tells one project's releases from another's.
    let project = &top[..top.iter().position(u8::is_ascii_digit).unwrap_or(top.len())];
    let path = versionless(name);
    let hash = XxHash3_64::oneshot_with_seed;
    [
        (hash(hash(0, project), below), Evidence::Path),
        (hash(1, below), Evidence::Path),
        // Mostly the same key as the last.
        (hash(1, &path), Evidence::Path),
        (hash(3, last_parts(name, 2)), Evidence::FileName),
        (hash(4, last_parts(name, 1)), Evidence::FileName),
    ]
}

/// What a rename may leave of a name: its folder's own name, its suffix, or nothing.
fn traits(name: &[u8]) -> [u32; 3] {
    let (file_name, last_two) = (last_parts(name, 1), last_parts(name, 2));
    let suffix = &file_name[memchr::memrchr(b'.', file_name).unwrap_or(file_name.len())..];
    let folder = &last_two[..last_two.len() - file_name.len()];
    [XxHash3_64::oneshot_with_seed(1, folder) as u32, XxHash3_64::oneshot(suffix) as u32, 0]
}

fn sketch(text: &[u8], count: usize) -> Vec<u32> {
    let mut hashes = Vec::new();
    phrases::sample(text, SPACING, &mut hashes);
    // Repeats are among the lowest too, so more are kept at first.
    if hashes.len() > 16 * count {
        hashes.select_nth_unstable(16 * count);
        hashes.truncate(16 * count);
    }
    hashes.sort_unstable();
    hashes.dedup();
    hashes.truncate(count);
    hashes
}

/// All that is kept of a name.
pub struct Clues {
    keys: [u32; 5],
    traits: [u32; 3],
}

impl Clues {
    pub fn of(name: &[u8]) -> Self {
        Self { keys: name_keys(name).map(|(key, _)| key as u32), traits: traits(name) }
    }
}

type Map<Key> = HashMap<Key, u32, foldhash::fast::RandomState>;

/// Contents are known by their numbers. Of those with one key, the latest counts.
#[derive(Default)]
pub struct Kin {
    by_name: Map<u32>,
    /// What `by_name` was when it was last full.
    by_earlier_name: Map<u32>,
    /// Traits, size and number of those that are not yet in `by_size`.
    recent: Vec<([u32; 3], u32, u32)>,
    /// How many of those a renamed file may come from.
    open: usize,
    by_size: BTreeSet<(u32, u32, u32)>,
    is_sketched: foldhash::HashSet<u32>,
    by_phrase: Map<u32>,
}

impl Kin {
    pub fn note_name(&mut self, name: &[u8], number: u32) {
        if self.by_name.len() >= NAME_KEYS.get() {
            self.by_earlier_name = std::mem::take(&mut self.by_name);
        }
        self.by_name.extend(name_keys(name).map(|(key, _)| (key as u32, number)));
    }

    /// Notes contents that came before all others. They are given oldest first.
    pub fn note_older(&mut self, older: impl Iterator<Item = (Clues, u64, u32)>) {
        let (newer, mut last) = (std::mem::take(&mut self.by_name), None);
        for (clues, size, number) in older {
            self.by_name.extend(clues.keys.map(|key| (key, number)));
            if last.replace(number) != Some(number) {
                self.recent.extend(u32::try_from(size).map(|size| (clues.traits, size, number)));
            }
        }
        self.by_name.extend(newer);
    }

    /// Best first, and each once.
    pub fn namesakes(&self, name: &[u8]) -> Vec<(u32, Evidence)> {
        let maps = [&self.by_name, &self.by_earlier_name];
        let found =
            |(key, evidence)| Some((*maps.iter().find_map(|it| it.get(&(key as u32)))?, evidence));
        let mut namesakes: Vec<_> = name_keys(name).into_iter().filter_map(found).collect();
        namesakes.dedup_by_key(|namesake| namesake.0);
        namesakes
    }

    pub fn note_content(&mut self, name: &[u8], size: u64, number: u32) {
        self.recent.extend(u32::try_from(size).map(|size| (traits(name), size, number)));
    }

    /// Lets renamed files come from all contents so far.
    pub fn open_up(&mut self) {
        self.open = self.recent.len();
    }

    pub fn is_open(&self) -> bool {
        self.open > 0 || !self.by_size.is_empty()
    }

    /// Those that are worth a sketch for this file, the most promising first.
    pub fn neighbours(&mut self, name: &[u8], size: u32) -> Vec<u32> {
        for (traits, size, number) in self.recent.drain(..std::mem::take(&mut self.open)) {
            self.by_size.extend(traits.map(|it| (it, size, number)));
        }
        let mut neighbours = Vec::new();
        for it in traits(name) {
            let smaller = self.by_size.range((it, size / 2, 0)..(it, size, 0)).rev();
            let larger = self.by_size.range((it, size, 0)..(it, size.saturating_mul(2), 0));
            let mut near: Vec<_> =
                smaller.take(NEIGHBOURS).chain(larger.take(NEIGHBOURS)).collect();
            near.sort_by_key(|near| near.1.abs_diff(size));
            neighbours.extend(near.into_iter().map(|near| near.2));
        }
        neighbours
    }

    /// Whether this is the first time that the content is claimed for a sketch.
    pub fn claim(&mut self, number: u32) -> bool {
        self.is_sketched.insert(number)
    }

    pub fn note_text(&mut self, text: &[u8], number: u32) {
        for hash in sketch(text, SKETCH) {
            let latest = self.by_phrase.entry(hash).or_insert(number);
            *latest = number.max(*latest);
        }
    }

    /// The sketched content that has most in common with a text, if one has enough.
    pub fn likest(&self, text: &[u8]) -> Option<u32> {
        let sketch = sketch(text, 2 * SKETCH);
        let mut votes: Vec<u32> =
            sketch.iter().filter_map(|it| self.by_phrase.get(it)).copied().collect();
        votes.sort_unstable();
        let most = votes.chunk_by(|one, next| one == next).max_by_key(|votes| votes.len())?;
        (most.len() >= LEAST_VOTES).then(|| most[0])
    }
}
