//! A model: a sheet, ready to code with.

use std::borrow::Cow;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::{fmt, slice};

use super::method::Method;
use super::parts::Picker;
use super::plain::PlainModel;
use crate::error::Result;
use crate::id::ModelId;
use crate::model::tables::{Automaton, CodeTables, Coder, DecodeTables, EncodeTables, Runs};
use crate::sheet::{Counts, FullSheet, Sheet};

/// The codes that follow from a sheet. Clones share them, also across threads.
///
/// A sheet of several languages gives a model with [parts](Self::parts). A compressor takes the
/// part that suits each text, a decompressor knows them all, and for all else it is its first part.
///
/// ```
/// use squeeze::{Method, Model};
///
/// assert_eq!(Model::builtin("cpp")?.method(), Method::Tokens);
/// assert_eq!(Model::from_sheet(b"\"return\" 12\n\" \" 90\n")?.method(), Method::Plain);
/// # Ok::<(), squeeze::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    id: ModelId,
    tables: Arc<Tables>,
    parts: Option<Arc<Parts>>,
}

/// The models of a sheet of several languages, the largest language first.
struct Parts {
    models: Vec<Model>,
    picker: Picker,
}

pub enum Tables {
    Full(Box<FullTables>),
    Plain(Box<PlainModel>),
}

pub enum FullTables {
    Builtin(EncodeTables, DecodeTables, Option<Counts>),
    FromSheet(Lazy),
}

/// A sheet, whose tables are built when they are first used.
pub struct Lazy {
    sheet: FullSheet,
    codes: OnceLock<CodeTables>,
    automaton: OnceLock<Automaton>,
    /// How many automatons have been built for one text alone.
    pruned: AtomicU32,
    decoding: OnceLock<DecodeTables>,
}

impl Lazy {
    fn codes(&self) -> &CodeTables {
        self.codes.get_or_init(|| CodeTables::new(&self.sheet))
    }
}

impl FullTables {
    pub fn sheet(&self) -> Option<&FullSheet> {
        match self {
            Self::Builtin(..) => None,
            Self::FromSheet(lazy) => Some(&lazy.sheet),
        }
    }

    pub fn coder(&self) -> Coder<'_> {
        match self {
            Self::Builtin(tables, ..) => tables.coder(),
            Self::FromSheet(lazy) => lazy.codes().coder(),
        }
    }

    /// An automaton that finds the tokens of `text` as the whole one does.
    pub fn automaton(&self, text: &[u8]) -> Cow<'_, Automaton> {
        /// One small file asks at most this often. More show that the whole one will pay.
        const MOST_PRUNED: u32 = 2;
        const SMALL_BYTES: usize = 64 << 10;
        let lazy = match self {
            Self::Builtin(tables, ..) => return Cow::Borrowed(&tables.automaton),
            Self::FromSheet(lazy) => lazy,
        };
        let is_small = lazy.automaton.get().is_none() && text.len() <= SMALL_BYTES;
        if is_small && lazy.pruned.fetch_add(1, Ordering::Relaxed) < MOST_PRUNED {
            let runs = Runs::of(text);
            return Cow::Owned(lazy.codes().automaton(&lazy.sheet, |token| runs.may_have(token)));
        }
        Cow::Borrowed(lazy.automaton.get_or_init(|| lazy.codes().automaton(&lazy.sheet, |_| true)))
    }

    pub fn decoding(&self) -> &DecodeTables {
        match self {
            Self::Builtin(_, tables, _) => tables,
            Self::FromSheet(lazy) => lazy.decoding.get_or_init(|| DecodeTables::new(&lazy.sheet)),
        }
    }
}

impl Model {
    /// Reads a full or a plain sheet, or one of several languages. One that is squeezed or gzipped
    /// goes through [`unpack_sheet`](crate::unpack_sheet) first.
    pub fn from_sheet(bytes: &[u8]) -> Result<Self> {
        Ok(match Sheet::parse(bytes)? {
            Sheet::Full(sheet) => Self::from_full(sheet),
            Sheet::Plain(sheet) => {
                Self::new(sheet.id(), Tables::Plain(PlainModel::new(sheet).into()))
            }
            Sheet::Parts(sheets) => {
                let load = |(language, sheet)| (language, Self::from_full(sheet));
                let (languages, models) = sheets.into_iter().map(load).unzip();
                let parts = Arc::new(Parts { models, picker: Picker::new(languages) });
                let first = parts.models[0].clone();
                Self { parts: Some(parts), ..first }
            }
        })
    }

    pub(crate) fn from_full(sheet: FullSheet) -> Self {
        let id = sheet.id();
        let (codes, automaton, pruned, decoding) = Default::default();
        let tables = FullTables::FromSheet(Lazy { sheet, codes, automaton, pruned, decoding });
        Self::new(id, Tables::Full(tables.into()))
    }

    pub(crate) fn new(id: ModelId, tables: Tables) -> Self {
        Self { id, tables: Arc::new(tables), parts: None }
    }

    /// A model for each language of its sheet, the largest first; or else only itself.
    pub fn parts(&self) -> &[Self] {
        self.parts.as_ref().map_or(slice::from_ref(self), |parts| &parts.models)
    }

    /// The part for a file, by its name or else by the start of its text. A file of any other kind
    /// gets the first.
    pub fn part_for(&self, path: Option<&Path>, start: &[u8]) -> &Self {
        self.own_part(path, start).unwrap_or(&self.parts()[0])
    }

    pub(crate) fn has_parts(&self) -> bool {
        self.parts.is_some()
    }

    pub(crate) fn own_part(&self, path: Option<&Path>, start: &[u8]) -> Option<&Self> {
        let Parts { models, picker } = self.parts.as_deref()?;
        let mut sheets = models.iter().filter_map(Self::sheet);
        (picker.pick)(picker, &mut sheets, path, start).map(|part| &models[part])
    }

    /// The sheet that it was read from, unless that is plain. A built-in model has none.
    pub(crate) fn sheet(&self) -> Option<&FullSheet> {
        self.full().and_then(FullTables::sheet)
    }

    /// What frames made with this model name it by. With several parts, it is that of the first.
    pub fn id(&self) -> ModelId {
        self.id
    }

    /// The ID of its counted contexts, if it has any. Only [`Level::ULTRA`](crate::Level::ULTRA)
    /// uses them, and a frame that it writes with them names them too.
    ///
    /// ```
    /// assert!(squeeze::Model::builtin("cpp")?.counts_id().is_some());
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn counts_id(&self) -> Option<ModelId> {
        self.counts().map(|counts| counts.id)
    }

    pub(crate) fn counts(&self) -> Option<&Counts> {
        match self.full()? {
            FullTables::Builtin(.., counts) => counts.as_ref(),
            FullTables::FromSheet(lazy) => lazy.sheet.counts.as_ref(),
        }
    }

    /// [`Method::Tokens`] for a full sheet, and [`Method::Plain`] for a plain one.
    pub fn method(&self) -> Method {
        match *self.tables {
            Tables::Full(_) => Method::Tokens,
            Tables::Plain(_) => Method::Plain,
        }
    }

    pub(crate) fn full(&self) -> Option<&FullTables> {
        match self.tables() {
            Tables::Full(full) => Some(full),
            Tables::Plain(_) => None,
        }
    }

    /// Whether the two share their tables. IDs are too short to tell.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.tables, &other.tables)
    }

    pub(crate) fn tables(&self) -> &Tables {
        &self.tables
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({})", self.id)
    }
}
