//! What `squeeze.ArchiveWriter` writes with, and `repack`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{mem, process};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use squeeze::Error;
use squeeze::archive::{ArchiveWriter, Attributes, Kind, Time, WriteOptions};
use squeeze::files::{self, ArchiveFile, Bundle, Cause, Existing, Notice};

use crate::arguments::{Data, Name};
use crate::error::{about, from_io, of_files};
use crate::options::{Packing, WhenTaken, Writing};
use crate::signals;
use crate::streams::Input;

/// The mode, seconds and nanoseconds.
#[derive(FromPyObject)]
struct Stat(u32, i64, u32);

impl From<Stat> for Attributes {
    fn from(Stat(mode, seconds, nanoseconds): Stat) -> Self {
        Self::new(mode, Time::new(seconds, nanoseconds))
    }
}

/// The writer hashes a long member before it tells its watcher of anything.
struct Stoppable<R>(R);

impl<R: Read> Read for Stoppable<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        signals::check()?;
        self.0.read(buffer)
    }
}

/// `mode` is Python's, or `t` for a temporary file that is there and is the caller's.
fn open(path: &Path, mode: char, options: WriteOptions) -> files::Result<ArchiveFile> {
    match mode {
        't' => ArchiveFile::create_in(
            path,
            File::options().read(true).write(true).open(path)?,
            options,
        ),
        'a' => ArchiveFile::append_or_create(path, options),
        'w' => ArchiveFile::create(path, Existing::Replace, options),
        _ => ArchiveFile::create(path, Existing::Refuse, options),
    }
}

/// The texts of the warnings, and the folders that were imported.
type Heard = (Vec<String>, Vec<Vec<u8>>);

#[pyclass(module = "squeeze._native")]
pub struct Packer {
    open: Option<Box<ArchiveFile>>,
    path: PathBuf,
    subject: String,
    process: u32,
}

fn closed() -> PyErr {
    PyValueError::new_err("the archive is closed, or was given up after a failure")
}

impl Packer {
    /// `source` is what messages call the member's content.
    fn add_with<T: Send>(
        &mut self,
        py: Python<'_>,
        source: &str,
        add: impl FnOnce(&mut ArchiveWriter<File>) -> squeeze::Result<T> + Send,
    ) -> PyResult<()> {
        let writer = self.open.as_mut().ok_or_else(closed)?.writer();
        py.detach(|| add(writer)).map(drop).map_err(|cause| match cause {
            Error::Read(_) => about(source, cause),
            _ => about(&self.subject, cause),
        })
    }

    /// If `pack` fails after it has packed something, the whole archive is given up, so that a part
    /// of its input cannot pass for all of it.
    fn pack_with(
        &mut self,
        py: Python<'_>,
        options: Packing,
        pack: impl FnOnce(&mut files::Packer<'_, File>) -> files::Result<()> + Send,
    ) -> PyResult<Heard> {
        let writer = self.open.as_mut().ok_or_else(closed)?.writer();
        let (mut heard, mut has_changed) = (Heard::default(), false);
        let notify = |notice: Notice<'_>| {
            match notice {
                Notice::Failed(error) => return Err(error),
                Notice::Warning(warning) => match warning.cause {
                    // `write` does these without a word too.
                    Cause::Shortened | Cause::IsArchive => {}
                    Cause::LinkToFolder | Cause::DisplacesFolder(Kind::Link) => {
                        heard.0.push(format!(
                            "{warning}; `write_tree` follows links with `dereference`"
                        ));
                    }
                    _ => heard.0.push(warning.to_string()),
                },
                Notice::Imported(_, folder) => {
                    heard.1.push(folder.into());
                    has_changed = true;
                }
                Notice::Kept(..) => {}
                _ => has_changed = true,
            }
            Ok(signals::check()?)
        };
        let packed = py.detach(|| {
            let file = writer.get_ref().try_clone()?;
            pack(
                &mut files::Packer::new(writer, &options.0, notify)
                    .writing_to(&self.path, &file)?,
            )
        });
        if packed.is_err() && has_changed {
            self.open = None;
        }
        packed.map(|()| heard).map_err(|error| of_files(&self.subject, error))
    }
}

