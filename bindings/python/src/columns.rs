//! Compresses and decompresses Arrow's columns, which `squeeze.arrow` takes apart and puts together.

use std::path::Path;
use std::{io, slice};

use pyo3::buffer::PyUntypedBuffer;
use pyo3::prelude::*;

use crate::arguments::{Level, Limit, Threads};
use crate::batch::{Batch, Part};
use crate::context::{Context, Decoding, Encoding};
use crate::error::Error;
use crate::model::{GivenModel, Models};

/// A `pyarrow.Buffer`, in place.
struct Buffer(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(&object)?;
        if buffer.is_c_contiguous() { Ok(Self(buffer)) } else { Err(malformed()) }
    }
}

impl Buffer {
    #[expect(unsafe_code, reason = "a column may fill half of the memory, and so cannot be copied")]
    fn bytes(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: the buffer is contiguous, and its owner keeps that many bytes in place until
            // it is released, when `self` is dropped. Arrow forbids changing an array's buffers.
            len => unsafe { slice::from_raw_parts(self.0.buf_ptr().cast(), len) },
        }
    }
}

/// A stretch of a `large_binary` column: a byte a row that is 0 for null, the offsets, and the data.
#[derive(FromPyObject)]
pub struct Chunk(Buffer, Buffer, Buffer);

fn malformed() -> PyErr {
    Error::new_err("the column is malformed: its offsets do not fit its data")
}

fn rows(chunks: &[Chunk]) -> PyResult<Vec<Option<&[u8]>>> {
    let mut rows = Vec::new();
    for Chunk(valid, offsets, data) in chunks {
        let (offsets, _) = offsets.bytes().as_chunks();
        let offset = |row: usize| usize::try_from(i64::from_ne_bytes(*offsets.get(row)?)).ok();
        let value = |row| data.bytes().get(offset(row)?..offset(row + 1)?);
        for (row, &valid) in valid.bytes().iter().enumerate() {
            rows.push(if valid == 0 { None } else { Some(value(row).ok_or_else(malformed)?) });
        }
    }
    Ok(rows)
}

/// Memory for `pyarrow.foreign_buffer`.
#[pyclass(module = "squeeze._native", frozen)]
pub struct Memory(Vec<u8>);

#[pymethods]
impl Memory {
    #[getter]
    fn address(&self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.len()
    }
}

/// The offsets and the data of the outputs, of which a null's is empty. They are likely to be at
/// most `growth` times the inputs.
fn convert_rows(
    rows: &[Option<&[u8]>],
    growth: f64,
    threads: Option<Threads>,
    convert: impl Fn(&mut Context, usize, &[u8]) -> squeeze::Result<()> + Sync,
) -> PyResult<(Memory, Memory)> {
    let lengths = rows.iter().map(|row| row.map_or(0, <[u8]>::len));
    let batch = Batch::new("row", lengths.clone(), |context, row| {
        rows[row].map_or(Ok(()), |input| convert(context, row, input))
    });
    let (mut offsets, mut data) = (0i64.to_ne_bytes().to_vec(), Vec::new());
    // The allocator can give one large request the memory of the call before, but not a growing one.
    _ = data.try_reserve_exact((growth * lengths.sum::<usize>() as f64) as usize);
    batch.run(threads, |parts| {
        for Part { bytes, ends } in parts {
            offsets.extend(ends.iter().flat_map(|end| ((data.len() + end) as i64).to_ne_bytes()));
            data.try_reserve(bytes.len()).map_err(io::Error::from)?;
            data.extend_from_slice(bytes);
        }
        Ok(true)
    })?;
    data.shrink_to(2 * data.len());
    Ok((Memory(offsets), Memory(data)))
}

#[pyfunction]
pub fn compress_column(
    py: Python<'_>,
    column: Vec<Chunk>,
    level: Level,
    model: Option<GivenModel>,
    names: Vec<Chunk>,
    threads: Option<Threads>,
) -> PyResult<(Memory, Memory)> {
    let encoding = Encoding::new(level, model);
    py.detach(|| {
        let names = rows(&names)?;
        convert_rows(&rows(&column)?, 0.25, threads, |context, row, text| {
            let name = names.get(row).copied().flatten().map(String::from_utf8_lossy);
            context.compress(&encoding, name.as_deref().map(Path::new), text)
        })
    })
}

#[pyfunction]
pub fn decompress_column(
    py: Python<'_>,
    column: Vec<Chunk>,
    models: Models,
    max_size: Option<Limit>,
    threads: Option<Threads>,
) -> PyResult<(Memory, Memory)> {
    let decoding = Decoding::new(models, max_size);
    py.detach(|| {
        convert_rows(&rows(&column)?, 7.0, threads, |context, _, frames| {
            context.decompress(&decoding, frames)
        })
    })
}
