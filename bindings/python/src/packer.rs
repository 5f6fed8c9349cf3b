//! What `squeeze.ArchiveWriter` writes with.

use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use squeeze::archive::{ArchiveWriter, Attributes, Sheet, Time, Watcher, WriteOptions};
use squeeze::{Error, Result};

use crate::arguments::{Data, Level, Name, Threads};
use crate::error::{about, from_io, raise};
use crate::model::Model;
use crate::signals::interrupted;
use crate::stoppable::aside;

/// Above it, a block takes seconds, and so each call is worth a thread that can be left to itself.
const LAST_QUICK_LEVEL: u8 = 6;

/// The mode, seconds and nanoseconds.
#[derive(FromPyObject)]
struct Stat(u32, i64, u32);

impl From<Stat> for Attributes {
    fn from(Stat(mode, seconds, nanoseconds): Stat) -> Self {
        Self::new(mode, Time::new(seconds, nanoseconds))
    }
}

/// Whether the caller has stopped waiting for the work.
#[derive(Clone, Default)]
struct Abandoned(Arc<AtomicBool>);

impl Abandoned {
    fn should_stop(&self) -> bool {
        self.0.load(Relaxed) || interrupted()
    }
}

/// The writer hashes a long member before it tells its watcher of anything.
struct Stoppable<R>(R, Abandoned);

impl<R: Read> Read for Stoppable<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.should_stop() { Err(Error::Cancelled.into()) } else { self.0.read(buffer) }
    }
}

type Writer = Box<ArchiveWriter<File>>;

#[pyclass(module = "squeeze._native")]
pub struct Packer {
    writer: Option<Writer>,
    is_quick: bool,
    abandoned: Abandoned,
    subject: String,
}

impl Packer {
    fn hand_over<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(Writer) -> T + Send + 'static,
    ) -> PyResult<T> {
        let closed = || PyValueError::new_err("the archive is closed, or was interrupted");
        let writer = self.writer.take().ok_or_else(closed)?;
        let work = move || work(writer);
        let done = py.detach(|| if self.is_quick { Ok(work()) } else { aside(work, &interrupted) });
        done.inspect_err(|_| self.abandoned.0.store(true, Relaxed)).map_err(raise)
    }

    /// `source` is what messages call the member's content.
    fn add_with<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        source: &str,
        add: impl FnOnce(&mut Writer) -> Result<T> + Send + 'static,
    ) -> PyResult<()> {
        let (added, writer) = self.hand_over(py, |mut writer| (add(&mut writer), writer))?;
        self.writer = Some(writer);
        added.map(drop).map_err(|cause| match cause {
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
        let abandoned = Abandoned::default();
        let writer = py.detach(|| {
            let mut options = WriteOptions::default();
            (options.level, options.threads) = (level.0, Threads::or_all(threads));
            options.sheet =
                sheet.as_ref().map(|it| Sheet::new(it.get().sheet_text())).transpose()?;
            let abandoned = abandoned.clone();
            options.watcher = Watcher::new(move |_| match abandoned.should_stop() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            });
            if appends {
                return ArchiveWriter::append_to(&path.0, options);
            }
            let file = File::options().write(true).open(&path.0).map_err(Error::Write)?;
            ArchiveWriter::new(file, options)
        });
        let writer = Some(writer.map_err(|cause| about(&subject, cause))?.into());
        Ok(Self { writer, is_quick: level.0.get() <= LAST_QUICK_LEVEL, abandoned, subject })
    }

    fn add(&mut self, py: Python<'_>, name: Data, stat: Stat, content: Data) -> PyResult<()> {
        let content = Stoppable(io::Cursor::new(content.0), self.abandoned.clone());
        self.add_with(py, "", |writer| writer.add_from(name.0, stat.into(), content))
    }

    fn add_file(&mut self, py: Python<'_>, name: Data, stat: Stat, path: Name) -> PyResult<()> {
        let source = path.0.to_string_lossy();
        let file = py.detach(|| File::open(&path.0)).map_err(|cause| from_io(&source, cause))?;
        let content = Stoppable(file, self.abandoned.clone());
        self.add_with(py, &source, |writer| writer.add_from(name.0, stat.into(), content))
    }

    fn add_folder(&mut self, py: Python<'_>, name: Data, stat: Stat) -> PyResult<()> {
        self.add_with(py, "", |writer| writer.add_folder(name.0, stat.into()))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let finished = self.hand_over(py, |writer| writer.finish().map(drop))?;
        finished.map_err(|cause| about(&self.subject, cause))
    }

    fn abandon(&mut self) {
        self.writer = None;
    }
}
