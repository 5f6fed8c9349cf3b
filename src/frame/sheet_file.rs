//! A sheet on disk, of which only what is needed is read.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use super::{Compressor, unpack_sheet};
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::Level;
use crate::model::parts::{self, Pick};
use crate::model::{BuiltinModel, Model};
use crate::sheet::parts::Heading;
use crate::sheet::{FirstLine, FullSheet, MAX_SHEET_BYTES};
use crate::sync::lock;
use crate::text::language::Language;

/// A sheet in a file, which may be squeezed or gzipped, for a program that must start quickly. Of a
/// sheet of several languages, a part is read when a text first needs it, and so a fault in it shows
/// only then. [`Model::from_sheet`] reads them all at once.
///
/// ```
/// let sheet = squeeze::SheetFile::new(std::fs::File::open("models/go.freq")?)?;
/// let model = sheet.model_for(Some("main.go".as_ref()), b"package main\n")?;
/// assert_eq!(model.id(), squeeze::Model::builtin("go")?.id());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct SheetFile {
    file: Mutex<File>,
    /// Both are empty unless the file is as long as its heading says.
    languages: Vec<String>,
    parts: Vec<Unread>,
    whole: OnceLock<Model>,
    skips_counts: bool,
    /// A sheet of one language whose counted contexts were skipped: their ID, and its model with them.
    skipped: Option<(ModelId, OnceLock<Model>)>,
    nearest: OnceLock<Option<&'static Language>>,
}

#[derive(Debug)]
struct Unread {
    stated_id: ModelId,
    offset: u64,
    bytes: usize,
    /// Nothing if it is not where, or not what, the heading says.
    model: OnceLock<Option<Model>>,
}

/// Appends up to `most` bytes.
fn read(file: &File, most: usize, bytes: &mut Vec<u8>) -> Result<()> {
    let len = file.metadata().map_or(0, |metadata| metadata.len()).min(most as u64);
    bytes.try_reserve_exact(len as usize).map_err(|cause| Error::Read(cause.into()))?;
    file.take(most as u64).read_to_end(bytes).map(drop).map_err(Error::Read)
}

fn read_rest(file: &File, mut bytes: Vec<u8>) -> Result<Model> {
    read(file, MAX_SHEET_BYTES + 1 - bytes.len(), &mut bytes)?;
    Model::from_sheet(&unpack_sheet(&bytes)?)
}

/// The full sheet in these `bytes` of the file, without its counted contexts, and their ID. There is
/// none unless it has some, and they are as long as its first line says.
fn read_up_to_counts(mut file: &File, offset: u64, bytes: usize) -> Option<(Model, ModelId)> {
    let mut text = Vec::new();
    file.seek(SeekFrom::Start(offset)).ok()?;
    read(file, FirstLine::MOST_BYTES, &mut text).ok()?;
    let counts = FirstLine::of(&text)?.counts?;
    read(file, bytes.checked_sub(counts.bytes)?.checked_sub(text.len())?, &mut text).ok()?;
    let sheet = FullSheet::parse_up_to_counts(&text).ok().filter(|_| text.ends_with(b"\nend\n"))?;
    Some((Model::from_full(sheet), counts.id))
}

impl SheetFile {
    /// Takes a file that was just opened. One that is cut short is refused here.
    pub fn new(file: File) -> Result<Self> {
        Self::open(file, false)
    }

    /// The same for the levels 1 to 9 and for decompressing. Its models may lack their counted
    /// contexts, which are megabytes to read, until [`Self::find`] is asked for those.
    pub fn without_counts(file: File) -> Result<Self> {
        Self::open(file, true)
    }

    fn open(mut file: File, skips_counts: bool) -> Result<Self> {
        let mut start = Vec::new();
        read(&file, Heading::MOST_BYTES, &mut start)?;
        let len = file.metadata().map_err(Error::Read)?.len();
        let fits = |heading: &Heading| {
            let parts: u64 = heading.parts.iter().map(|part| part.bytes as u64).sum();
            heading.bytes as u64 + parts == len && len <= MAX_SHEET_BYTES as u64
        };
        let (mut languages, mut parts, mut whole) = (Vec::new(), Vec::new(), OnceLock::new());
        let mut skipped = None;
        let has_counts = FirstLine::of(&start).is_some_and(|line| line.counts.is_some());
        if let Some(heading) = Heading::parse(&start).ok().flatten().filter(fits) {
            let mut offset = heading.bytes as u64;
            for listed in heading.parts {
                let (stated_id, bytes) = (listed.id, listed.bytes);
                parts.push(Unread { stated_id, offset, bytes, model: OnceLock::new() });
                languages.push(listed.language);
                offset += bytes as u64;
            }
        } else if skips_counts && has_counts && (1..=MAX_SHEET_BYTES as u64).contains(&len) {
            if let Some((model, counts)) = read_up_to_counts(&file, 0, len as usize) {
                (whole, skipped) = (model.into(), Some((counts, OnceLock::new())));
            } else {
                file.rewind().map_err(Error::Read)?;
                whole = read_rest(&file, Vec::new())?.into();
            }
        } else {
            whole = read_rest(&file, start)?.into();
        }
        let (file, nearest) = (Mutex::new(file), OnceLock::new());
        Ok(Self { file, languages, parts, whole, skips_counts, skipped, nearest })
    }