impl Drop for Packer {
    fn drop(&mut self) {
        // The temporary file and the lock are the parent's.
        if self.process != process::id() {
            mem::forget(self.open.take());
        }
    }
}

#[pymethods]
impl Packer {
    #[new]
    fn new(
        py: Python<'_>,
        path: Name,
        mode: char,
        options: Writing,
        subject: String,
    ) -> PyResult<Self> {
        let (path, options) = (path.0, options.0);
        let opened = py.detach(|| open(&path, mode, options));
        let open = Some(Box::new(opened.map_err(|error| of_own(&subject, error))?));
        Ok(Self { open, path, subject, process: process::id() })
    }

    /// The descriptor of the file that is being written.
    #[cfg(unix)]
    fn fileno(&self) -> PyResult<i32> {
        use std::os::fd::AsRawFd;
        Ok(self.open.as_ref().ok_or_else(closed)?.file().as_raw_fd())
    }

    fn add(&mut self, py: Python<'_>, name: Data, stat: Stat, content: Data) -> PyResult<()> {
        let content = Stoppable(&content.0[..]);
        self.add_with(py, "", |writer| writer.add_from(name.0, stat.into(), content))
    }

    fn add_file(&mut self, py: Python<'_>, name: Data, stat: Stat, path: Name) -> PyResult<()> {
        let source = path.0.to_string_lossy();
        let file = py.detach(|| File::open(&path.0)).map_err(|cause| from_io(&source, cause))?;
        self.add_with(py, &source, |writer| writer.add_from(name.0, stat.into(), Stoppable(file)))
    }

    fn add_folder(&mut self, py: Python<'_>, name: Data, stat: Stat) -> PyResult<()> {
        self.add_with(py, "", |writer| writer.add_folder(name.0, stat.into()))
    }

    fn add_tree(
        &mut self,
        py: Python<'_>,
        path: Name,
        sync: bool,
        options: Packing,
    ) -> PyResult<Heard> {
        self.pack_with(py, options, |packer| {
            packer.check_path(&path.0)?;
            if sync { packer.sync_path(&path.0) } else { packer.add_path(&path.0) }
        })
    }

    /// With `read`, which is like a binary file's, `path` is only for messages.
    fn add_bundle(
        &mut self,
        py: Python<'_>,
        path: Name,
        read: Option<Py<PyAny>>,
        options: Packing,
    ) -> PyResult<Heard> {
        self.pack_with(py, options, |packer| {
            packer.add_bundle(match read {
                Some(read) => Bundle::from_reader(&path.0, Input(read)),
                None => Bundle::open(&path.0)?,
            })
        })
    }

    fn add_releases(
        &mut self,
        py: Python<'_>,
        paths: Vec<Name>,
        existing: WhenTaken,
        options: Packing,
    ) -> PyResult<Heard> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.0).collect();
        self.pack_with(py, options, |packer| packer.import(&paths, existing.0))
    }

    fn remove(&mut self, py: Python<'_>, name: Data) -> PyResult<u64> {
        let writer = self.open.as_mut().ok_or_else(closed)?.writer();
        py.detach(|| writer.remove(name.0)).map_err(|cause| about(&self.subject, cause))
    }

    fn remove_original(&mut self, py: Python<'_>, name: Data) -> PyResult<bool> {
        let writer = self.open.as_mut().ok_or_else(closed)?.writer();
        py.detach(|| writer.remove_original(name.0)).map_err(|cause| about(&self.subject, cause))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let file = *self.open.take().ok_or_else(closed)?;
        let finished = py.detach(|| file.commit_synced()).map(drop);
        finished.map_err(|error| of_own(&self.subject, error))
    }

    fn abandon(&mut self) {
        self.open = None;
    }
}

/// For an error about the archive itself, which goes by the name that the user gave it.
fn of_own(subject: &str, mut error: files::Error) -> PyErr {
    error.path = None;
    of_files(subject, error)
}

/// Returns the file's old and new size.
#[pyfunction]
pub fn repack(py: Python<'_>, path: Name, options: Writing) -> PyResult<(u64, u64)> {
    let sizes = py.detach(|| files::repack(&path.0, options.0)).map_err(|it| of_files("", it))?;
    Ok((sizes.old_bytes, sizes.new_bytes))
}
