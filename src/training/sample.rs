//! An even sample of the sources, within a budget.
//!
//! The files kept are those whose lexed text has the lowest hashes. That depends on neither the
//! order of the files, nor their names, nor anything that the lexer left out.

use std::collections::BTreeMap;
use std::sync::Mutex;

use twox_hash::XxHash3_64;

use crate::sync::lock;

/// What a file costs beyond its text, so that tiny files cannot fill the memory.
const FILE_OVERHEAD: usize = 256;
/// One file in this many is held out for the estimate, up to a number that gives a steady one.
const HELD_OUT_SHARE: u64 = 10;
const MOST_HELD_OUT: usize = 400;
const MOST_HELD_OUT_BYTES: usize = 256 << 10;

pub struct File {
    pub text: Vec<u8>,
    /// The first project that has this text.
    pub project: u32,
    /// How many files have it.
    pub copies: u32,
}

pub struct Sample {
    pub files: BTreeMap<u64, File>,
    /// Some files as they were before lexing, since that is what a sheet will have to compress.
    pub held_out: BTreeMap<u64, Vec<u8>>,
    /// No file with this hash or a higher one fits.
    pub cutoff: Option<u64>,
    budget: usize,
    bytes: usize,
}

impl Sample {
    pub fn new(budget: usize) -> Self {
        Self { files: BTreeMap::new(), held_out: BTreeMap::new(), cutoff: None, budget, bytes: 0 }
    }

    /// Adds a lexed text, and does what it can before it takes the lock.
    pub fn add_to(sample: &Mutex<Self>, project: u32, text: Vec<u8>, original: &[u8]) {
        let hash = XxHash3_64::oneshot(&text);
        lock(sample).add(hash, File { text, project, copies: 1 }, Some(original));
    }

    /// `original` may be missing only where another sample has found that it is not held out.
    pub fn add(&mut self, hash: u64, mut file: File, original: Option<&[u8]>) {
        if self.cutoff.is_some_and(|cutoff| hash >= cutoff) {
            return;
        }
        if let Some(twin) = self.files.get_mut(&hash) {
            twin.project = twin.project.min(file.project);
            twin.copies = twin.copies.saturating_add(file.copies);
        } else {
            self.bytes += file.text.len() + FILE_OVERHEAD;
            file.text.shrink_to_fit();
            self.files.insert(hash, file);
        }

        if let Some(original) = original.filter(|_| hash.is_multiple_of(HELD_OUT_SHARE)) {
            let original = &original[..original.len().min(MOST_HELD_OUT_BYTES)];
            let kept = self.held_out.entry(hash).or_insert_with(|| original.to_vec());
            // Of files that lex alike, the same one in any order.
            if original < kept.as_slice() {
                *kept = original.to_vec();
            }
            if self.held_out.len() > MOST_HELD_OUT {
                self.held_out.pop_last();
            }
        }

        while self.bytes > self.budget
            && let Some((&last, _)) = self.files.last_key_value()
        {
            self.cut_off(last);
        }
    }

    /// Drops the files with this hash or a higher one, and takes no more of them.
    pub fn cut_off(&mut self, hash: u64) {
        let dropped = self.files.split_off(&hash).into_values();
        self.bytes -= dropped.map(|file| file.text.len() + FILE_OVERHEAD).sum::<usize>();
        self.held_out.split_off(&hash);
        self.cutoff = Some(self.cutoff.map_or(hash, |cutoff| cutoff.min(hash)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_same_files_within_its_budget_in_any_order() {
        let mut hashes: Vec<u64> = (0..500).collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5 {
            random.shuffle(&mut hashes);
            let mut sample = Sample::new(100 * (FILE_OVERHEAD + 44));
            let file = || File { text: vec![b'a'; 44], project: 0, copies: 1 };
            hashes.iter().for_each(|&hash| sample.add(hash, file(), Some(b"a")));
            assert!(sample.files.into_keys().eq(0..100));
            assert!(sample.held_out.into_keys().eq((0..100).step_by(10)));
        }
    }
}
