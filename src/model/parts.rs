//! Which part of a model of several languages a file gets.

use std::path::Path;
use std::sync::OnceLock;

use super::BuiltinModel;
use super::builtin::NEWEST_NAMES;
use super::choice::{self, opens_json};
use super::tables::grams;
use crate::sheet::FullSheet;
use crate::text::language::Language;

/// A language whose grams cost this much more than the cheapest, in percent, may still be a text's.
const DOUBT_PERCENT: u32 = 3;
/// A sheet's commonest tokens tell its language.
const TELLING_TOKENS: usize = 512;

/// The sheets of the parts, in their order.
type Sheets<'a, 'b> = &'a mut dyn Iterator<Item = &'b FullSheet>;

/// Picks among the parts of a sheet of several languages.
pub struct Picker {
    languages: Vec<String>,
    /// What [`grams::costs`] gives for the parts' own tokens.
    costs: OnceLock<Vec<u8>>,
    /// A pointer, so that a program which reads no sheet links no table for it.
    pub pick: fn(&Self, Sheets<'_, '_>, Option<&Path>, &[u8]) -> Option<usize>,
}

/// Which part a file gets.
pub enum Pick {
    Part(usize),
    /// It is of a kind that has none.
    Other,
    /// Its name does not tell, and some language has no built-in model to price its content by.
    NeedsTokens,
}

impl Picker {
    pub fn new(languages: Vec<String>) -> Self {
        Self { languages, costs: OnceLock::new(), pick: Self::pick }
    }

    fn pick(&self, sheets: Sheets<'_, '_>, path: Option<&Path>, start: &[u8]) -> Option<usize> {
        let start = &start[..start.len().min(BuiltinModel::SAMPLE_BYTES)];
        match pick(&self.languages, path, start) {
            Pick::Part(part) => Some(part),
            Pick::Other => None,
            Pick::NeedsTokens => Some(self.cheapest(sheets, start))
                .filter(|&part| column(&self.languages[part]).is_none())
                .or_else(|| by_builtins(&self.languages, start)),
        }
    }

    fn cheapest(&self, sheets: Sheets<'_, '_>, text: &[u8]) -> usize {
        let costs =
            self.costs.get_or_init(|| grams::costs(&sheets.map(grams::shares).collect::<Vec<_>>()));
        let mut slots: Vec<usize> =
            choice::sample(text).into_iter().flat_map(grams::slots).collect();
        slots.sort_unstable();
        slots.dedup();
        let count = self.languages.len();
        let cost = |part: &usize| -> u32 {
            slots.iter().map(|slot| u32::from(costs[slot * count + part])).sum()
        };
        (0..count).min_by_key(cost).unwrap_or(0)
    }
}

/// The place of a language's built-in model among [`choice::costs`].
fn column(language: &str) -> Option<usize> {
    NEWEST_NAMES.iter().position(|&name| name == Some(language))
}

/// The language of the cheapest built-in model, and its cost.
fn cheapest_language(costs: &[u32]) -> Option<(&'static Language, u32)> {
    let named = NEWEST_NAMES.iter().zip(costs).filter_map(|(name, &cost)| Some(((*name)?, cost)));
    let (name, cost) = named.min_by_key(|&(_, cost)| cost)?;
    Some((Language::named(name)?, cost))
}

/// What can be told without a look at the parts themselves.
pub fn pick(languages: &[String], path: Option<&Path>, start: &[u8]) -> Pick {
    let start = &start[..start.len().min(BuiltinModel::SAMPLE_BYTES)];
    let kinds: Vec<&str> = Language::candidates(path, start).map(Language::name).collect();
    let named: Vec<usize> =
        (0..languages.len()).filter(|&part| kinds.contains(&&*languages[part])).collect();
    let costs = || choice::costs(&choice::sample(start));
    let part = match named[..] {
        [only] => Some(only),
        [_, _, ..] => {
            let costs = costs();
            named.into_iter().min_by_key(|&part| column(&languages[part]).map(|it| costs[it]))
        }
        [] if !kinds.is_empty() || opens_json(start) => None,
        [] if languages.iter().all(|it| column(it).is_some()) => by_builtins(languages, start),
        [] if cheapest_language(&costs()).is_some_and(|(it, _)| it.is_code()) => {
            return Pick::NeedsTokens;
        }
        [] => by_builtins(languages, start),
    };
    part.map_or(Pick::Other, Pick::Part)
}

/// The part whose language's built-in model suits a text about as well as any does.
fn by_builtins(languages: &[String], text: &[u8]) -> Option<usize> {
    let costs = choice::costs(&choice::sample(text));
    let (_, least) = cheapest_language(&costs)?;
    let priced = |(part, language): (usize, &String)| Some((costs[column(language)?], part));
    let (cost, part) = languages.iter().enumerate().filter_map(priced).min()?;
    (100 * cost <= (100 + DOUBT_PERCENT) * least).then_some(part)
}

/// The language whose built-in model is most like a sheet, which does not state its own.
pub fn nearest_language(sheet: &FullSheet) -> Option<&'static Language> {
    let tokens =
        sheet.tokens.iter().filter(|token| (3..=choice::WINDOW_BYTES).contains(&token.len()));
    let costs = choice::costs(&tokens.take(TELLING_TOKENS).collect::<Vec<_>>());
    cheapest_language(&costs).map(|(language, _)| language)
}
