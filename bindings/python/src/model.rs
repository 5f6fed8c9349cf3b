//! `squeeze.Model`.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyString, PyType};
use squeeze::{BuiltinModel, ModelId};

use crate::arguments::{All, Data};
use crate::error::raise;

/// What compresses one kind of text: a built-in model, or a sheet. It can be pickled.
#[pyclass(module = "squeeze", frozen)]
pub struct Model {
    pub model: squeeze::Model,
    /// Tells it from every other, which an ID is too short to do.
    pub serial: u64,
    origin: Origin,
}

enum Origin {
    Builtin(&'static BuiltinModel),
    Sheet(PyBackedBytes),
}

impl Model {
    fn new(model: squeeze::Model, origin: Origin) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self { model, serial: MADE.fetch_add(1, Relaxed), origin }
    }

    fn of_builtin(found: Option<&'static BuiltinModel>, missing: squeeze::Error) -> PyResult<Self> {
        let builtin = found.ok_or_else(|| raise(missing))?;
        Ok(Self::new(builtin.model(), Origin::Builtin(builtin)))
    }

    pub fn sheet_text(&self) -> &[u8] {
        match &self.origin {
            Origin::Builtin(builtin) => builtin.sheet(),
            Origin::Sheet(text) => text,
        }
    }
}

#[pymethods]
impl Model {
    /// The built-in model of that name, such as "cpp".
    #[classmethod]
    fn builtin(_class: &Bound<'_, PyType>, name: &str) -> PyResult<Self> {
        Self::of_builtin(BuiltinModel::named(name), squeeze::Error::UnknownModel(name.into()))
    }

    /// The model of a sheet, from its text as str or bytes. Bytes may be squeezed or gzipped.
    #[classmethod]
    fn from_sheet(class: &Bound<'_, PyType>, text: &Bound<'_, PyAny>) -> PyResult<Self> {
        let text = match text.cast::<PyString>() {
            Ok(text) => text.encode_utf8()?.into(),
            Err(_) => text.extract::<Data>()?.0,
        };
        let text = match class.py().detach(|| squeeze::unpack_sheet(&text)).map_err(raise)? {
            Cow::Owned(unpacked) => PyBytes::new(class.py(), &unpacked).into(),
            Cow::Borrowed(_) => text,
        };
        let model = class.py().detach(|| squeeze::Model::from_sheet(&text)).map_err(raise)?;
        Ok(Self::new(model, Origin::Sheet(text)))
    }

    /// Pickles name a built-in model by its ID, as its name may come to stand for a newer one.
    #[classmethod]
    fn _with_id(_class: &Bound<'_, PyType>, id: u32) -> PyResult<Self> {
        let id = ModelId(id);
        Self::of_builtin(BuiltinModel::with_id(id), squeeze::Error::UnknownBuiltin(id))
    }

    /// The eight hex digits by which frames name this model.
    #[getter]
    fn id(&self) -> String {
        self.model.id().to_string()
    }

    /// The ID of each language's part, the largest first. Most models have only their own.
    #[getter]
    fn part_ids(&self) -> Vec<String> {
        self.model.parts().iter().map(|part| part.id().to_string()).collect()
    }

    /// The ID of the counted contexts that the level "ultra" uses, if it has any.
    #[getter]
    fn counts_id(&self) -> Option<String> {
        self.model.counts_id().map(|id| id.to_string())
    }

    /// The name of a built-in model, and None for any other.
    #[getter]
    fn name(&self) -> Option<&'static str> {
        match self.origin {
            Origin::Builtin(builtin) => Some(builtin.name()),
            Origin::Sheet(_) => None,
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let class = py.get_type::<Self>();
        let reduced = match &self.origin {
            Origin::Builtin(builtin) => {
                (class.getattr("_with_id")?, (builtin.id().0,)).into_pyobject(py)
            }
            Origin::Sheet(text) => {
                (class.getattr("from_sheet")?, (PyBytes::new(py, text),)).into_pyobject(py)
            }
        };
        Ok(reduced?.into_any())
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.part_ids() == other.part_ids()
    }

    fn __hash__(&self) -> u32 {
        self.model.id().0
    }

    fn __repr__(&self) -> String {
        format!("<squeeze.Model {} {}>", self.name().unwrap_or("sheet"), self.model.id())
    }
}

/// A `Model`, or the name of a built-in one.
pub struct GivenModel(pub squeeze::Model);

impl FromPyObject<'_, '_> for GivenModel {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(model) = object.cast::<Model>() {
            return Ok(Self(model.get().model.clone()));
        }
        match object.extract::<&str>() {
            Ok(name) if !name.contains('\n') => {
                squeeze::Model::builtin(name).map(Self).map_err(raise)
            }
            _ => Err(PyTypeError::new_err(
                "a model is a squeeze.Model or the name of a built-in one; see Model.from_sheet",
            )),
        }
    }
}

/// Any number of `Model`s, or just one.
#[derive(Default)]
pub struct Models(pub Vec<Py<Model>>);

impl FromPyObject<'_, '_> for Models {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(model) = object.extract() {
            return Ok(Self(vec![model]));
        }
        if object.is_none() { Ok(Self::default()) } else { Ok(Self(object.extract::<All<_>>()?.0)) }
    }
}
