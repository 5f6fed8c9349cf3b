//! Takes a file's content through the writer's first stages: duplicate, base, delta and batch.

use std::io::Read;

use super::bases::{self, Bases};
use super::batch::{Batch, Incoming};
use super::catalog::{Catalog, ContentId};
use super::duplicates::{Digest, Duplicates};
use super::earlier::EarlierTexts;
use super::focus::Focus;
use super::long;
use super::old::Old;
use super::options::{Deltas, Setup};
use super::output::Output;
use super::plan::GROUP_BYTES;
use crate::archive::format::recipe::has_mark;
use crate::archive::member::Content;
use crate::archive::read::Reading;
use crate::archive::storage::Storage;
use crate::error::{Error, Result};

pub struct Contents {
    catalog: Catalog,
    old: Option<Old>,
    duplicates: Duplicates,
    /// None if there are to be no deltas.
    bases: Option<Bases>,
    batch: Batch,
}

impl Contents {
    pub fn new(old: Option<&Reading>, deltas: Deltas) -> Self {
        Self {
            catalog: Catalog::default(),
            old: old.cloned().map(Old::new),
            duplicates: Duplicates::default(),
            bases: (deltas == Deltas::Allowed).then(Bases::new),
            batch: Batch::default(),
        }
    }

    pub fn set_focus(&mut self, focus: Option<Focus>) {
        if let Some(old) = &mut self.old {
            old.set_focus(focus);
        }
    }

    /// The old pages that a new page may be a delta against.
    pub fn latest_pages(&self) -> Vec<usize> {
        self.old.as_ref().map(Old::latest_pages).unwrap_or_default()
    }

    pub fn size(&self, id: ContentId) -> u64 {
        self.catalog.size(id)
    }

    #[cfg(feature = "files")]
    pub fn with_hash(&self, hash: &[u8; 32]) -> Option<ContentId> {
        self.duplicates.get(hash)
    }

