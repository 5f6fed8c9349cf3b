//! Decodes blocks, and loads the model and the history (LZ77 dictionary) that each needs.

use std::sync::Arc;

use super::Archive;
use super::cache::Key;
use crate::archive::format::Version;
use crate::archive::format::chunk::{self, ADAPTIVE, Chunk, MIXING, Place};
use crate::archive::format::root::{Group, ModelName};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};
use crate::methods::adaptive::{Decoder, History, MAX_HISTORY_BYTES, MAX_TEXT_BYTES};
use crate::methods::mixing;
use crate::model::{BuiltinModel, Method, Model};
use crate::sheet::MAX_SHEET_BYTES;
use crate::sync::lock;
use crate::watch::Watcher;

/// How many workspaces are kept for later reads.
const SPARE_WORKSPACES: usize = 4;
/// Only the level ultra makes a longer block.
const QUICK_BLOCK_BYTES: Threshold<usize> = Threshold::new(MAX_TEXT_BYTES, 12 << 10);

/// What a thread needs to decode blocks.
#[derive(Default)]
pub struct Workspace {
    decoder: Decoder,
    stored: Vec<u8>,
}

fn history_key(model: ModelName, place: Place) -> Key {
    Key::History(model, place.offset, place.len)
}

impl Archive {
    /// The text of a stored sheet.
    pub(in crate::archive) fn sheet(&self, index: usize) -> Result<Vec<u8>> {
        let (bytes, place) = (&self.opened.sheets[index], self.root().sheets[index]);
        let mut text = Vec::new();
        Chunk::parse(bytes, place.offset, MAX_SHEET_BYTES)?.unpack(&mut text).map(|()| text)
    }

    pub(super) fn held_block(&self, index: usize) -> Option<Arc<Vec<u8>>> {
        self.caches.decoded.peek(Key::Block(index))
    }

    pub(super) fn holds_history(&self, group: &Group) -> bool {
        let held = |place| self.caches.decoded.peek::<History>(history_key(group.model, place));
        group.history.and_then(held).is_some()
    }

    /// A block's text, by way of the cache.
    pub(in crate::archive) fn cached_block(&self, index: usize) -> Result<Arc<Vec<u8>>> {
        self.caches.decoded.get(Key::Block(index), || {
            let mut workspace = lock(&self.caches.spare).pop().unwrap_or_default();
            let mut text = Vec::new();
            self.decode_block(index, &mut workspace, &mut text)?;
            let mut spare = lock(&self.caches.spare);
            if spare.len() < SPARE_WORKSPACES {
                spare.push(workspace);
            }
            let bytes = text.capacity();
            Ok((text, bytes))
        })
    }

    /// Tries one block after another, and puts in the cache those that pass.
    pub(in crate::archive) fn trial(
        &self,
        passes: impl Fn(&[u8]) -> bool,
    ) -> impl FnMut(usize) -> Result<bool> {
        let (mut workspace, mut text) = (Workspace::default(), Vec::new());
        move |index| {
            if let Some(text) = self.held_block(index) {
                return Ok(passes(&text));
            }
            self.decode_block(index, &mut workspace, &mut text)?;
            if !passes(&text) {
                return Ok(false);
            }
            let (bytes, text) = (text.capacity(), std::mem::take(&mut text));
            self.caches.decoded.get(Key::Block(index), || Ok((text, bytes))).map(|_| true)
        }
    }

    /// Replaces `text` with a block's, and tells the watcher of it.
    pub(super) fn decode_block(
        &self,
        index: usize,
        with: &mut Workspace,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        let block = self.root().blocks[index];
        let (group, len) = (&self.root().groups[block.group as usize], block.text_len as usize);
        block.place.read(self.source(), len, &mut with.stored)?;
        let chunk = Chunk::parse(&with.stored, block.place.offset, len)?;
        if chunk.text_len != len {
            return Err(Error::Damaged("a block is shorter than the index states"));
        }
        match chunk.method {
            MIXING if self.root().version == Version::Two => {
                return self.unmix(&*self.model(group.model)?, &chunk, text, &self.watcher);
            }
            ADAPTIVE if len > MAX_TEXT_BYTES => {
                return Err(Error::Damaged("a block claims an impossible size"));
            }
            ADAPTIVE => {
                let model = self.model(group.model)?;
                let load = |place| self.history(&mut with.decoder, group.model, &model, place);
                let history = group.history.map(load).transpose()?;
                text.clear();
                with.decoder.decode(&model, history.as_deref(), chunk.payload, len, text)?;
                chunk.check_text(text)?;
            }
            _ => chunk.unpack(text)?,
        }
        self.watcher.note(len as u64)
    }

    fn unmix(
        &self,
        model: &Model,
        chunk: &Chunk<'_>,
        text: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        mixing::check_memory(chunk.text_len, self.memory_limit)?;
        text.clear();
        mixing::Decoder::default().decode(model, chunk.payload, chunk.text_len, text, watcher)?;
        chunk.check_text(text)
    }

    /// The text of a page or a book.
    pub(super) fn index_text(&self, place: Place, most_text: usize) -> Result<Vec<u8>> {
        let (mut bytes, mut text) = (Vec::new(), Vec::new());
        place.read(self.source(), most_text, &mut bytes)?;
        match Chunk::parse(&bytes, place.offset, most_text)? {
            chunk if chunk.method == MIXING && self.root().version == Version::Two => {
                self.unmix(
                    &chunk::index_model(),
                    &chunk,
                    &mut text,
                    &self.watcher.only_stopping(),
                )?;
            }
            chunk => chunk.unpack(&mut text)?,
        }
        Ok(text)
    }

    /// Whether some blocks are so long that decoding one twice would cost many seconds.
    pub(in crate::archive) fn has_slow_blocks(&self) -> bool {
        self.opened.longest_block > QUICK_BLOCK_BYTES.get()
    }

    fn model(&self, name: ModelName) -> Result<Arc<Model>> {
        self.caches.models.get(Key::Model(name), || match name {
            ModelName::Builtin(id) => {
                Ok((BuiltinModel::with_id(id).ok_or(Error::UnknownBuiltin(id))?.model(), 0))
            }
            ModelName::Stored(index) => {
                let text = self.sheet(index)?;
                let model =
                    Model::from_sheet(&text).ok().filter(|it| it.method() == Method::Tokens);
                Ok((model.ok_or(Error::Damaged("a stored sheet is not a full sheet"))?, text.len()))
            }
        })
    }

    fn history(
        &self,
        decoder: &mut Decoder,
        name: ModelName,
        model: &Model,
        place: Place,
    ) -> Result<Arc<History>> {
        self.caches.decoded.get(history_key(name, place), || {
            let mut stored = Vec::new();
            place.read(self.source(), MAX_HISTORY_BYTES, &mut stored)?;
            let chunk = Chunk::parse(&stored, place.offset, MAX_HISTORY_BYTES)?;
            if chunk.method != ADAPTIVE {
                return Err(Error::UnknownMethod(chunk.method));
            }
            let history = decoder.decode_history(model, chunk.payload, chunk.text_len)?;
            let bytes = history.bytes();
            Ok((history, bytes))
        })
    }
}
