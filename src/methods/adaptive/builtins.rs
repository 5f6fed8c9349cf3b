//! The way to the built-in models, for a segment that is unlike the rest of its block.

use crate::id::ModelId;
use crate::model::{BuiltinModel, Model};

/// Pointers, so that a program which never names [`Self::ALL`] links no built-in model for them.
#[derive(Clone, Copy, Debug)]
pub struct Builtins {
    pub choose: fn(&[u8]) -> &'static BuiltinModel,
    pub find: fn(ModelId) -> Option<Model>,
}

impl Builtins {
    pub const ALL: Self = Self {
        choose: BuiltinModel::for_content,
        find: |id| BuiltinModel::with_id(id).map(BuiltinModel::model),
    };
}
