//! The sheets that a writer is offered, and which of them the archive stores. Each part of a sheet
//! of several languages is stored as an ordinary sheet, when a group first uses it.

use std::fmt;
use std::sync::Arc;

use crate::archive::format::chunk::Unplaced;
use crate::archive::read::Archive;
use crate::error::{Error, Result};
use crate::model::{Method, Model};
use crate::sheet::{FullSheet, parts};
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

impl Part {
    /// Counted contexts are left out: they would take more room than they save in one archive.
    fn new(text: &[u8], model: &Model) -> Self {
        let Some(sheet) = model.sheet().filter(|sheet| sheet.counts.is_some()) else {
            return Self { text: text.into(), model: model.clone() };
        };
        let sheet = FullSheet { counts: None, ..sheet.clone() };
        Self { text: sheet.to_string().into(), model: Model::from_full(sheet) }
    }
}

impl Sheet {
    /// Fails unless `text` is a full sheet, or one of several languages.
    pub fn new(text: &[u8]) -> Result<Self> {
        let model = Model::from_sheet(text)?;
        if model.method() != Method::Tokens {
            return Err(Error::NeedsFullSheet);
        }
        if !model.has_parts() {
            return Ok(Self { parts: [Part::new(text, &model)].into() });
        }
        let text = encoding::to_utf8(text);
        let cut = parts::split(&text)?.into_iter().zip(model.parts());
        let parts = cut.map(|(part, model)| Part::new(part.text, model));
        Ok(Self { parts: parts.collect() })
    }

    /// Those that an archive stores and that are `wanted`, by their indices, as the parts of one.
    pub(in crate::archive) fn stored_in(
        archive: &Archive,
        wanted: impl Fn(&usize) -> bool,
    ) -> Result<Option<Self>> {
        let part = |index| {
            let text = archive.sheet(index)?;
            let model = Self::new(&text)?.parts[0].model.clone();
            Ok(Part { text, model })
        };
        // The latest first, since the first wins a tie.
        let parts: Arc<[Part]> = (0..archive.root().sheets.len())
            .rev()
            .filter(wanted)
            .map(part)
            .collect::<Result<_>>()?;
        Ok((!parts.is_empty()).then_some(Self { parts }))
    }
}

impl fmt::Debug for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sheet({})", self.parts[0].model.id())
    }
}

/// The parts of a writer's sheet, and for those that are stored, their indices among the root's sheets.
pub struct StoredParts {
    parts: Arc<[Part]>,
    indices: Vec<Option<usize>>,
}

impl StoredParts {
    pub fn new(sheet: Option<&Sheet>, old: Option<&Archive>) -> Self {
        let parts = sheet.map(|sheet| sheet.parts.clone()).unwrap_or_default();
        let mut indices = vec![None; parts.len()];
        if let Some(old) = old.filter(|_| !parts.is_empty()) {
            for index in 0..old.root().sheets.len() {
                // One that is damaged is stored anew.
                let Ok(text) = old.sheet(index) else { continue };
                if let Some(part) = parts.iter().position(|part| part.text == text) {
                    indices[part].get_or_insert(index);
                }
            }
        }
        Self { parts, indices }
    }

    pub fn chunk(&self, part: usize) -> Unplaced {
        Unplaced::deflated(&[&self.parts[part].text])
    }

    pub fn index_of(&self, part: usize) -> Option<usize> {
        self.indices[part]
    }

    pub fn set_index(&mut self, part: usize, index: usize) {
        self.indices[part] = Some(index);
    }

    /// Forgets what was stored after the first `sheets`.
    pub fn go_back(&mut self, sheets: usize) {
        self.indices.iter_mut().for_each(|it| *it = it.filter(|&index| index < sheets));
    }
}
