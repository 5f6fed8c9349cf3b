//! An even sample of the sources, within a budget.
//!
//! The files kept are those whose lexed text has the lowest hashes. That depends on neither the
//! order of the files, nor their names, nor anything that the lexer left out.

use std::collections::BTreeMap;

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
    pub copies: u64,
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

    pub fn add(&mut self, hash: u64, project: u32, mut text: Vec<u8>, original: &[u8]) {
        if self.cutoff.is_some_and(|cutoff| hash >= cutoff) {
            return;
        }
        let file = self.files.entry(hash).or_insert_with(|| {
            self.bytes += text.len() + FILE_OVERHEAD;
            text.shrink_to_fit();
            File { text, project, copies: 0 }
        });
        file.project = file.project.min(project);
        file.copies += 1;

        if hash.is_multiple_of(HELD_OUT_SHARE) {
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
            && let Some((hash, file)) = self.files.pop_last()
        {
            self.bytes -= file.text.len() + FILE_OVERHEAD;
            self.held_out.remove(&hash);
            self.cutoff = Some(hash);
        }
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
            hashes.iter().for_each(|&hash| sample.add(hash, 0, vec![b'a'; 44], b"a"));
            assert!(sample.files.into_keys().eq(0..100));
            assert!(sample.held_out.into_keys().eq((0..100).step_by(10)));
        }
    }
}
