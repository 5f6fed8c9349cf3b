//! A list of byte strings in one allocation.

use std::ops::Range;

/// Tokens or words, by index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vocabulary {
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl Vocabulary {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// All entries, one after another.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    #[inline]
    pub fn push(&mut self, entry: &[u8]) {
        self.bytes.extend_from_slice(entry);
        self.ends.push(self.bytes.len() as u32);
    }

    /// Adds an entry made of the first `shared` bytes of the last one, and then `rest`.
    pub fn push_extending_last(&mut self, shared: usize, rest: &[u8]) {
        let last = self.len().checked_sub(1).map_or(0, |last| self.span(last).start);
        self.bytes.extend_from_within(last..last + shared);
        self.push(rest);
    }

    /// Where an entry is in [`Self::bytes`].
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        start as usize..self.ends[index] as usize
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.span(index)]
    }

    /// Appends an entry. Most are short, and a move of fixed width is faster than an exact one.
    #[inline]
    pub fn append_to(&self, index: usize, output: &mut Vec<u8>) {
        let (entry, start) = (self.get(index), self.span(index).start);
        match self.bytes[start..].first_chunk::<16>() {
            Some(wide) if entry.len() <= wide.len() => {
                let end = output.len() + entry.len();
                output.extend_from_slice(wide);
                output.truncate(end);
            }
            _ => output.extend_from_slice(entry),
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for Vocabulary {
    fn from_iter<I: IntoIterator<Item = T>>(entries: I) -> Self {
        let mut vocabulary = Self::default();
        entries.into_iter().for_each(|entry| vocabulary.push(entry.as_ref()));
        vocabulary
    }
}
