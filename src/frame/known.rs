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
            Some(id) => match self.model(id)? {
                model if model.full().is_some() == (frame.method != Method::Plain) => {
                    Codec::Sheet(model, Level::DEFAULT, self.builtins)
                }
                _ => return Err(Error::Damaged("a frame's method is not its sheet's")),
            },
            None if frame.method == Method::Words => Codec::Words,
            None => Codec::Lz78(IndexWidth::GROWING),
        })
    }

    fn model(&mut self, id: ModelId) -> Result<Model> {
        let fits = |model: &Model| model.id() == id;
        if let Some(model) = self.given.iter().chain(&self.found).find(|model| fits(model)) {
            return Ok(model.clone());
        }
        let builtin = self.builtins.and_then(|builtins| (builtins.find)(id));
        let found = builtin.or_else(|| self.finder.as_ref()?(id));
        let model =
            found.iter().flat_map(Model::parts).find(|part| fits(part)).cloned().ok_or_else(
                || Error::MissingModel {
                    needed: id,
                    given: self.given.iter().map(Model::id).collect(),
                },
            )?;
        self.found.push(model.clone());
        Ok(model)
    }
}
