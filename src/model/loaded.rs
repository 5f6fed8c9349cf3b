//! A model: a sheet, ready to code with.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::method::Method;
use super::plain::PlainModel;
use crate::error::Result;
use crate::id::ModelId;
use crate::model::tables::{DecodeTables, EncodeTables};
use crate::sheet::{FullSheet, Sheet};

/// The codes that follow from a sheet. Clones share them, also across threads.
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
}

pub enum Tables {
    Full(Box<FullTables>),
    Plain(Box<PlainModel>),
}

/// From a sheet, the tables of each direction are built when it is first used.
pub enum FullTables {
    Builtin(EncodeTables, DecodeTables),
    FromSheet(FullSheet, OnceLock<EncodeTables>, OnceLock<DecodeTables>),
}

impl FullTables {
    pub fn encoding(&self) -> &EncodeTables {
        match self {
            Self::Builtin(tables, _) => tables,
            Self::FromSheet(sheet, tables, _) => tables.get_or_init(|| EncodeTables::new(sheet)),
        }
    }

    pub fn decoding(&self) -> &DecodeTables {
        match self {
            Self::Builtin(_, tables) => tables,
            Self::FromSheet(sheet, _, tables) => tables.get_or_init(|| DecodeTables::new(sheet)),
        }
    }
}

impl Model {
    /// Reads a full or a plain sheet.
    pub fn from_sheet(bytes: &[u8]) -> Result<Self> {
        Ok(match Sheet::parse(bytes)? {
            Sheet::Full(sheet) => Self::from_full(sheet),
            Sheet::Plain(sheet) => {
                Self::new(sheet.id(), Tables::Plain(PlainModel::new(sheet).into()))
            }
        })
    }

    pub(crate) fn from_full(sheet: FullSheet) -> Self {
        let id = sheet.id();
        Self::new(
            id,
            Tables::Full(FullTables::FromSheet(sheet, OnceLock::new(), OnceLock::new()).into()),
        )
    }

    pub(crate) fn new(id: ModelId, tables: Tables) -> Self {
        Self { id, tables: Arc::new(tables) }
    }

    /// What frames made with this model name it by.
    pub fn id(&self) -> ModelId {
        self.id
    }

    /// [`Method::Tokens`] for a full sheet, and [`Method::Plain`] for a plain one.
    pub fn method(&self) -> Method {
        match *self.tables {
            Tables::Full(_) => Method::Tokens,
            Tables::Plain(_) => Method::Plain,
        }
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
