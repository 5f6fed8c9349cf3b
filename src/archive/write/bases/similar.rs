//! An index of earlier contents, which proposes bases: by their names, or after a rename by a MinHash
//! sketch of their texts.

use std::collections::{BTreeSet, HashMap};

use twox_hash::XxHash3_64;

use crate::archive::names::{self, last_parts, versionless};
use crate::archive::threshold::Threshold;
use crate::archive::write::catalog::ContentId;
use crate::archive::write::drafting::{Candidate, Evidence};
use crate::archive::write::phrases;

/// A content is known by the lowest so many hashes of its sampled phrases (a MinHash sketch).
const SKETCH: usize = 16;
const LEAST_VOTES: usize = 3;
/// So many contents are sketched on each side of a file's size, for each trait of its name.
const NEIGHBOURS: usize = 8;
/// Sampling is as sparse as this in every text, so that sketches agree.
const SPACING: usize = 16;

/// So many keys, for over 200,000 names, fill a table of 9 MiB. The two latest tables are kept.
const NAME_KEYS: Threshold<usize> = Threshold::new(900_000, 200);

/// The hashes by which a name finds others like it, best first.
fn name_keys(name: &[u8]) -> [(u64, Evidence); 5] {
    let (top, below) = names::split_top(name);
    let path = versionless(name);
    let hash = XxHash3_64::oneshot_with_seed;
    [
        (hash(hash(0, names::before_digits(top)), below), Evidence::Path),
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

type Map<Key> = HashMap<Key, ContentId, foldhash::fast::RandomState>;

/// Of the contents with one key, the latest counts.
#[derive(Default)]
pub struct Similar {
    by_name: Map<u32>,
    /// What `by_name` was when it was last full.
    by_earlier_name: Map<u32>,
    /// Traits, size and ID of those that are not yet in `by_size`.
    recent: Vec<([u32; 3], u32, ContentId)>,
    /// How many of those a renamed file may come from.
    renamable: usize,
    by_size: BTreeSet<(u32, u32, ContentId)>,
    is_sketched: foldhash::HashSet<ContentId>,
    by_phrase: Map<u32>,
}

impl Similar {
    pub fn note_name(&mut self, name: &[u8], id: ContentId) {
        if self.by_name.len() >= NAME_KEYS.get() {
            self.by_earlier_name = std::mem::take(&mut self.by_name);
        }
        self.by_name.extend(name_keys(name).map(|(key, _)| (key as u32, id)));
    }

    /// Notes contents that came before all others. They are given oldest first.
    pub fn note_older(&mut self, older: impl Iterator<Item = (Clues, u64, ContentId)>) {
        let (newer, mut last) = (std::mem::take(&mut self.by_name), None);
        for (clues, size, id) in older {
            self.by_name.extend(clues.keys.map(|key| (key, id)));
            if last.replace(id) != Some(id) {
                self.recent.extend(u32::try_from(size).map(|size| (clues.traits, size, id)));
            }
        }
        self.by_name.extend(newer);
    }

    /// The contents with a name like this one: best first, and each once.
    pub fn namesakes(&self, name: &[u8]) -> Vec<Candidate> {
        let maps = [&self.by_name, &self.by_earlier_name];
        let found = |(key, evidence)| {
            Some(Candidate { id: *maps.iter().find_map(|it| it.get(&(key as u32)))?, evidence })
        };
        let mut namesakes: Vec<_> = name_keys(name).into_iter().filter_map(found).collect();
        namesakes.dedup_by_key(|namesake| namesake.id);
        namesakes
    }

    pub fn note_content(&mut self, name: &[u8], size: u64, id: ContentId) {
        self.recent.extend(u32::try_from(size).map(|size| (traits(name), size, id)));
    }

    /// Lets renamed files come from all contents so far.
    pub fn allow_renames(&mut self) {
        self.renamable = self.recent.len();
    }

    pub fn allows_renames(&self) -> bool {
        self.renamable > 0 || !self.by_size.is_empty()
    }

    /// The contents whose MinHash sketches are worth comparing with this file's, the most promising first.
    pub fn neighbours(&mut self, name: &[u8], size: u32) -> Vec<ContentId> {
        for (traits, size, id) in self.recent.drain(..std::mem::take(&mut self.renamable)) {
            self.by_size.extend(traits.map(|it| (it, size, id)));
        }
        let mut neighbours = Vec::new();
        for it in traits(name) {
            let first = |size| (it, size, ContentId::FIRST);
            let smaller = self.by_size.range(first(size / 2)..first(size)).rev();
            let larger = self.by_size.range(first(size)..first(size.saturating_mul(2)));
            let mut near: Vec<_> =
                smaller.take(NEIGHBOURS).chain(larger.take(NEIGHBOURS)).collect();
            near.sort_by_key(|near| near.1.abs_diff(size));
            neighbours.extend(near.into_iter().map(|near| near.2));
        }
        neighbours
    }

    /// Whether this is the first time that the content is claimed for a sketch.
    pub fn claim(&mut self, id: ContentId) -> bool {
        self.is_sketched.insert(id)
    }

    pub fn add_sketch(&mut self, text: &[u8], id: ContentId) {
        for hash in sketch(text, SKETCH) {
            let latest = self.by_phrase.entry(hash).or_insert(id);
            *latest = id.max(*latest);
        }
    }

    /// The sketched content that has most in common with a text, if one has enough.
    pub fn most_similar(&self, text: &[u8]) -> Option<ContentId> {
        let sketch = sketch(text, 2 * SKETCH);
        let mut votes: Vec<ContentId> =
            sketch.iter().filter_map(|it| self.by_phrase.get(it)).copied().collect();
        votes.sort_unstable();
        let most = votes.chunk_by(|one, next| one == next).max_by_key(|votes| votes.len())?;
        (most.len() >= LEAST_VOTES).then(|| most[0])
    }
}
