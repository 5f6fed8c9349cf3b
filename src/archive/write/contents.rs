//! Takes in the contents of files, and keeps those that are new until a batch is worth coding.

use std::collections::{BTreeSet, HashMap};
use std::io::Read;
use std::ops::Range;

use super::coding;
use super::options::Settings;
use super::plan::{self, GROUP_BYTES, Item};
use super::sink::Sink;
use crate::archive::member::Content;
use crate::archive::read::{Archive, MemberReader};
use crate::archive::storage::Storage;
use crate::error::{Error, Result};

/// Files are sorted by kind within a batch of this many bytes or contents.
const BATCH_BYTES: usize = 96 << 20;
const BATCH_CONTENTS: usize = 128 << 10;

/// A content in the batch: where its name and its text are.
struct Waiting {
    number: usize,
    name: Range<usize>,
    text: Range<usize>,
}

pub struct Contents {
    /// Contents are numbered as they come. This has the number of each by its hash.
    numbers: HashMap<[u8; 32], u32, foldhash::fast::RandomState>,
    /// By number; right once the content has left the batch.
    positions: Vec<u64>,
    batch: Vec<u8>,
    names: Vec<u8>,
    waiting: Vec<Waiting>,
    /// An old archive, and those of its contents that have not been hashed yet.
    old: Option<(Archive, BTreeSet<Content>)>,
}

impl Contents {
    pub fn new(old: Option<&Archive>) -> Result<Self> {
        let (numbers, positions, batch, names, waiting) = Default::default();
        let with_contents = |old: &Archive| {
            let contents = old.members().map(|member| Ok(member?.content));
            Ok::<_, Error>((old.clone(), contents.collect::<Result<_>>()?))
        };
        let old = old.map(with_contents).transpose()?;
        Ok(Self { numbers, positions, batch, names, waiting, old })
    }

    /// Returns the content, with its number in place of a position.
    pub fn add<S: Storage>(
        &mut self,
        name: &[u8],
        reader: &mut dyn Read,
        sink: &mut Sink<S>,
    ) -> Result<Content> {
        let start = self.batch.len();
        if !self.read_on(start, reader).inspect_err(|_| self.batch.truncate(start))? {
            let added = self.add_long(name, start, reader, sink);
            self.batch.truncate(start);
            return added;
        }
        let text = start..self.batch.len();
        if text.is_empty() {
            return Ok(Content::default());
        }
        let hash = blake3::hash(&self.batch[start..]);
        let (content, is_new) = self.identify(hash, text.len() as u64, 0);
        if is_new {
            self.names.extend_from_slice(name);
            let name = self.names.len() - name.len()..self.names.len();
            self.waiting.push(Waiting { number: content.position as usize, name, text });
        } else {
            self.batch.truncate(start);
            sink.stop_unless(sink.options.watcher.note(content.size))?;
        }
        if self.batch.len() >= BATCH_BYTES || self.waiting.len() >= BATCH_CONTENTS {
            self.flush(sink)?;
        }
        Ok(content)
    }

    /// Reads until the batch has a group's worth after `start`, and says whether that was all.
    fn read_on(&mut self, start: usize, reader: &mut dyn Read) -> Result<bool> {
        let wanted = start + GROUP_BYTES - self.batch.len();
        Ok(reader.take(wanted as u64).read_to_end(&mut self.batch).map_err(Error::Read)? < wanted)
    }

    /// A long file is coded as it is read, and taken back if it fails or proves to be known.
    fn add_long<S: Storage>(
        &mut self,
        name: &[u8],
        start: usize,
        reader: &mut dyn Read,
        sink: &mut Sink<S>,
    ) -> Result<Content> {
        let (mark, position) = (sink.mark(), sink.root.text_len());
        let mut cutter = plan::Cutter::new(&self.batch[start..], Settings::of(sink.options.level));
        let (mut hasher, mut is_all) = (blake3::Hasher::new(), false);
        loop {
            let group = cutter.group(Item { name, text: &self.batch[start..] }, is_all);
            let coded = start..start + group.len();
            hasher.update(&self.batch[coded.clone()]);
            coding::write(&[group], sink)?;
            if is_all {
                break;
            }
            self.batch.drain(coded);
            match self.read_on(start, reader) {
                Ok(is_end) => is_all = is_end,
                Err(cause) => return sink.go_back(mark).and(Err(cause)),
            }
        }
        let (content, is_new) = self.identify(hasher.finalize(), hasher.count(), position);
        if is_new { Ok(content) } else { sink.go_back(mark).map(|()| content) }
    }

    /// The content that has this hash, and whether it is new. If so, it is noted at `position`.
    fn identify(&mut self, hash: blake3::Hash, size: u64, position: u64) -> (Content, bool) {
        let tag = u16::from_le_bytes([hash.as_bytes()[0], hash.as_bytes()[1]]);
        self.hash_old(size, tag);
        let (number, is_new) = self.note(hash, position);
        (Content { size, tag, position: number.into() }, is_new)
    }

    fn note(&mut self, hash: blake3::Hash, position: u64) -> (u32, bool) {
        let next = self.positions.len() as u32;
        let number = *self.numbers.entry(hash.into()).or_insert(next);
        if number == next {
            self.positions.push(position);
        }
        (number, number == next)
    }

    /// Hashes the old contents that have this size and tag. One that cannot be read counts as not
    /// there, so that adding a file again mends it.
    fn hash_old(&mut self, size: u64, tag: u16) {
        let alike = Content { size, tag, position: 0 }..Content { size, tag, position: u64::MAX };
        while let Some((old, unhashed)) = &mut self.old
            && let Some(&content) = unhashed.range(alike.clone()).next()
        {
            unhashed.remove(&content);
            let mut hasher = blake3::Hasher::new();
            if std::io::copy(&mut MemberReader::new(old, content), &mut hasher).is_ok() {
                self.note(hasher.finalize(), content.position);
            }
        }
    }

    fn flush<S: Storage>(&mut self, sink: &mut Sink<S>) -> Result<()> {
        let item = |it: &Waiting| Item {
            name: &self.names[it.name.clone()],
            text: &self.batch[it.text.clone()],
        };
        let items: Vec<_> = self.waiting.iter().map(item).collect();
        let (order, groups) = plan::arrange(&items, Settings::of(sink.options.level));
        let mut position = sink.root.text_len();
        for waiting in order.into_iter().map(|index| &self.waiting[index]) {
            self.positions[waiting.number] = position;
            position += waiting.text.len() as u64;
        }
        coding::write(&groups, sink)?;
        self.batch.clear();
        self.names.clear();
        self.waiting.clear();
        Ok(())
    }

    /// The position of each content, by its number.
    pub fn finish<S: Storage>(mut self, sink: &mut Sink<S>) -> Result<Vec<u64>> {
        self.flush(sink).map(|()| self.positions)
    }
}
