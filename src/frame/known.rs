//! The models that a decompressor knows, and the codec that a frame's header asks for.

use super::format::FrameHeader;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::Level;
use crate::methods::adaptive::Builtins;
use crate::methods::block::Codec;
use crate::methods::lz78::IndexWidth;
use crate::model::{Method, Model};

type Finder = Box<dyn Fn(ModelId) -> Option<Model> + Send + Sync>;

#[derive(Default)]
pub struct KnownModels {
    pub given: Vec<Model>,
    pub builtins: Option<Builtins>,
    pub finder: Option<Finder>,
    /// Built-in models and the finder's, once a frame has needed them.
    found: Vec<Model>,
}

impl KnownModels {
    /// A payload says all else that decoding needs, so the codec's settings are of no account.
    pub fn codec(&mut self, frame: FrameHeader) -> Result<Codec> {
        Ok(match frame.model {
            Some(id) => match self.model(id, frame.counts)? {
                model if model.full().is_some() == (frame.method != Method::Plain) => {
                    Codec::Sheet(model, Level::DEFAULT, self.builtins)
                }
                _ => return Err(Error::Damaged("a frame's method is not its sheet's")),
            },
            None if frame.method == Method::Words => Codec::Words,
            None => Codec::Lz78(IndexWidth::GROWING),
        })
    }

    fn model(&mut self, id: ModelId, counts: Option<ModelId>) -> Result<Model> {
        let has_id = |model: &&Model| model.id() == id;
        let fits =
            |model: &&Model| has_id(model) && counts.is_none_or(|_| model.counts_id() == counts);
        if let Some(model) = self.given.iter().chain(&self.found).find(fits) {
            return Ok(model.clone());
        }
        let ask = |id| self.finder.as_ref()?(id);
        let builtin = self.builtins.and_then(|builtins| (builtins.find)(id));
        let mut is_known = self.given.iter().any(|model| has_id(&model));
        for found in builtin.into_iter().chain([id].into_iter().chain(counts).filter_map(ask)) {
            if let Some(model) = found.parts().iter().find(fits) {
                self.found.push(model.clone());
                return Ok(model.clone());
            }
            is_known |= found.parts().iter().any(|part| has_id(&part));
        }
        Err(match counts.filter(|_| is_known) {
            Some(needed) => Error::MissingCounts { model: id, needed },
            None => Error::MissingModel {
                needed: id,
                given: self.given.iter().map(Model::id).collect(),
            },
        })
    }
}
