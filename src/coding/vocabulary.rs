//! A list of byte strings in one allocation.

use std::ops::Range;

/// Tokens or words, by index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vocabulary {
    bytes: Vec<u8>,
    spans: Vec<(u32, u32)>,
}

impl Vocabulary {
    pub fn with_capacity(entries: usize, bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes), spans: Vec::with_capacity(entries) }
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// All entries, one after another.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spans.clear();
    }

    #[inline]
    pub fn push(&mut self, entry: &[u8]) {
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(entry);
        self.spans.push((start, self.bytes.len() as u32));
    }

    /// Adds an entry made of the first `shared` bytes of the last one, and then `rest`.
    pub fn push_extending_last(&mut self, shared: usize, rest: &[u8]) {
        let start = self.bytes.len() as u32;
        let last = self.spans.last().map_or(0, |span| span.0 as usize);
        self.bytes.extend_from_within(last..last + shared);
        self.bytes.extend_from_slice(rest);
        self.spans.push((start, self.bytes.len() as u32));
    }

    /// Where an entry is in [`Self::bytes`].
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        let (start, end) = self.spans[index];
        start as usize..end as usize
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.span(index)]
    }

    /// Appends an entry. Most are short, and a move of fixed width is faster than an exact one.
    #[inline(always)]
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
