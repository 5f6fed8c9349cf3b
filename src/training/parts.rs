//! A sheet of several languages: each part's options, and the parts joined.

use super::{Options, Trained};
use crate::error::{Error, Result};
use crate::model::parts::nearest_language;
use crate::sheet::Sheet;
use crate::sheet::parts::{self, Heading};
use crate::text::language::Language;

impl Options {
    /// These options for each of a tree's languages, the largest first. A base of several parts
    /// serves the languages that it has. Any other serves the language that it is most like, or
    /// else the first. The other languages start from their built-in models, unless there is no base.
    /// The parts get equal shares of the sheet's size.
    pub fn for_parts(&self, languages: &[&'static Language]) -> Result<Vec<Self>> {
        let base = self.base.as_deref().filter(|_| languages.len() > 1).map(Sheet::parse);
        let served: Vec<&Language> = match base.transpose()? {
            None => languages.into(),
            Some(Sheet::Plain(_)) => return Err(Error::NeedsFullSheet),
            Some(Sheet::Parts(parts)) => {
                parts.iter().filter_map(|(name, _)| Language::named(name)).collect()
            }
            Some(Sheet::Full(sheet)) => {
                let nearest = nearest_language(&sheet).map(Language::name);
                let like = languages.iter().find(|language| language.base() == nearest);
                vec![like.unwrap_or(&languages[0])]
            }
        };
        let room = self.max_sheet_bytes.saturating_sub(Heading::MOST_BYTES);
        let max_sheet_bytes =
            if languages.len() > 1 { room / languages.len() } else { self.max_sheet_bytes };
        let options = |&language: &&'static Language| {
            let base = if served.contains(&language) { self } else { &Self::new(language) };
            Self { language, base: base.base.clone(), max_sheet_bytes, ..self.clone() }
        };
        Ok(languages.iter().map(options).collect())
    }
}

/// The text of one sheet with these parts, of which the first serves files of any other kind. One
/// part stays as it is. Fails if there is none, if one of several is plain, or if two have one
/// language.
pub fn join(trained: &[Trained]) -> Result<String> {
    match trained {
        [] => Err(Error::NothingToTrainOn),
        [only] => Ok(only.sheet.clone()),
        _ => {
            let parts = trained.iter().map(|part| (part.language.name(), part.id, &*part.sheet));
            let sheet = parts::join(&parts.collect::<Vec<_>>());
            Sheet::parse(sheet.as_bytes()).map(|_| sheet)
        }
    }
}
