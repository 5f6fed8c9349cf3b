//! Python's values as the library's.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView, PyString};

use crate::error::Error;

type Object<'a, 'py> = Borrowed<'a, 'py, PyAny>;

/// Any buffer. All but `bytes` are copied, since another thread may change them during the work.
pub struct Data(pub PyBackedBytes);

impl FromPyObject<'_, '_> for Data {
    type Error = PyErr;

    fn extract(object: Object<'_, '_>) -> PyResult<Self> {
        if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(Self(bytes.to_owned().into()));
        }
        let copy = PyMemoryView::from(&object)?.call_method0(intern!(object.py(), "tobytes"))?;
        Ok(Self(copy.cast_into::<PyBytes>()?.into()))
    }
}

/// A path: `str`, `bytes` or `PathLike`.
pub struct Name(pub PathBuf);

impl FromPyObject<'_, '_> for Name {
    type Error = PyErr;

    fn extract(object: Object<'_, '_>) -> PyResult<Self> {
        let decoded = || object.py().import("os")?.call_method1("fsdecode", (object,))?.extract();
        object.extract().or_else(|_| decoded()).map(Self)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Level(pub squeeze::Level);

impl FromPyObject<'_, '_> for Level {
    type Error = PyErr;

    fn extract(object: Object<'_, '_>) -> PyResult<Self> {
        if let Ok(name) = object.cast::<PyString>() {
            return match name.to_str()? {
                "ultra" => Ok(Self(squeeze::Level::ULTRA)),
                other => Err(PyTypeError::new_err(format!(
                    r#"level {other:?} is not a number from 1 to 9, or "ultra""#
                ))),
            };
        }
        let Some(number): Option<i128> = object.extract()? else { return Ok(Self::default()) };
        let level = number.try_into().ok().and_then(|number| squeeze::Level::new(number).ok());
        level.map(Self).ok_or_else(|| Error::new_err(format!("level {number} is not from 1 to 9")))
    }
}

/// A `max_size`.
#[derive(Clone, Copy)]
pub struct Limit(pub u64);

impl Limit {
    pub fn bytes(limit: Option<Self>) -> u64 {
        limit.map_or(u64::MAX, |limit| limit.0)
    }
}

impl FromPyObject<'_, '_> for Limit {
    type Error = PyErr;

    fn extract(object: Object<'_, '_>) -> PyResult<Self> {
        match object.extract::<i128>()? {
            ..0 => Err(Error::new_err("max_size is negative; None sets no limit")),
            bytes => Ok(Self(bytes.try_into().unwrap_or(u64::MAX))),
        }
    }
}

pub fn byte_count(argument: &str, bytes: i128) -> PyResult<usize> {
    match bytes {
        ..0 => Err(Error::new_err(format!("{argument} is negative"))),
        _ => Ok(bytes.try_into().unwrap_or(usize::MAX)),
    }
}

#[derive(Clone, Copy)]
pub struct Threads(NonZeroUsize);

impl Threads {
    pub fn or_all(threads: Option<Self>) -> NonZeroUsize {
        let all = || thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        threads.map_or_else(all, |threads| threads.0)
    }
}

impl FromPyObject<'_, '_> for Threads {
    type Error = PyErr;

    fn extract(object: Object<'_, '_>) -> PyResult<Self> {
        let count = usize::try_from(object.extract::<i64>()?).ok().and_then(NonZeroUsize::new);
        count.map(Self).ok_or_else(|| Error::new_err("threads is below 1; None takes all cores"))
    }
}

/// The items of any iterable but a string, which is never meant.
pub struct All<T>(pub Vec<T>);

impl<'py, T: FromPyObjectOwned<'py>> FromPyObject<'_, 'py> for All<T> {
    type Error = PyErr;

    fn extract(object: Object<'_, 'py>) -> PyResult<Self> {
        if object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err("expected an iterable of items, and not one string"));
        }
        let items = object.try_iter()?.map(|item| item?.extract().map_err(Into::into));
        items.collect::<PyResult<_>>().map(Self)
    }
}
