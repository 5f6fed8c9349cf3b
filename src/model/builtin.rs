//! The models that are part of the program. The build script has laid out their tables, so one
//! that is not used is never even read from disk.

use std::fmt;

use super::loaded::{FullTables, Model, Tables};
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::model::tables::images;
use crate::sheet::{Counts, Table};

#[repr(C, align(64))]
struct Aligned<Bytes: ?Sized>(Bytes);

type Image = &'static Aligned<[u8]>;

/// A model that ships with squeeze. Once released, it is never changed or removed.
///
/// A program carries all of them if it looks one up, chooses one, or makes a decompressor that
/// knows them. If it only names constants, such as [`Self::PYTHON`], it carries just those:
///
/// ```
/// use squeeze::{BuiltinModel, Compressor, Decompressor, Level};
///
/// let model = BuiltinModel::PYTHON.model();
/// let (mut frame, mut text) = (Vec::new(), Vec::new());
/// Compressor::new(&model, Level::DEFAULT).compress_into(b"import os\n", &mut frame);
/// Decompressor::without_builtins().with_model(&model).decompress_into(&frame, &mut text)?;
/// assert_eq!(text, b"import os\n");
/// # Ok::<(), squeeze::Error>(())
/// ```
pub struct BuiltinModel {
    /// Its place in [`Self::all`].
    pub(super) index: usize,
    name: &'static str,
    id: ModelId,
    is_newest: bool,
    tokens: usize,
    sheet_bytes: usize,
    tables: &'static [Image],
    counts: &'static Option<(ModelId, Image)>,
}

// `MODEL_COUNT`, `MODELS`, and a constant for each name. `SHEETS` stands apart from the models, so
// that only a program that asks for a sheet carries them, and so does `NEWEST_NAMES`.
include!(concat!(env!("OUT_DIR"), "/models.rs"));

impl BuiltinModel {
    /// Every built-in model, those that newer ones have replaced included.
    pub fn all() -> &'static [Self] {
        &MODELS
    }

    /// The newest model of that name.
    pub fn named(name: &str) -> Option<&'static Self> {
        MODELS.iter().find(|model| model.is_newest && model.name == name)
    }

    /// The model with that ID.
    pub fn with_id(id: ModelId) -> Option<&'static Self> {
        MODELS.iter().find(|model| model.id == id)
    }

    /// The name, which is that of its [`Language`](crate::Language).
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What frames name this model by.
    pub fn id(&self) -> ModelId {
        self.id
    }

    /// Whether this is the model that its name stands for.
    pub fn is_newest(&self) -> bool {
        self.is_newest
    }

    /// How many tokens it has.
    pub fn tokens(&self) -> usize {
        self.tokens
    }

    /// The size of its sheet.
    pub fn sheet_bytes(&self) -> usize {
        self.sheet_bytes
    }

    /// Its sheet, which has no counted contexts. A program that calls this carries the sheets of all
    /// models.
    pub fn sheet(&self) -> &'static [u8] {
        SHEETS[self.index]
    }

    /// The model, which takes no time to load.
    pub fn model(&self) -> Model {
        let (encoding, decoding) = images::borrow(self.tables.iter().map(|image| &image.0));
        Model::new(
            self.id,
            Tables::Full(FullTables::Builtin(encoding, decoding, self.counts()).into()),
        )
    }

    pub(crate) fn counts(&self) -> Option<Counts> {
        self.counts.map(|(id, image)| Counts { id, general: Table::borrowed(&image.0), own: None })
    }
}

impl Model {
    /// The newest built-in model of that name, such as `cpp` or `json`: see [`BuiltinModel`].
    pub fn builtin(name: &str) -> Result<Self> {
        let builtin = BuiltinModel::named(name).ok_or_else(|| Error::UnknownModel(name.into()))?;
        Ok(builtin.model())
    }
}

impl fmt::Debug for BuiltinModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BuiltinModel({} {})", self.name, self.id)
    }
}
