//! The models that are part of the program. The build script has laid out their tables, so one
//! that is not used is never even read from disk.

use std::fmt;
use std::path::Path;

use super::loaded::{FullTables, Model, Tables};
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::model::tables::{grams, images};
use crate::text::language::Language;

#[repr(C, align(64))]
struct Aligned<Bytes: ?Sized>(Bytes);

type Image = &'static Aligned<[u8]>;

/// A model that ships with squeeze. Once released, it is never changed or removed.
pub struct BuiltinModel {
    name: &'static str,
    id: ModelId,
    is_newest: bool,
    tokens: usize,
    sheet_bytes: usize,
    grams: Image,
    tables: &'static [Image],
}

static MODELS: &[BuiltinModel] = &include!(concat!(env!("OUT_DIR"), "/models.rs"));
/// Apart from the models, so that only a program that asks for a sheet carries them.
static SHEETS: &[&[u8]] = &include!(concat!(env!("OUT_DIR"), "/sheets.rs"));

impl BuiltinModel {
    /// Every built-in model, those that newer ones have replaced included.
    pub fn all() -> &'static [Self] {
        MODELS
    }

    /// The newest model of that name.
    pub fn named(name: &str) -> Option<&'static Self> {
        MODELS.iter().find(|model| model.is_newest && model.name == name)
    }

    /// The model with that ID.
    pub fn with_id(id: ModelId) -> Option<&'static Self> {
        MODELS.iter().find(|model| model.id == id)
    }

    /// How much of a file's start [`Self::choose`] can make use of.
    pub const SAMPLE_BYTES: usize = 32 << 10;

    /// The model for a file: by its suffix, or where that doesn't tell, by the start of its text.
    ///
    /// ```
    /// use squeeze::BuiltinModel;
    ///
    /// assert_eq!(BuiltinModel::choose(Some("lib.rs".as_ref()), b"").name(), "rust");
    /// assert_eq!(BuiltinModel::choose(None, b"def __init__(self): return None").name(), "python");
    /// ```
    pub fn choose(path: Option<&Path>, start: &[u8]) -> &'static Self {
        let named = |language: &Language| Self::named(language.name());
        let mut candidates: Vec<_> =
            path.into_iter().flat_map(Language::of_path).filter_map(named).collect();
        if candidates.is_empty() {
            candidates.extend(Language::all().iter().filter_map(named));
        }
        if let [only] = candidates[..] {
            return only;
        }
        // The end of the sample is the most likely to be past the licence.
        let start = &start[..start.len().min(Self::SAMPLE_BYTES)];
        let sample = &start[start.len().saturating_sub(4096)..];
        let cheapest =
            candidates.into_iter().min_by_key(|model| grams::cost(&model.grams.0, sample));
        cheapest.expect("some model is built in")
    }

    /// The name, which is that of its [`Language`].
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

    /// Its sheet.
    pub fn sheet(&self) -> &'static [u8] {
        let mut pairs = MODELS.iter().zip(SHEETS);
        pairs.find(|(model, _)| model.id == self.id).expect("each model has a sheet").1
    }

    /// The model, which takes no time to load.
    pub fn model(&self) -> Model {
        let (encoding, decoding) = images::borrow(self.tables.iter().map(|image| &image.0));
        Model::new(self.id, Tables::Full(FullTables::Builtin(encoding, decoding).into()))
    }
}

impl Model {
    /// The newest built-in model of that name: `c`, `cpp`, `go`, `java`, `js`, `python` or `rust`.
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
