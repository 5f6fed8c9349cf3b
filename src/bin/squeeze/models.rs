//! Finds models: the sheets given, the built-in ones, and those in the user's folders.

use std::fmt::Write;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs};

use squeeze::{BuiltinModel, Compressor, Decompressor, Error, IndexWidth, Level};
use squeeze::{Method, Model, ModelId, SheetFile};

use crate::arguments::{Arguments, MethodName};
use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::{memory, sheets};

/// How the name of a sheet in the user's folders may end.
const ENDINGS: [&str; 3] = [".freq", ".freq.sqz", ".freq.gz"];

/// A sheet that the command line names.
pub struct Given {
    pub path: PathBuf,
    pub sheet: SheetFile,
    identity: Identity,
}

impl Given {
    fn open(path: &Path, arguments: &Arguments) -> Result<Self> {
        memory::working_on(path);
        let may_be_ultra = arguments.bench || arguments.is_ultra() && !arguments.reads_frames();
        let sheet =
            open(path, if may_be_ultra { SheetFile::new } else { SheetFile::without_counts })?;
        Ok(Self { sheet, path: path.into(), identity: Identity::of(path) })
    }

    /// Its model, if that has been read with all its parts.
    fn whole(&self) -> Option<&Model> {
        self.sheet.is_read().then(|| self.sheet.whole().ok()).flatten()
    }
}

#[derive(Default)]
pub struct Models {
    builtin: Option<Model>,
    pub sheets: Arc<[Given]>,
    /// Shared by all threads, so that each sheet is loaded once.
    found: Arc<Mutex<Vec<Model>>>,
}

fn open(path: &Path, read: fn(File) -> squeeze::Result<SheetFile>) -> Result<SheetFile> {
    read(File::open(path).about(path)?).map_err(|error| match error {
        Error::Read(cause) => Failure::new(path, cause),
        error => Failure::new(path, error),
    })
}

fn is_named_as_sheet(path: &Path) -> bool {
    ENDINGS.iter().any(|ending| path.as_os_str().as_encoded_bytes().ends_with(ending.as_bytes()))
}

fn folders() -> Vec<PathBuf> {
    let listed = env::var_os("SQUEEZE_MODELS").unwrap_or_default();
    let listed = env::split_paths(&listed).filter(|folder| !folder.as_os_str().is_empty());
    listed.chain(dirs::data_dir().map(|data| data.join("squeeze"))).collect()
}

fn find(id: ModelId) -> Option<Model> {
    let entries = folders().into_iter().flat_map(fs::read_dir).flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| is_named_as_sheet(path) && path.is_file());
    // First the sheets that claim the ID, then those that claim none.
    paths.sort_by_cached_key(|path| {
        let stated =
            sheets::read_start(path, 256).ok().and_then(|start| ModelId::stated_in(&start));
        (stated != Some(id), stated.is_some())
    });
    let mut sheets = paths.iter().flat_map(|path| open(path, SheetFile::without_counts));
    sheets.find_map(|sheet| sheet.find(id).ok()?.cloned())
}

fn find_named(name: &str) -> Result<PathBuf> {
    let in_folder = |folder: PathBuf| ENDINGS.map(|ending| folder.join(format!("{name}{ending}")));
    let path = folders().into_iter().flat_map(in_folder).find(|path| path.is_file());
    path.ok_or_else(|| Failure::new(name.as_ref(), "no model has this name; see --models"))
}

impl Models {
    pub fn load(arguments: &Arguments) -> Result<Self> {
        let mut sheets = Vec::new();
        for path in &arguments.freq {
            sheets.push(Given::open(path, arguments).map_err(|failure| {
                if is_named_as_sheet(path) {
                    return failure;
                }
                Failure::Message(format!(
                    "{failure} (-f takes a sheet; to replace files, use --force)"
                ))
            })?);
        }
        let builtin = arguments.model.as_deref().and_then(BuiltinModel::named);
        if let (Some(name), None) = (&arguments.model, builtin) {
            sheets.push(Given::open(&find_named(name)?, arguments)?);
        }
        let is_plain =
            sheets.iter().filter_map(Given::whole).any(|it| it.method() == Method::Plain);
        for (option, is_given) in
            [("--ultra", arguments.is_ultra()), ("--fallback", arguments.fallback)]
        {
            if is_plain && is_given && !arguments.reads_frames() {
                return Err(Failure::Message(format!(
                    "{option} needs a full sheet, not a plain one"
                )));
            }
        }
        let builtin = builtin.map(BuiltinModel::model);
        Ok(Self { builtin, sheets: sheets.into(), found: Arc::default() })
    }

