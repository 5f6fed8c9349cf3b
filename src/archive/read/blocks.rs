//! Decodes blocks, with the models and histories that they need.

use std::sync::Arc;

use super::Archive;
use super::cache::Key;
use crate::archive::format::chunk::{ADAPTIVE, Chunk, Place};
use crate::archive::format::root::{Group, ModelName};
use crate::archive::parallel::lock;
use crate::error::{Error, Result};
use crate::methods::adaptive::{Decoder, History, MAX_HISTORY_BYTES};
use crate::model::{BuiltinModel, Method, Model};
use crate::sheet::MAX_SHEET_BYTES;

/// How many workspaces are kept for later reads.
const SPARE_WORKSPACES: usize = 4;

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

    /// Replaces `text` with a block's.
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
        if chunk.method != ADAPTIVE {
            return chunk.unpack(text);
        }
        let model = self.model(group.model)?;
        let load = |place| self.history(&mut with.decoder, group.model, &model, place);
        let history = group.history.map(load).transpose()?;
        text.clear();
        with.decoder.decode(&model, history.as_deref(), chunk.payload, len, text)?;
        chunk.check_text(text)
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