    /// [`Error::Read`] means that `reader` failed, and that nothing of its content was kept. `like`
    /// is an old content that is taken for the former one, in place of what has that name.
    pub fn add<S: Storage>(
        &mut self,
        name: &[u8],
        like: Option<Content>,
        reader: &mut dyn Read,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<ContentId> {
        self.catalog.check_room()?;
        self.read_old_pages()?;
        let former =
            |contents: &Self| like.map_or_else(|| contents.former(name), |it| Ok(Some(it)));
        let id = match self.batch.read_incoming(reader, GROUP_BYTES.get()).map_err(Error::Read)? {
            0 => return Ok(ContentId::EMPTY),
            len if len == GROUP_BYTES.get() => {
                self.add_long(name, former(self)?, reader, setup, output)?
            }
            _ => self.add_short(name, former(self)?, setup, output)?,
        };
        self.note_name(name, id);
        if self.batch.is_full() {
            self.batch.flush(&mut self.catalog, setup, output)?;
        }
        Ok(id)
    }

    /// Lets a later file find its base by this name too.
    pub fn note_name(&mut self, name: &[u8], id: ContentId) {
        if let Some(bases) = &mut self.bases {
            bases.note_name(name, id, self.catalog.size(id));
        }
    }

    fn read_old_pages(&mut self) -> Result<()> {
        let Some(old) = &mut self.old else { return Ok(()) };
        // The member's own reader is not to blame for this.
        let has_new_pages = old.read_pages().map_err(|cause| match cause {
            Error::Read(cause) => Error::Write(cause),
            cause => cause,
        })?;
        if let Some(bases) = self.bases.as_mut().filter(|_| has_new_pages) {
            bases.note_new_pages();
        }
        Ok(())
    }

    /// For a file that has been read whole.
    fn add_short<S: Storage>(
        &mut self,
        name: &[u8],
        former: Option<Content>,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<ContentId> {
        let digest = Digest::of(self.batch.incoming());
        let Self { catalog, old, duplicates, bases, batch } = self;
        if let Some(id) = duplicates.find(digest, former, old.as_mut(), catalog)? {
            batch.drop_incoming();
            bases.iter_mut().for_each(|bases| bases.note_duplicate(digest.size));
            return setup.watcher.note(digest.size).map(|()| id);
        }

        let (mut drafted, mut gathered_with) = (None, None);
        if let Some(bases) = bases {
            let mut earlier = EarlierTexts { catalog, batch, output, settings: setup.settings };
            drafted = bases.find(name, former, old.as_ref(), &mut earlier)?;
            gathered_with = match &drafted {
                Some(drafted) => {
                    setup.watcher.note(drafted.copied())?;
                    Some(drafted.base)
                }
                // A family's first text decides whether it gets filters, which UTF-16 must not.
                None if has_mark(batch.incoming()) => None,
                None => bases.last_at_path(name),
            };
        }

        let id = batch.push(Incoming { name, tag: digest.tag(), gathered_with, drafted }, catalog);
        duplicates.insert(digest.hash, id);
        bases.iter_mut().for_each(|bases| bases.note_content(name, id, digest.size));
        Ok(id)
    }

    /// A long file is coded as it is read, and taken back if it fails or proves to be a duplicate.
    fn add_long<S: Storage>(
        &mut self,
        name: &[u8],
        former: Option<Content>,
        rest: &mut dyn Read,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<ContentId> {
        let head = self.batch.take_incoming();
        let base = self.stored_base(name, former, setup, output)?;
        let (mark, position) = (output.mark(), output.root().text_len());
        let long = match long::write(name, head, rest, base, setup, output) {
            Err(cause @ Error::Read(_)) => return output.go_back(mark).and(Err(cause)),
            long => long?,
        };
        let Self { catalog, old, duplicates, .. } = self;
        let Digest { hash, size } = long.digest;
        if let Some((old, base)) = old.as_mut().zip(base).filter(|_| long.equals_base) {
            old.note_hash(base, hash);
        }
        if let Some(id) = duplicates.find(long.digest, former, old.as_mut(), catalog)? {
            return output.go_back(mark).map(|()| id);
        }
        let content = match long.recipe {
            Some(recipe) => Content::delta(output.put_recipe(recipe, setup)?, size),
            None => Content::plain(position..position + size),
        };
        output.close_book(setup)?;
        let id = catalog.add_stored(Content { tag: long.digest.tag(), ..content });
        duplicates.insert(hash, id);
        Ok(id)
    }

    /// A long file's base must be stored, so the batch is flushed for one that is worth it.
    fn stored_base<S: Storage>(
        &mut self,
        name: &[u8],
        former: Option<Content>,
        setup: &Setup,
        output: &mut Output<S>,
    ) -> Result<Option<Content>> {
        let Self { catalog, old, bases: Some(bases), batch, .. } = self else { return Ok(None) };
        bases.widen(name, old.as_ref(), catalog)?;
        let Some(last) = bases.last_at_path(name).filter(|_| former.is_none()) else {
            return Ok(former);
        };
        if catalog.stored(last).is_none() && bases::is_large(catalog.size(last)) {
            batch.flush(catalog, setup, output)?;
        }
        Ok(catalog.stored(last))
    }

    /// What the old archive has under this name.
    fn former(&self, name: &[u8]) -> Result<Option<Content>> {
        self.old.as_ref().map_or(Ok(None), |old| old.content_named(name))
    }

    /// Codes the last batch, and frees all but the catalog, in which every content is then stored.
    pub fn finish<S: Storage>(self, setup: &Setup, output: &mut Output<S>) -> Result<Catalog> {
        let Self { mut catalog, mut batch, old, duplicates, bases } = self;
        drop((old, duplicates, bases));
        batch.flush(&mut catalog, setup, output).map(|()| catalog)
    }
}