    /// Whether this is a sheet in use, which is never compressed, replaced or removed.
    pub fn is_in_use(&self, path: &Path) -> bool {
        self.sheets.iter().any(|given| given.identity.is(|| Identity::of(path)))
    }

    /// The model that the command line gives a file with this name and start, or none where a
    /// built-in one is to be chosen.
    pub fn given_for(
        &self,
        arguments: &Arguments,
        name: &Path,
        start: &[u8],
    ) -> Result<Option<&Model>> {
        let Some(Given { path, sheet, .. }) = self.sheets.first() else {
            return Ok(self.builtin.as_ref());
        };
        if arguments.fallback && !sheet.is_for(Some(name), start).about(path)? {
            return Ok(None);
        }
        sheet.model_for(Some(name), start).map(Some).about(path)
    }

    /// Sets a file's model on a compressor, and returns it if it is a built-in one that was chosen.
    pub fn prepare(
        &self,
        arguments: &Arguments,
        compressor: &mut Compressor,
        level: Level,
        name: &Path,
        start: &[u8],
    ) -> Result<Option<&'static BuiltinModel>> {
        if arguments.method != MethodName::Tokens {
            return Ok(None);
        }
        let Some(model) = self.given_for(arguments, name, start)? else {
            return Ok(Some(compressor.set_auto_model(Some(name), start, level)));
        };
        compressor.set_model(model, level);
        Ok(None)
    }

    pub fn decompressor(&self) -> Decompressor {
        let (sheets, found) = (Arc::clone(&self.sheets), Arc::clone(&self.found));
        // A sheet that is at fault is found again, and named, by `Self::failure`.
        let finder = move |id| {
            if let Some(part) = sheets.iter().find_map(|given| given.sheet.find(id).ok()?) {
                return Some(part.clone());
            }
            let mut found = found.lock().unwrap_or_else(PoisonError::into_inner);
            let has_id = |model: &Model| model.id() == id || model.counts_id() == Some(id);
            if !found.iter().any(has_id) {
                found.push(find(id)?);
            }
            found.iter().find(|model| has_id(model)).cloned()
        };
        let given = self.sheets.iter().filter_map(Given::whole).chain(&self.builtin);
        given.fold(Decompressor::default().with_finder(finder), Decompressor::with_model)
    }

    /// An input's error. If its model is missing, the cause may lie in a part that was not yet read.
    pub fn failure(&self, name: &Path, error: Error) -> Failure {
        if let Error::MissingCounts { needed, .. } = error {
            let fault =
                |given: &Given| Some(Failure::new(&given.path, given.sheet.find(needed).err()?));
            return self.sheets.iter().find_map(fault).unwrap_or_else(|| Failure::new(name, error));
        }
        let Error::MissingModel { needed, .. } = error else { return Failure::new(name, error) };
        let mut given = Vec::new();
        for Given { path, sheet, .. } in self.sheets.iter() {
            match sheet.whole() {
                Ok(model) => given.extend(model.parts().iter().map(Model::id)),
                Err(cause) => return Failure::new(path, cause),
            }
        }
        given.extend(self.builtin.as_ref().map(Model::id));
        Failure::new(name, Error::MissingModel { needed, given })
    }
}

/// A compressor for the method, whose model [`Models::prepare`] sets.
pub fn compressor(arguments: &Arguments) -> Compressor {
    let width = arguments.index_bytes.and_then(|bytes| IndexWidth::bytes(bytes).ok());
    match arguments.method {
        MethodName::Lz78 => Compressor::lz78(width.unwrap_or_default()),
        MethodName::Words => Compressor::words(),
        MethodName::Tokens => Compressor::default(),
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
