//! Finds models: the sheets given, the built-in ones, and those in the user's folders.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs};

use squeeze::{BuiltinModel, Compressor, Decompressor, IndexWidth, Level, Method, Model, ModelId};

use crate::arguments::{Arguments, MethodName};
use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::{memory, sheets};

#[derive(Default)]
pub struct Models {
    pub given: Vec<Model>,
    sheets: Vec<Identity>,
    /// Shared by all threads, so that each sheet is loaded once.
    found: Arc<Mutex<Vec<Model>>>,
}

fn load(path: &Path) -> Result<Model> {
    Model::from_sheet(&sheets::read(path)?).about(path)
}

fn folders() -> Vec<PathBuf> {
    let listed = env::var_os("SQUEEZE_MODELS").unwrap_or_default();
    let listed = env::split_paths(&listed).filter(|folder| !folder.as_os_str().is_empty());
    listed.chain(dirs::data_dir().map(|data| data.join("squeeze"))).collect()
}

fn find(id: ModelId) -> Option<Model> {
    let entries = folders().into_iter().flat_map(fs::read_dir).flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| sheets::has_sheet_suffix(path) && path.is_file());
    // First the sheets that claim the ID, then those that claim none.
    paths.sort_by_cached_key(|path| {
        let stated =
            sheets::read_start(path, 256).ok().and_then(|start| ModelId::stated_in(&start));
        (stated != Some(id), stated.is_some())
    });
    paths.iter().flat_map(|path| load(path)).find(|model| model.id() == id)
}

impl Models {
    pub fn load(arguments: &Arguments) -> Result<Self> {
        let mut models = Self::default();
        for path in &arguments.freq {
            memory::working_on(path);
            models.given.push(load(path).map_err(|failure| {
                if sheets::has_sheet_suffix(path) {
                    return failure;
                }
                Failure::Message(format!(
                    "{failure} (-f takes a sheet; to replace files, use --force)"
                ))
            })?);
            models.sheets.push(Identity::of(path));
        }
        if let Some(name) = &arguments.model {
            if let Some(builtin) = BuiltinModel::named(name) {
                models.given.push(builtin.model());
            } else {
                let mut paths =
                    folders().into_iter().map(|folder| folder.join(format!("{name}.freq")));
                let unknown =
                    || Failure::new(name.as_ref(), "no model has this name; see --models");
                let path = paths.find(|path| path.is_file()).ok_or_else(unknown)?;
                memory::working_on(&path);
                models.given.push(load(&path)?);
                models.sheets.push(Identity::of(&path));
            }
        }
        let is_plain = models.given.iter().any(|model| model.method() == Method::Plain);
        if is_plain && arguments.is_ultra() && !arguments.reads_frames() {
            return Err(Failure::Message("--ultra needs a full sheet, not a plain one".into()));
        }
        Ok(models)
    }

    /// Whether this is a sheet in use, which is never compressed, replaced or removed.
    pub fn is_in_use(&self, path: &Path) -> bool {
        self.sheets.iter().any(|sheet| sheet.is(|| Identity::of(path)))
    }

    /// Whether each input needs a built-in model chosen for it, and set on the compressor.
    pub fn must_choose(&self, arguments: &Arguments) -> bool {
        arguments.method == MethodName::Tokens && self.given.is_empty()
    }

    pub fn compressor(&self, arguments: &Arguments, level: Level) -> Compressor {
        let width = arguments.index_bytes.and_then(|bytes| IndexWidth::bytes(bytes).ok());
        match (arguments.method, self.given.first()) {
            (MethodName::Lz78, _) => Compressor::lz78(width.unwrap_or_default()),
            (MethodName::Words, _) => Compressor::words(),
            (_, Some(model)) => Compressor::new(model, level),
            (_, None) => Compressor::auto(level),
        }
    }

    pub fn decompressor(&self) -> Decompressor {
        let found = Arc::clone(&self.found);
        let finder = move |id| {
            let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
            if !found.iter().any(|model| model.id() == id) {
                found.push(find(id)?);
            }
            found.iter().find(|model| model.id() == id).cloned()
        };
        self.given
            .iter()
            .fold(Decompressor::default().with_finder(finder), Decompressor::with_model)
    }
}

/// The ID, after the name if the model is built in.
pub fn label(id: ModelId) -> String {
    BuiltinModel::with_id(id).map_or(id.to_string(), |builtin| format!("{}:{id}", builtin.name()))
}

/// The table of `--models`.
pub fn table() -> String {
    let mut table = format!("{:8} {:8} {:>7} {:>11}\n", "name", "ID", "tokens", "sheet bytes");
    for model in BuiltinModel::all() {
        let (name, id, tokens, bytes) =
            (model.name(), model.id(), model.tokens(), model.sheet_bytes());
        let note = if model.is_newest() { "" } else { " (replaced)" };
        let _ = writeln!(table, "{name:8} {id} {tokens:7} {bytes:11}{note}");
    }
    table
}
