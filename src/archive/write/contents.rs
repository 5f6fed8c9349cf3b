//! Takes in the contents of files. One that is known is deduplicated, and one that is like an
//! earlier one is stored as a delta.

use std::collections::HashMap;
use std::io::Read;

use super::batch::Batch;
use super::drafting::{self, Drafter, Newcomer};
use super::focus::Focus;
use super::kin::Evidence;
use super::long;
use super::old::{self, Old};
use super::plan::GROUP_BYTES;
use super::sink::Sink;
use crate::archive::format::Version;
use crate::archive::format::recipe::has_mark;
use crate::archive::member::{self, Content};
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::error::{Error, Result};

/// Renames within a top folder are looked for once this share of the files has had earlier versions.
const VERSIONS_SHARE: u64 = 4;

/// Contents are numbered as they come.
pub struct Contents {
    numbers: HashMap<[u8; 32], u32, foldhash::fast::RandomState>,
    batch: Batch,
    old: Option<Old>,
    /// None in version 1, which has no recipes.
    drafter: Option<Drafter>,
    knows_old_names: bool,
    top_folder: Vec<u8>,
    files: u64,
    versions: u64,
}

fn tag_of(hash: blake3::Hash) -> u16 {
    u16::from_le_bytes([hash.as_bytes()[0], hash.as_bytes()[1]])
}

impl Contents {
    pub fn new(old: Option<&Archive>) -> Self {
        let has_recipes = old.is_none_or(|old| old.root().version == Version::Two);
        let (drafter, old) = (has_recipes.then(Drafter::new), old.cloned().map(Old::new));
        let (numbers, batch, knows_old_names, top_folder, files, versions) = Default::default();
        Self { numbers, batch, old, drafter, knows_old_names, top_folder, files, versions }
    }

    pub fn set_focus(&mut self, focus: Option<Focus>) {
        if let Some(old) = &mut self.old {
            old.set_focus(focus);
        }
    }

    pub fn latest_pages(&self) -> Vec<usize> {
        self.old.as_ref().map(Old::latest).unwrap_or_default()
    }

    #[cfg(feature = "files")]
    pub fn number_of(&self, hash: &[u8; 32]) -> Option<u32> {
        self.numbers.get(hash).copied()
    }

    /// Returns the content, with its number in place of a position. Only a failure of `reader`
    /// leaves the sink running.
    pub fn add<S: Storage>(
        &mut self,
        name: &[u8],
        reader: &mut dyn Read,
        sink: &mut Sink<S>,
    ) -> Result<Content> {
        if let Some(old) = &mut self.old {
            // The member's own reader is not to blame for this.
            let read = old.read_pages().map_err(|cause| match cause {
                Error::Read(cause) => Error::Write(cause),
                cause => cause,
            });
            self.knows_old_names &= !sink.stop_unless(read)?;
        }
        let start = self.batch.bytes.len();
        let read = reader.take(GROUP_BYTES.get() as u64).read_to_end(&mut self.batch.bytes);
        let added = match read.inspect_err(|_| self.batch.bytes.truncate(start)) {
            Err(cause) => Err(Error::Read(cause)),
            Ok(0) => return Ok(Content::default()),
            Ok(len) if len == GROUP_BYTES.get() => self.add_long(name, start, reader, sink),
            Ok(_) => self.add_short(name, start, sink),
        };
        let number = match added {
            Err(cause @ Error::Read(_)) => return Err(cause),
            added => sink.stop_unless(added)?,
        };
        let content = Content {
            size: self.batch.size(number),
            position: number.into(),
            ..Content::default()
        };
        self.note_name(name, content);
        if self.batch.is_full() {
            let flushed = self.batch.flush(sink);
            sink.stop_unless(flushed)?;
        }
        Ok(content)
    }

    /// Lets a later file find a content that [`Self::add`] returned by this name too.
    pub fn note_name(&mut self, name: &[u8], content: Content) {
        if let Some(drafter) =
            self.drafter.as_mut().filter(|_| content.size >= drafting::LEAST_BYTES)
        {
            drafter.kin.note_name(name, content.position as u32);
        }
    }

    fn add_short<S: Storage>(
        &mut self,
        name: &[u8],
        start: usize,
        sink: &mut Sink<S>,
    ) -> Result<u32> {
        let (hash, size) =
            (blake3::hash(&self.batch.bytes[start..]), (self.batch.bytes.len() - start) as u64);
        let former = self.former(name)?;
        self.files += 1;
        if let Some(number) = self.identify(hash, size, former)? {
            self.batch.bytes.truncate(start);
            self.versions += 1;
            self.drafter.iter_mut().for_each(|drafter| drafter.note_repeat(size));
            return sink.options.watcher.note(size).map(|()| number);
        }
        let mut made = None;
        if size >= drafting::LEAST_BYTES && self.drafter.is_some() {
            let former = former.map(|former| self.batch.note_stored(former));
            let mut new = Newcomer { name, start, batch: &self.batch, sink };
            if let Some((drafter, former)) = self.drafter.as_mut().zip(former) {
                made = drafter.succeed(former, &mut new)?;
            }
            if made.is_none() {
                self.widen_kin(name)?;
                let mut new = Newcomer { name, start, batch: &self.batch, sink };
                made = self.drafter.as_mut().map(|it| it.search(&mut new)).transpose()?.flatten();
            }
        }
        if let Some((_, draft, _)) = &made {
            self.versions += 1;
            sink.options.watcher.note(draft.delta.copied())?;
        }
        // A family gets its filters by its first text, which would hide one in UTF-16.
        let is_plain = !has_mark(&self.batch.bytes[start..]);
        let predecessor = made.as_ref().map(|made| made.0);
        let predecessor = predecessor.or_else(|| self.last_at_path(name).filter(|_| is_plain));
        let made = made.map(|(_, draft, pieces)| (draft, pieces));
        let number = self.batch.push((name, tag_of(hash)), start, predecessor, made);
        self.numbers.insert(hash.into(), number);
        if let Some(drafter) =
            self.drafter.as_mut().filter(|_| size >= drafting::LEAST_RENAMED_BYTES)
        {
            drafter.kin.note_content(name, size, number);
        }
        Ok(number)
    }

