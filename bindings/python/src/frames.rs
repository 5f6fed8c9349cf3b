//! `compress` and `decompress`, for one item or many.

use std::time::Instant;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::arguments::{All, Data, Level, Limit, Name, Threads};
use crate::batch::{Batch, Part};
use crate::callbacks;
use crate::context::{Context, Decoding, Encoding};
use crate::error::{Error, raise};
use crate::model::{GivenModel, Models};
use crate::signals;

/// From here on, an object's memory may not be had, and the way that reports this costs little.
const LARGE_BYTES: usize = 1 << 20;

pub fn new_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    if bytes.len() < LARGE_BYTES {
        return Ok(PyBytes::new(py, bytes));
    }
    PyBytes::new_with(py, bytes.len(), |room| {
        py.detach(|| room.copy_from_slice(bytes));
        Ok(())
    })
}

fn convert_one(
    py: Python<'_>,
    convert: impl FnOnce(&mut Context) -> squeeze::Result<()> + Send,
) -> PyResult<Bound<'_, PyBytes>> {
    let mut context = Context::take(signals::watcher());
    let converted = py.detach(|| convert(&mut context)).map_err(raise);
    let output = converted.and_then(|()| new_bytes(py, &context.output));
    context.give_back();
    output
}

fn convert_many<'py>(
    py: Python<'py>,
    inputs: &[Data],
    threads: Option<Threads>,
    convert: impl Fn(&mut Context, usize) -> squeeze::Result<()> + Sync,
) -> PyResult<Bound<'py, PyList>> {
    let batch = Batch::new("item", inputs.iter().map(|input| input.0.len()), convert);
    let list = PyList::empty(py).unbind();
    let append = |py: Python<'_>, parts: &[Part]| {
        let mut outputs = parts.iter().flat_map(Part::outputs);
        outputs.try_for_each(|output| list.bind(py).append(new_bytes(py, output)?))
    };
    let mut not_before = Instant::now();
    let take = |parts: &[Part]| {
        let asked = Instant::now();
        if asked < not_before {
            return Ok(false);
        }
        callbacks::attach(|py| {
            // Where other threads keep the GIL busy, a twentieth of the time goes to waiting for it.
            not_before = asked + 20 * asked.elapsed();
            append(py, parts).map(|()| true)
        })
    };
    append(py, &py.detach(|| batch.run(threads, take))?)?;
    Ok(list.into_bound(py))
}

/// Compresses any buffer into one frame. Unless a model is given, a built-in one is chosen by the
/// file's name, or else by the content.
#[pyfunction]
#[pyo3(signature = (data, level=Level::default(), model=None, name=None))]
#[pyo3(text_signature = "(data, level=3, model=None, name=None)")]
pub fn compress(
    py: Python<'_>,
    data: Data,
    level: Level,
    model: Option<GivenModel>,
    name: Option<Name>,
) -> PyResult<Bound<'_, PyBytes>> {
    let (encoding, name) = (Encoding::new(level, model), name.as_ref().map(|name| &*name.0));
    convert_one(py, |context| context.compress(&encoding, name, &data.0))
}

/// The text of one or more frames. Built-in models need not be among `models`. A text of more than
/// `max_size` bytes is refused before it is made.
#[pyfunction]
#[pyo3(signature = (frame, models=Models::default(), max_size=None))]
#[pyo3(text_signature = "(frame, models=(), max_size=None)")]
pub fn decompress(
    py: Python<'_>,
    frame: Data,
    models: Models,
    max_size: Option<Limit>,
) -> PyResult<Bound<'_, PyBytes>> {
    let decoding = Decoding::new(models, max_size);
    convert_one(py, |context| context.decompress(&decoding, &frame.0))
}

/// The list of what `compress` gives for each item, made on all cores. `names` has one for each.
#[pyfunction]
#[pyo3(signature = (items, level=Level::default(), model=None, names=None, *, threads=None))]
#[pyo3(text_signature = "(items, level=3, model=None, names=None, *, threads=None)")]
pub fn compress_many(
    py: Python<'_>,
    items: All<Data>,
    level: Level,
    model: Option<GivenModel>,
    names: Option<All<Option<Name>>>,
    threads: Option<Threads>,
) -> PyResult<Bound<'_, PyList>> {
    let (encoding, items, names) = (Encoding::new(level, model), items.0, names.map(|all| all.0));
    if let Some(count) = names.as_ref().map(Vec::len).filter(|&count| count != items.len()) {
        return Err(Error::new_err(format!("there are {count} names for {} items", items.len())));
    }
    convert_many(py, &items, threads, |context, item| {
        let name = names.as_ref().and_then(|names| Some(&*names[item].as_ref()?.0));
        context.compress(&encoding, name, &items[item].0)
    })
}

/// The list of what `decompress` gives for each frame, made on all cores.
#[pyfunction]
#[pyo3(signature = (frames, models=Models::default(), max_size=None, *, threads=None))]
#[pyo3(text_signature = "(frames, models=(), max_size=None, *, threads=None)")]
pub fn decompress_many(
    py: Python<'_>,
    frames: All<Data>,
    models: Models,
    max_size: Option<Limit>,
    threads: Option<Threads>,
) -> PyResult<Bound<'_, PyList>> {
    let decoding = Decoding::new(models, max_size);
    convert_many(py, &frames.0, threads, |context, item| {
        context.decompress(&decoding, &frames.0[item].0)
    })
}
