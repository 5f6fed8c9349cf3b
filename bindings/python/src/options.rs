//! Python's groups of options as the library's. The classes that hold them are in `_options.py`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use squeeze::archive::{Query, QueryOptions, Sheet, WriteOptions};
use squeeze::files::{Existing, PackOptions, Selection};

use crate::arguments::{All, Data, Level, Limit, Name, Threads};
use crate::error::{Error, of_files, raise};
use crate::model::Model;
use crate::signals;

/// Unlike a derived `FromPyObject`, this does not turn a value's own error into a `TypeError`.
fn field<'py, T: FromPyObjectOwned<'py>>(object: &Bound<'py, PyAny>, name: &str) -> PyResult<T> {
    object.getattr(name)?.extract().map_err(Into::into)
}

pub struct Writing(pub WriteOptions);

impl FromPyObject<'_, '_> for Writing {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let mut options = WriteOptions::default();
        options.level = field::<Level>(&object, "level")?.0;
        options.threads = Threads::or_all(field(&object, "threads")?);
        options.filters = flag(&object, "filters")?;
        options.watcher = signals::watcher();
        if let Some(size) = field::<Option<i128>>(&object, "block_size")? {
            let (least, most) = WriteOptions::BLOCK_BYTES.into_inner();
            let wrong = || format!("block_size {size} is not from {least} to {most}");
            let bytes = size.try_into().ok().filter(|bytes| (least..=most).contains(bytes));
            options.block_bytes = Some(bytes.ok_or_else(|| Error::new_err(wrong()))?);
        }
        let model: Option<Py<Model>> = field(&object, "sheet")?;
        let sheet = || model.as_ref().map(|model| Sheet::new(model.get().sheet_text()));
        options.sheet = object.py().detach(sheet).transpose().map_err(raise)?;
        Ok(Self(options))
    }
}

fn flag(object: &Bound<'_, PyAny>, name: &str) -> PyResult<bool> {
    object.getattr(name)?.is_truthy()
}

/// Globs, as ripgrep reads `-g`: one, several or none.
pub struct Globs(pub Selection);

impl FromPyObject<'_, '_> for Globs {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let one = object.extract::<Option<String>>().map(Vec::from_iter);
        let globs = one.or_else(|_| object.extract::<All<String>>().map(|all| all.0))?;
        Selection::default().globs(globs).map(Self).map_err(|error| of_files("", error))
    }
}

pub struct Packing(pub PackOptions);

impl FromPyObject<'_, '_> for Packing {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let mut options = PackOptions::default();
        options.selection = field::<Globs>(&object, "glob")?.0;
        options.prefix = field::<Data>(&object, "prefix")?.0.to_vec();
        options.directory = field::<Name>(&object, "directory")?.0;
        options.strip_components = field(&object, "strip_components")?;
        options.gitignore = flag(&object, "gitignore")?;
        options.dereference = flag(&object, "dereference")?;
        options.exact = flag(&object, "exact")?;
        options.max_bytes = field::<Option<Limit>>(&object, "max_size")?.map(|limit| limit.0);
        Ok(Self(options))
    }
}

pub struct Searching(pub Query);

impl FromPyObject<'_, '_> for Searching {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let mut options = QueryOptions::default();
        options.ignore_case = flag(&object, "ignore_case")?;
        options.fixed_strings = flag(&object, "fixed_strings")?;
        options.whole_words = flag(&object, "whole_words")?;
        options.whole_lines = flag(&object, "whole_lines")?;
        options.invert = flag(&object, "invert")?;
        let patterns: Vec<String> = field(&object, "patterns")?;
        object.py().detach(|| Query::new(&patterns, options)).map(Self).map_err(raise)
    }
}

/// An `existing`.
pub struct WhenTaken(pub Existing);

impl FromPyObject<'_, '_> for WhenTaken {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match object.extract::<&str>()? {
            "refuse" => Ok(Self(Existing::Refuse)),
            "replace" => Ok(Self(Existing::Replace)),
            "skip" => Ok(Self(Existing::Skip)),
            other => Err(PyValueError::new_err(format!(
                r#"existing is {other:?}, and not "refuse", "replace" or "skip""#
            ))),
        }
    }
}
