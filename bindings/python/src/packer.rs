//! What `squeeze.ArchiveWriter` writes with.

use std::fs::File;
use std::io::{self, Read};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use squeeze::archive::{ArchiveWriter, Attributes, Sheet, Time, WriteOptions};
use squeeze::{Error, Result};

use crate::arguments::{Data, Level, Name, Threads};
use crate::error::{about, from_io};
use crate::model::Model;
use crate::signals;

/// The mode, seconds and nanoseconds.
#[derive(FromPyObject)]
struct Stat(u32, i64, u32);

impl From<Stat> for Attributes {
    fn from(Stat(mode, seconds, nanoseconds): Stat) -> Self {
        Self::new(mode, Time::new(seconds, nanoseconds))
    }
}

/// The writer hashes a long member before it tells its watcher of anything.
struct Interruptible<R>(R);

impl<R: Read> Read for Interruptible<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        signals::check()?;
        self.0.read(buffer)
    }
}

#[pyclass(module = "squeeze._native")]
pub struct Packer {
    writer: Option<ArchiveWriter<File>>,
    subject: String,
}

fn finished() -> PyErr {
    PyValueError::new_err("the archive is closed")
}

impl Packer {
    fn with_writer(
        &mut self,
        py: Python<'_>,
        source: &str,
        add: impl FnOnce(&mut ArchiveWriter<File>) -> Result<()> + Send,
    ) -> PyResult<()> {
        let writer = self.writer.as_mut().ok_or_else(finished)?;
        py.detach(|| add(writer)).map_err(|cause| match cause {
            Error::Read(_) => about(source, cause),
            _ => about(&self.subject, cause),
        })
    }
}

#[pymethods]
impl Packer {
    /// The file must exist.
    #[new]
    fn new(
        py: Python<'_>,
        path: Name,
        appends: bool,
        level: Level,
        sheet: Option<Py<Model>>,
        threads: Option<Threads>,
        subject: String,
    ) -> PyResult<Self> {
        let writer = py.detach(|| {
            let mut options = WriteOptions::default();
            (options.level, options.threads) = (level.0, Threads::or_all(threads));
            options.sheet =
                sheet.as_ref().map(|it| Sheet::new(it.get().sheet_text())).transpose()?;
            options.watcher = signals::watcher();
            if appends {
                return ArchiveWriter::append_to(&path.0, options);
            }
            let file = File::options().write(true).open(&path.0).map_err(Error::Write)?;
            ArchiveWriter::new(file, options)
        });
        Ok(Self { writer: Some(writer.map_err(|cause| about(&subject, cause))?), subject })
    }

    fn add(&mut self, py: Python<'_>, name: &[u8], stat: Stat, content: Data) -> PyResult<()> {
        let content = Interruptible(&*content.0);
        self.with_writer(py, "", |writer| writer.add_from(name, stat.into(), content).map(drop))
    }

    fn add_file(&mut self, py: Python<'_>, name: &[u8], stat: Stat, path: Name) -> PyResult<()> {
        let source = path.0.to_string_lossy();
        let file = py.detach(|| File::open(&path.0)).map_err(|cause| from_io(&source, cause))?;
        let content = Interruptible(file);
        self.with_writer(py, &source, |writer| {
            writer.add_from(name, stat.into(), content).map(drop)
        })
    }

    fn add_folder(&mut self, py: Python<'_>, name: &[u8], stat: Stat) -> PyResult<()> {
        self.with_writer(py, "", |writer| writer.add_folder(name, stat.into()))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let writer = self.writer.take().ok_or_else(finished)?;
        py.detach(|| writer.finish().map(drop)).map_err(|cause| about(&self.subject, cause))
    }

    fn abandon(&mut self) {
        self.writer = None;
    }
}
