//! Decodes blocks, with the models and histories that they need.

use std::sync::{Arc, Mutex};

use super::Shared;
use super::cache::Cache;
use crate::archive::format::chunk::{ADAPTIVE, Chunk, Place};
use crate::archive::format::root::{ModelName, Root};
use crate::archive::parallel::lock;
use crate::archive::storage::ReadAt;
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

pub struct Blocks {
    /// The sheets' chunks. They are read on opening, so that no member needs a fourth read.
    sheets: Vec<Vec<u8>>,
    models: Cache<ModelName, Model>,
    histories: Cache<(ModelName, Place), History>,
    texts: Cache<usize, Arc<Vec<u8>>>,
    spare: Mutex<Vec<Workspace>>,
}

impl Blocks {
    pub fn new(source: &dyn ReadAt, root: &Root) -> Result<Self> {
        let mut sheets = vec![Vec::new(); root.sheets.len()];
        for (place, bytes) in root.sheets.iter().zip(&mut sheets) {
            place.read(source, MAX_SHEET_BYTES, bytes)?;
        }
        let (models, histories, texts, spare) = Default::default();
        let blocks = Self { sheets, models, histories, texts, spare };
        blocks.models.set_limit(MAX_SHEET_BYTES);
        Ok(blocks)
    }

    pub fn set_limit(&self, bytes: usize) {
        self.histories.set_limit(bytes / 3);
        self.texts.set_limit(bytes - bytes / 3);
    }

    pub fn sheet_text(&self, root: &Root, index: usize) -> Result<Vec<u8>> {
        let chunk = Chunk::parse(&self.sheets[index], root.sheets[index].offset, MAX_SHEET_BYTES)?;
        let mut text = Vec::new();
        chunk.unpack(&mut text).map(|()| text)
    }
}

impl Shared {
    /// A block's text, by way of the cache.
    pub fn cached_block(&self, index: usize) -> Result<Arc<Vec<u8>>> {
        self.blocks.texts.get(index, || {
            let mut workspace = lock(&self.blocks.spare).pop().unwrap_or_default();
            let mut text = Vec::new();
            self.decode_block(index, &mut workspace, &mut text)?;
            let mut spare = lock(&self.blocks.spare);
            if spare.len() < SPARE_WORKSPACES {
                spare.push(workspace);
            }
            let bytes = text.capacity();
            Ok((Arc::new(text), bytes))
        })
    }

    /// Replaces `text` with a block's.
    pub fn decode_block(
        &self,
        index: usize,
        with: &mut Workspace,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        let block = self.root.blocks[index];
        let (group, len) = (&self.root.groups[block.group as usize], block.text_len as usize);
        block.place.read(&*self.source, len, &mut with.stored)?;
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
        with.decoder.decode(&model, history.as_ref(), chunk.payload, len, text)?;
        chunk.check_text(text)
    }

    fn model(&self, name: ModelName) -> Result<Model> {
        self.blocks.models.get(name, || match name {
            ModelName::Builtin(id) => {
                Ok((BuiltinModel::with_id(id).ok_or(Error::UnknownBuiltin(id))?.model(), 0))
            }
            ModelName::Stored(index) => {
                let text = self.blocks.sheet_text(&self.root, index)?;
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
    ) -> Result<History> {
        self.blocks.histories.get((name, place), || {
            let mut stored = Vec::new();
            place.read(&*self.source, MAX_HISTORY_BYTES, &mut stored)?;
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
