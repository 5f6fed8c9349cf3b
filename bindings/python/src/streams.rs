//! What `squeeze.open` reads and writes frames with.

use std::io::{self, BufRead, Read, Write};
use std::mem;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use squeeze::{BuiltinModel, Compressor, Reader, Writer};

use crate::arguments::{Data, Level, Limit, Name};
use crate::callbacks;
use crate::context::{Decoding, Encoding};
use crate::error::from_io;
use crate::model::{GivenModel, Models};
use crate::signals;

/// Copies what a Python call has read, and returns its length.
pub fn fill(buffer: &mut [u8], read: &Bound<'_, PyAny>) -> PyResult<usize> {
    let Some(Data(bytes)) = read.extract()? else {
        return Err(PyBlockingIOError::new_err("the file is non-blocking, and has no data yet"));
    };
    let too_long = || PyOSError::new_err("the file's read() gave more than was asked for");
    buffer.get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(&bytes);
    Ok(bytes.len())
}

/// A function like a binary file's `read`.
pub struct Input(pub Py<PyAny>);

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(callbacks::call(&self.0, (buffer.len(),), |read| fill(buffer, read))?)
    }
}

/// Up to `size` bytes, from one block.
pub fn read_some<'py>(
    py: Python<'py>,
    reader: &mut (impl BufRead + Send),
    size: usize,
) -> io::Result<Bound<'py, PyBytes>> {
    let block = py.detach(|| reader.fill_buf())?;
    let bytes = PyBytes::new(py, &block[..size.min(block.len())]);
    reader.consume(bytes.as_bytes().len());
    Ok(bytes)
}

#[pyclass(module = "squeeze._native")]
pub struct FrameReader {
    /// The lock is never taken: it only makes the class `Sync`.
    reader: Mutex<Reader<Input>>,
    subject: String,
}

#[pymethods]
impl FrameReader {
    #[new]
    fn new(read: Py<PyAny>, models: Models, max_size: Option<Limit>, subject: String) -> Self {
        let decoding = Decoding::new(models, max_size);
        let decompressor = decoding.decompressor().with_limit(decoding.limit);
        let reader = Reader::new(decompressor.with_watcher(signals::watcher()), Input(read));
        Self { reader: Mutex::new(reader), subject }
    }

    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let reader = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner);
        read_some(py, reader, size).map_err(|cause| from_io(&self.subject, cause))
    }
}

/// Each method returns the frame's next bytes.
#[pyclass(module = "squeeze._native")]
pub struct FrameWriter {
    encoding: Encoding,
    name: Option<PathBuf>,
    /// Gathered until it is enough to choose the model by.
    text: Vec<u8>,
    writer: Option<Box<Writer<Vec<u8>>>>,
}

impl FrameWriter {
    fn advance(
        &mut self,
        py: Python<'_>,
        then: fn(&mut Writer<Vec<u8>>) -> io::Result<()>,
    ) -> PyResult<Vec<u8>> {
        let bytes = py.detach(|| {
            let writer = self.writer.get_or_insert_with(|| {
                let mut compressor = Compressor::default().with_watcher(signals::watcher());
                self.encoding.prepare(&mut compressor, self.name.as_deref(), &self.text);
                Box::new(Writer::new(compressor, Vec::new()))
            });
            writer.write_all(&self.text)?;
            self.text.clear();
            then(writer).map(|()| mem::take(writer.get_mut()))
        });
        bytes.map_err(|cause| from_io("", cause))
    }
}

#[pymethods]
impl FrameWriter {
    #[new]
    fn new(level: Level, model: Option<GivenModel>, name: Option<Name>) -> Self {
        let (encoding, name) = (Encoding::new(level, model), name.map(|name| name.0));
        Self { encoding, name, text: Vec::new(), writer: None }
    }

    fn write(&mut self, py: Python<'_>, text: Data) -> PyResult<Vec<u8>> {
        self.text.extend_from_slice(&text.0);
        if self.text.len() < BuiltinModel::SAMPLE_BYTES {
            return Ok(Vec::new());
        }
        self.advance(py, |_| Ok(()))
    }

    fn flush(&mut self, py: Python<'_>) -> PyResult<Vec<u8>> {
        if self.writer.is_none() && self.text.is_empty() {
            return Ok(Vec::new());
        }
        self.advance(py, Write::flush)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.advance(py, Writer::try_finish)
    }
}
