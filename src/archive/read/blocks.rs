//! Decodes blocks, and loads the model and the history (LZ77 dictionary) that each needs.

use std::sync::Arc;

use super::Reading;
use super::cache::Key;
use crate::archive::format::Version;
use crate::archive::format::chunk::{self, Chunk, Place};
use crate::archive::format::root::{Block, Group, ModelName};
use crate::error::{Error, Result};
use crate::methods::adaptive::{Decoder, History, MAX_HISTORY_BYTES, MAX_TEXT_BYTES};
use crate::methods::mixing;
use crate::model::{BuiltinModel, Method, Model};
use crate::sync::lock;
use crate::watch::Watcher;

/// How many workspaces are kept for later reads.
const IDLE_WORKSPACES: usize = 4;

/// What a thread needs to decode blocks.
#[derive(Default)]
pub struct Workspace {
    decoder: Decoder,
    stored: Vec<u8>,
}

fn history_key(model: ModelName, place: Place) -> Key {
    Key::History(model, place.offset, place.len)
}

impl Reading {
    pub(super) fn held_block(&self, index: usize) -> Option<Arc<Vec<u8>>> {
        self.archive.caches.decoded.peek(Key::Block(index))
    }

    pub(super) fn holds_history(&self, group: &Group) -> bool {
        let held =
            |place| self.archive.caches.decoded.peek::<History>(history_key(group.model, place));
        group.history.and_then(held).is_some()
    }

    /// A block's text, by way of the cache.
    pub fn cached_block(&self, index: usize) -> Result<Arc<Vec<u8>>> {
        self.archive.caches.decoded.get(Key::Block(index), || {
            let mut workspace = lock(&self.archive.caches.workspaces).pop().unwrap_or_default();
            let mut text = Vec::new();
            self.decode_block(index, &mut workspace, &mut text)?;
            let mut idle = lock(&self.archive.caches.workspaces);
            if idle.len() < IDLE_WORKSPACES {
                idle.push(workspace);
            }
            let bytes = text.capacity();
            Ok((text, bytes))
        })
    }

    /// Tries one block after another, and puts in the cache those that pass.
    pub fn trial(&self, passes: impl Fn(&[u8]) -> bool) -> impl FnMut(usize) -> Result<bool> {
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
            self.archive.caches.decoded.get(Key::Block(index), || Ok((text, bytes))).map(|_| true)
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
        self.decode_in(block, &self.root().groups[block.group as usize], with, text)
    }

    /// The same for a block that the root need not name.
    pub fn decode_in(
        &self,
        block: Block,
        group: &Group,
        with: &mut Workspace,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        let len = block.text_len as usize;
        block.place.read(self.source(), len, &mut with.stored)?;
        let chunk = Chunk::parse(&with.stored, block.place.offset, len)?;
        if chunk.text_len != len {
            return Err(Error::Damaged("a block is shorter than the index states"));
        }
        match chunk.coded_by() {
            Some(Method::Mixing | Method::Counted) if self.root().version == Version::Two => {
                return self.unmix(&*self.model(group.model)?, &chunk, text, &self.watcher);
            }
            Some(Method::Adaptive) if len > MAX_TEXT_BYTES => {
                return Err(Error::Damaged("a block claims an impossible size"));
            }
            Some(Method::Adaptive) => {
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
        mixing::check_memory(chunk.text_len, self.archive.memory_limit)?;
        text.clear();
        let (basis, payload) = chunk.mixing_basis(model)?;
        mixing::Decoder::default().decode(basis, payload, chunk.text_len, text, watcher)?;
        chunk.check_text(text)
    }

    /// The text of a page or a book.
    pub(in crate::archive) fn index_text(&self, place: Place, most_text: usize) -> Result<Vec<u8>> {
        let (mut bytes, mut text) = (Vec::new(), Vec::new());
        place.read(self.source(), most_text, &mut bytes)?;
        match Chunk::parse(&bytes, place.offset, most_text)? {
            chunk
                if chunk.coded_by() == Some(Method::Mixing)
                    && self.root().version == Version::Two =>
            {
                self.unmix(
                    &chunk::index_model(),
                    &chunk,
                    &mut text,
                    &self.watcher.without_progress(),
                )?;
            }
            chunk => chunk.unpack(&mut text)?,
        }
        Ok(text)
    }

    fn model(&self, name: ModelName) -> Result<Arc<Model>> {
        self.archive.caches.models.get(Key::Model(name), || match name {
            ModelName::Builtin(id) => {
                Ok((BuiltinModel::with_id(id).ok_or(Error::UnknownBuiltin(id))?.model(), 0))
            }
            ModelName::Stored(index) => {
                let text = self.archive.sheet(index)?;
                let model =
                    Model::from_sheet(&text).ok().filter(|it| it.method() == Method::Tokens);
                Ok((model.ok_or(Error::Damaged("a stored sheet is not a full sheet"))?, text.len()))
            }
        })
    }

    /// Puts a history in the cache, if the model decodes it.
    pub fn load_history(&self, name: ModelName, place: Place) -> Result<()> {
        self.history(&mut Decoder::default(), name, &*self.model(name)?, place).map(drop)
    }

    fn history(
        &self,
        decoder: &mut Decoder,
        name: ModelName,
        model: &Model,
        place: Place,
    ) -> Result<Arc<History>> {
        self.archive.caches.decoded.get(history_key(name, place), || {
            let mut stored = Vec::new();
            place.read(self.source(), MAX_HISTORY_BYTES, &mut stored)?;
            let chunk = Chunk::parse(&stored, place.offset, MAX_HISTORY_BYTES)?;
            if chunk.coded_by() != Some(Method::Adaptive) {
                return Err(Error::UnknownMethod(chunk.method));
            }
            let history = decoder.decode_history(model, chunk.payload, chunk.text_len)?;
            let bytes = history.bytes();
            Ok((history, bytes))
        })
    }
}