    /// The model with all its parts, which reads and checks them.
    pub fn whole(&self) -> Result<&Model> {
        self.read_into(&self.whole)
    }

    fn read_into<'a>(&self, place: &'a OnceLock<Model>) -> Result<&'a Model> {
        if let Some(model) = place.get() {
            return Ok(model);
        }
        let mut file = lock(&self.file);
        file.rewind().map_err(Error::Read)?;
        let model = place.get().cloned().map_or_else(|| read_rest(&file, Vec::new()), Ok)?;
        Ok(place.get_or_init(|| model))
    }

    /// Whether it has been read whole, as a sheet of one language always has.
    pub fn is_read(&self) -> bool {
        self.whole.get().is_some()
    }

    fn part(&self, index: usize) -> Result<&Model> {
        let Unread { offset, bytes, model, .. } = &self.parts[index];
        let load = || {
            let (mut file, mut text) = (lock(&self.file), Vec::new());
            if self.skips_counts
                && let Some((model, _)) = read_up_to_counts(&file, *offset, *bytes)
            {
                return Some(model);
            }
            file.seek(SeekFrom::Start(*offset)).ok()?;
            read(&file, *bytes, &mut text).ok()?;
            drop(file);
            Model::from_sheet(&text).ok().filter(|it| it.sheet().is_some() && !it.has_parts())
        };
        // The whole text shows where the part is, or what is wrong and on which line.
        let from_whole = || {
            let part = self.whole()?.parts().get(index);
            part.ok_or(Error::Damaged("the sheet changed while it was in use"))
        };
        model.get_or_init(load).as_ref().map_or_else(from_whole, Ok)
    }

    /// The part that was made for such a file, if the sheet has parts and that is among them.
    fn own_part(&self, path: Option<&Path>, start: &[u8]) -> Result<Option<&Model>> {
        if self.parts.is_empty() {
            return Ok(self.whole()?.own_part(path, start));
        }
        match parts::pick(&self.languages, path, start) {
            Pick::Part(index) => self.part(index).map(Some),
            Pick::Other => Ok(None),
            Pick::NeedsTokens => Ok(self.whole()?.own_part(path, start)),
        }
    }

    /// What [`Model::part_for`] gives for a file with this name and start.
    pub fn model_for(&self, path: Option<&Path>, start: &[u8]) -> Result<&Model> {
        match self.own_part(path, start)? {
            Some(part) => Ok(part),
            None if self.parts.is_empty() => Ok(&self.whole()?.parts()[0]),
            None => self.part(0),
        }
    }

    /// The part with that ID, or whose counted contexts have it.
    pub fn find(&self, id: ModelId) -> Result<Option<&Model>> {
        if let Some((_, place)) = self.skipped.as_ref().filter(|(counts, _)| *counts == id) {
            return self.read_into(place).map(Some);
        }
        let has_id = |part: &&Model| part.id() == id || part.counts_id() == Some(id);
        let stated = self.parts.iter().position(|part| part.stated_id == id);
        match stated.map(|index| self.part(index)).transpose()? {
            Some(part) if part.id() == id => Ok(Some(part)),
            _ => Ok(self.whole()?.parts().iter().find(has_id)),
        }
    }

    /// Whether the sheet was made for such a file. One of several languages states them. One of a
    /// single language does not: it was made for the language that its tokens are most like, and for
    /// any file whose start it codes no worse than a built-in model. A plain sheet is for any file.
    pub fn is_for(&self, path: Option<&Path>, start: &[u8]) -> Result<bool> {
        let Some(model) = self.whole.get().filter(|model| !model.has_parts()) else {
            return Ok(self.own_part(path, start)?.is_some());
        };
        let Some(sheet) = model.sheet() else { return Ok(true) };
        let start = &start[..start.len().min(BuiltinModel::SAMPLE_BYTES)];
        let nearest = *self.nearest.get_or_init(|| parts::nearest_language(sheet));
        let is_nearest = |kind: &Language| kind.base() == nearest.map(Language::name);
        if Language::candidates(path, start).any(is_nearest) {
            return Ok(true);
        }
        let builtin = BuiltinModel::choose(path, start);
        let (mut compressor, mut frame) = (Compressor::new(model, Level::DEFAULT), Vec::new());
        let mut size = |model: &Model| {
            frame.clear();
            compressor.set_model(model, Level::DEFAULT);
            compressor.compress_into(start, &mut frame);
            frame.len()
        };
        let is_unnamed = Language::candidates(path, start).next().is_none();
        Ok(is_unnamed && Some(builtin.name()) == nearest.map(Language::name)
            || size(model) <= size(&builtin.model()))
    }
}
