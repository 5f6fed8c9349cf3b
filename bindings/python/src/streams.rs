//! What `squeeze.open` reads and writes frames with.

use std::io::{self, BufRead, Read, Write};
use std::mem;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use squeeze::{BuiltinModel, Compressor, Reader, Writer};

use crate::arguments::{Data, GivenModel, Level, Limit, Models, Name};
use crate::context::{Decoding, Encoding};
use crate::error::from_io;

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
struct Input(Py<PyAny>);

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(Python::attach(|py| fill(buffer, &self.0.bind(py).call1((buffer.len(),))?))?)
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
    /// The reader repeats only the message of its failure.
    failure: Option<PyErr>,
}

#[pymethods]
impl FrameReader {
    #[new]
    fn new(read: Py<PyAny>, models: Models, max_size: Option<Limit>, subject: String) -> Self {
        let decoding = Decoding::new(models, max_size);
        let reader = Reader::new(decoding.decompressor().with_limit(decoding.limit), Input(read));
        Self { reader: Mutex::new(reader), subject, failure: None }
    }

    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let reader = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner);
        read_some(py, reader, size).map_err(|cause| {
            let may_go_on = cause.kind() == io::ErrorKind::WouldBlock;
            let failure = self.failure.take().unwrap_or_else(|| from_io(&self.subject, cause));
            self.failure = (!may_go_on).then(|| failure.clone_ref(py));
            failure
        })
    }
}

/// Each method returns the frame's next bytes.
#[pyclass(module = "squeeze._native")]
pub struct FrameWriter {
    encoding: Encoding,
    name: Option<PathBuf>,
    /// The text so far, while that is too short to choose the model by.
    start: Vec<u8>,
    writer: Option<Writer<Vec<u8>>>,
}

impl FrameWriter {
    fn advance<'py>(
        &mut self,
        py: Python<'py>,
        step: impl FnOnce(&mut Writer<Vec<u8>>) -> io::Result<()> + Send,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = py.detach(|| {
            let writer = self.writer.get_or_insert_with(|| {
                let mut compressor = Compressor::words();
                self.encoding.prepare(&mut compressor, self.name.as_deref(), &self.start);
                Writer::new(compressor, Vec::new())
            });
            writer.write_all(&mem::take(&mut self.start))?;
            step(writer).map(|()| mem::take(writer.get_mut()))
        })?;
        Ok(PyBytes::new(py, &bytes))
    }
}

#[pymethods]
impl FrameWriter {
    #[new]
    fn new(level: Level, model: Option<GivenModel>, name: Option<Name>) -> Self {
        let (encoding, name) = (Encoding::new(level, model), name.map(|name| name.0));
        Self { encoding, name, start: Vec::new(), writer: None }
    }

    fn write<'py>(&mut self, py: Python<'py>, text: Data) -> PyResult<Bound<'py, PyBytes>> {
        if self.writer.is_some() {
            return self.advance(py, |writer| writer.write_all(&text.0));
        }
        self.start.extend_from_slice(&text.0);
        if self.start.len() < BuiltinModel::SAMPLE_BYTES {
            return Ok(PyBytes::new(py, &[]));
        }
        self.advance(py, |_| Ok(()))
    }

    fn flush<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        if self.writer.is_none() && self.start.is_empty() {
            return Ok(PyBytes::new(py, &[]));
        }
        self.advance(py, Write::flush)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.advance(py, Writer::try_finish)
    }
}
