//! The sheets that a writer is offered, and which of them the archive stores. Each part of a sheet
//! of several languages is stored as an ordinary sheet, when a group first uses it.

use std::sync::Arc;
use std::{fmt, io};

use super::sink::Sink;
use crate::archive::format::chunk::Unplaced;
use crate::archive::format::root::{MAX_SHEETS, ModelName};
use crate::archive::read::Archive;
use crate::archive::storage::Storage;
use crate::error::{Error, Result};
use crate::model::{Method, Model};
use crate::sheet::parts;
use crate::text::encoding;

/// A full sheet, or one of several languages, to be stored in an archive. Clones share it.
#[derive(Clone)]
pub struct Sheet {
    pub(super) parts: Arc<[Part]>,
}

/// An ordinary full sheet.
pub struct Part {
    text: Vec<u8>,
    pub model: Model,
}

impl Sheet {
    /// Fails unless `text` is a full sheet, or one of several languages.
    pub fn new(text: &[u8]) -> Result<Self> {
        let model = Model::from_sheet(text)?;
        if model.method() != Method::Tokens {
            return Err(Error::NeedsFullSheet);
        }
        if !model.has_parts() {
            return Ok(Self { parts: [Part { text: text.into(), model }].into() });
        }
        let text = encoding::to_utf8(text);
        let cut = parts::split(&text)?.into_iter().zip(model.parts());
        let parts = cut.map(|(part, model)| Part { text: part.text.into(), model: model.clone() });
        Ok(Self { parts: parts.collect() })
    }

    /// All that an archive stores, as the parts of one.
    pub(super) fn stored_in(archive: &Archive) -> Result<Option<Self>> {
        let part = |index| {
            let text = archive.sheet(index)?;
            let model = Self::new(&text)?.parts[0].model.clone();
            Ok(Part { text, model })
        };
        // The latest first, since the first wins a tie.
        let parts: Arc<[Part]> =
            (0..archive.root().sheets.len()).rev().map(part).collect::<Result<_>>()?;
        Ok((!parts.is_empty()).then_some(Self { parts }))
    }
}

impl fmt::Debug for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sheet({})", self.parts[0].model.id())
    }
}

/// A sheet on offer, and for each of its parts, its place among the archive's sheets.
pub struct Offer {
    pub sheet: Sheet,
    places: Vec<Option<usize>>,
}

impl Offer {
    fn new(sheet: Sheet, old: Option<&Archive>) -> Self {
        let mut places = vec![None; sheet.parts.len()];
        for (old, index) in
            old.iter().flat_map(|old| (0..old.root().sheets.len()).map(move |it| (old, it)))
        {
            // One that is damaged is stored anew.
            let Ok(text) = old.sheet(index) else { continue };
            if let Some(part) = sheet.parts.iter().position(|part| part.text == text) {
                places[part].get_or_insert(index);
            }
        }
        Self { sheet, places }
    }

    /// Forgets what was stored after the first `sheets`.
    pub fn truncate(&mut self, sheets: usize) {
        self.places.iter_mut().for_each(|place| *place = place.filter(|&index| index < sheets));
    }
}

impl<S: Storage> Sink<S> {
    /// Takes the sheet from the options. One of a single language is stored whether or not it serves.
    pub(super) fn take_sheet(&mut self) -> Result<()> {
        let Some(sheet) = self.options.sheet.take() else { return Ok(()) };
        let is_single = sheet.parts.len() == 1;
        self.sheet = Some(Offer::new(sheet, self.old.as_ref()));
        if is_single { self.store_part(0).map(drop) } else { Ok(()) }
    }

    /// The name of a part of the sheet on offer, which is stored if it is not yet.
    pub(super) fn store_part(&mut self, part: usize) -> Result<ModelName> {
        let offer = self.sheet.as_ref().expect("a sheet is on offer");
        if let Some(index) = offer.places[part] {
            return Ok(ModelName::Stored(index));
        }
        let index = self.root.sheets.len();
        if index == MAX_SHEETS {
            let cause = "the archive has as many sheets as it can hold";
            return Err(Error::Write(io::Error::other(cause)));
        }
        let place = self.put(Unplaced::deflated(&[&offer.sheet.parts[part].text]))?;
        self.root.sheets.push(place);
        self.sheet.as_mut().expect("a sheet is on offer").places[part] = Some(index);
        Ok(ModelName::Stored(index))
    }
}