    /// A long file is coded as it is read, and taken back if it fails or proves to be known.
    fn add_long<S: Storage>(
        &mut self,
        name: &[u8],
        start: usize,
        reader: &mut dyn Read,
        sink: &mut Sink<S>,
    ) -> Result<u32> {
        let text = std::io::Cursor::new(self.batch.bytes.split_off(start));
        self.batch.bytes.shrink_to(2 * start);
        let former = self.former(name)?;
        self.widen_kin(name)?;
        let last = self.last_at_path(name).filter(|_| former.is_none());
        // Only what is stored can be the base of a long file.
        if last.is_some_and(|it| {
            self.batch.stored(it).is_none() && drafting::is_large(self.batch.size(it))
        }) {
            self.batch.flush(sink)?;
        }
        let base = former.or_else(|| self.batch.stored(last?));
        let base = base.filter(|_| self.drafter.is_some());
        let (mark, position) = (sink.mark(), sink.root.text_len());
        let long = match long::write(name, text.chain(reader), base, sink) {
            Err(cause @ Error::Read(_)) => return sink.go_back(mark).and(Err(cause)),
            long => long?,
        };
        if let Some(number) = self.identify(long.hash, long.size, former)? {
            return sink.go_back(mark).map(|()| number);
        }
        let content = match long.recipe {
            Some(recipe) => Content::made(sink.put_recipe(recipe)?, long.size),
            None => Content::plain(position..position + long.size),
        };
        sink.close_book()?;
        let number = self.batch.note_stored(Content { tag: tag_of(long.hash), ..content });
        self.numbers.insert(long.hash.into(), number);
        Ok(number)
    }

    /// The latest content that had this path in any release.
    fn last_at_path(&self, name: &[u8]) -> Option<u32> {
        let namesakes = self.drafter.as_ref()?.kin.namesakes(name);
        namesakes.into_iter().find(|it| it.1 == Evidence::Path).map(|it| it.0)
    }

    /// What the old archive has under this name.
    fn former(&self, name: &[u8]) -> Result<Option<Content>> {
        let Some(old) = &self.old else { return Ok(None) };
        let member = drafting::unless_lost(old.archive.find(name))?.flatten();
        Ok(member.map(|member| member.content).filter(|content| content.size > 0))
    }

    /// The number of the content that has this hash, if there is one.
    fn identify(
        &mut self,
        hash: blake3::Hash,
        size: u64,
        former: Option<Content>,
    ) -> Result<Option<u32>> {
        let Self { numbers, batch, old: Some(old), .. } = self else {
            return Ok(self.numbers.get(hash.as_bytes()).copied());
        };
        let tag = tag_of(hash);
        old.hash_alike((size, tag), |hash, content| {
            numbers.entry(hash.into()).or_insert_with(|| batch.note_stored(content));
        })?;
        let known = numbers.get(hash.as_bytes()).copied();
        // A file that has not changed keeps its content, though that may be far from the frontier.
        if let Some(former) = former.filter(|it| (it.size, it.tag) == (size, tag))
            && known.and_then(|number| batch.stored(number)) != Some(former)
            && old::hash(&old.archive, former)? == Some(hash)
        {
            return Ok(Some(batch.note_stored(former)));
        }
        Ok(known)
    }

    /// Makes known the files that a new one of this name may come from.
    fn widen_kin(&mut self, name: &[u8]) -> Result<()> {
        let Self { drafter: Some(Drafter { kin, .. }), batch, .. } = self else { return Ok(()) };
        if let Some(old) = self.old.as_ref().filter(|_| !self.knows_old_names) {
            let mut last = None;
            let files = drafting::unless_lost(old.predecessors())?.into_iter().flatten();
            kin.note_older(files.map(|(clues, content)| {
                last.take_if(|(last, _)| *last != content);
                let (_, number) =
                    *last.get_or_insert_with(|| (content, batch.note_stored(content)));
                (clues, content.size, number)
            }));
            self.knows_old_names = true;
            kin.open_up();
        }
        let (top_folder, _) = member::split_top(name);
        if top_folder != self.top_folder || self.versions * VERSIONS_SHARE > self.files {
            top_folder.clone_into(&mut self.top_folder);
            kin.open_up();
        }
        Ok(())
    }

    /// Codes what waits, and returns what turns a content from [`Self::add`] into the stored one.
    pub fn finish<S: Storage>(
        self,
        sink: &mut Sink<S>,
    ) -> Result<impl Fn(Content) -> Content + use<S>> {
        let mut batch = self.into_batch();
        let flushed = batch.flush(sink);
        sink.stop_unless(flushed)?;
        batch.bytes = Vec::new();
        Ok(move |content: Content| match content.size {
            0 => content,
            _ => batch.stored(content.position as u32).expect("nothing waits"),
        })
    }

    /// Frees all else.
    fn into_batch(self) -> Batch {
        self.batch
    }
}
