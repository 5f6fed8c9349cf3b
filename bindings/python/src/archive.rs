//! What `squeeze.Archive` reads with. Names are bytes here.
//!
//! Even a look-up is made detached: a thread that holds a lock of the cache may be waiting for the
//! GIL, to read from a file object.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use squeeze::archive::{self, Kind, Member, Query, QueryOptions, ReadAt};
use squeeze::{Error, Result};

use crate::arguments::{Data, Limit, Name, Threads, byte_count};
use crate::error::{about, from_io, raise};
use crate::frames::new_bytes;
use crate::streams::{fill, read_some};
use crate::{callbacks, signals};

/// A function that reads some bytes at a position, and how many there are in all.
#[derive(FromPyObject)]
struct Remote(Py<PyAny>, u64);

impl ReadAt for Remote {
    fn read_exact_at(&self, mut buffer: &mut [u8], mut position: u64) -> io::Result<()> {
        while !buffer.is_empty() {
            let arguments = (buffer.len(), position);
            let len = callbacks::call(&self.0, arguments, |read| fill(buffer, read))?;
            if len == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            (buffer, position) = (&mut buffer[len..], position + len as u64);
        }
        Ok(())
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.1)
    }
}

#[derive(FromPyObject)]
enum Source {
    Remote(Remote),
    Path(Name),
}

/// The name, kind, size, mode, seconds, nanoseconds and target.
type Entry = (Vec<u8>, &'static str, u64, u32, i64, u32, Option<Vec<u8>>);

/// The member's name, the number and the text.
type Line = (Vec<u8>, u64, Vec<u8>);

fn entry(member: Member) -> Entry {
    let kind = match member.kind() {
        Kind::File => "file",
        Kind::Folder => "folder",
        Kind::Link => "link",
        _ => "other",
    };
    let (mode, time) = (member.attributes().mode(), member.attributes().modified());
    let (name, target) = (member.name().into(), member.target().map(Vec::from));
    (name, kind, member.size(), mode, time.seconds(), time.nanoseconds(), target)
}

#[pyclass(module = "squeeze._native", frozen)]
pub struct Archive {
    archive: archive::Archive,
    limit: u64,
    threads: Option<Threads>,
    subject: String,
}

impl Archive {
    fn subject_of(&self, name: &[u8]) -> String {
        let colon = if self.subject.is_empty() { "" } else { ": " };
        format!("{}{colon}{:?}", self.subject, String::from_utf8_lossy(name))
    }

    fn detached<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(work).map_err(|cause| about(&self.subject, cause))
    }

    fn threaded(&self) -> archive::Archive {
        self.archive.clone().with_threads(Threads::or_all(self.threads))
    }

    /// A file that may be read.
    fn file(&self, name: &[u8]) -> PyResult<Member> {
        let found = self.archive.find(name).map_err(|cause| about(&self.subject, cause))?;
        match found.filter(|member| member.kind() == Kind::File) {
            None => Err(PyKeyError::new_err(String::from_utf8_lossy(name).into_owned())),
            Some(member) if member.size() > self.limit => {
                Err(about(&self.subject_of(name), Error::TooLarge { limit: self.limit }))
            }
            Some(member) => Ok(member),
        }
    }
}

#[pymethods]
impl Archive {
    #[new]
    fn new(
        py: Python<'_>,
        source: Source,
        max_size: Option<Limit>,
        cache_size: Option<i128>,
        threads: Option<Threads>,
        subject: String,
    ) -> PyResult<Self> {
        let archive = py.detach(|| match source {
            Source::Remote(remote) => archive::Archive::new(remote),
            Source::Path(path) => archive::Archive::open(path.0),
        });
        let archive =
            archive.map_err(|cause| about(&subject, cause))?.with_watcher(signals::watcher());
        if let Some(bytes) = cache_size {
            archive.set_cache_bytes(byte_count("cache_size", bytes)?);
        }
        Ok(Self { archive, limit: Limit::bytes(max_size), threads, subject })
    }

    /// How many members there are, of all kinds.
    fn count(&self) -> u64 {
        self.archive.len()
    }

    fn entries(&self, py: Python<'_>, start: u64, end: u64) -> PyResult<Vec<Entry>> {
        let members = self.archive.members_in(start..end);
        self.detached(py, || members.map(|member| member.map(entry)).collect())
    }

    fn find(&self, py: Python<'_>, name: &[u8]) -> PyResult<Option<Entry>> {
        Ok(self.detached(py, || self.archive.find(name))?.map(entry))
    }

    fn read<'py>(&self, py: Python<'py>, name: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        let content = py.detach(|| {
            self.archive.read(&self.file(name)?).map_err(|it| about(&self.subject_of(name), it))
        })?;
        new_bytes(py, &content)
    }

    fn read_many<'py>(
        &self,
        py: Python<'py>,
        names: Vec<Data>,
    ) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let file = |name: &Data| signals::check().map_err(raise).and_then(|()| self.file(&name.0));
        let members: Vec<Member> = py.detach(|| names.iter().map(file).collect::<PyResult<_>>())?;
        let visitor = |_: &Member, reader: &mut archive::MemberReader| {
            let mut content = Vec::new();
            reader.read_to_end(&mut content).map(|_| content)
        };
        let contents = self.detached(py, || self.threaded().visit(&members, || visitor))?;
        let convert = |(member, content): (&Member, io::Result<Vec<u8>>)| {
            new_bytes(py, &content.map_err(|it| from_io(&self.subject_of(member.name()), it))?)
        };
        members.iter().zip(contents).map(convert).collect()
    }

    fn open(&self, py: Python<'_>, name: &[u8]) -> PyResult<MemberReader> {
        let reader = self.archive.reader(&py.detach(|| self.file(name))?);
        Ok(MemberReader { reader, subject: self.subject_of(name) })
    }

    /// `flags` are `ignore_case`, `fixed_strings`, `whole_words`, `whole_lines` and `invert`.
    fn grep(
        &self,
        py: Python<'_>,
        patterns: Vec<String>,
        flags: [bool; 5],
        wanted: Option<Py<PyAny>>,
        most: Option<usize>,
    ) -> PyResult<Vec<Line>> {
        let mut options = QueryOptions::default();
        [
            options.ignore_case,
            options.fixed_strings,
            options.whole_words,
            options.whole_lines,
            options.invert,
        ] = flags;
        let query = py.detach(|| Query::new(&patterns, options)).map_err(raise)?;
        let (mut lines, mut failure) = (Vec::new(), None);
        let is_wanted = |member: &Member| {
            let Some(wanted) = &wanted else { return true };
            let ask = || callbacks::call(wanted, (member.name(),), |answer| answer.is_truthy());
            failure.is_none() && ask().map_err(|it| failure = Some(it)) == Ok(true)
        };
        let mut interruption = Ok(());
        let found = |member: &Member, line: archive::Line| {
            interruption = signals::check();
            let room = most.map_or(usize::MAX, |most| most - lines.len());
            lines.extend((room > 0).then(|| (member.name().to_vec(), line.number, line.text)));
            let goes_on = room > 1 && interruption.is_ok();
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        self.detached(py, || self.threaded().grep(&query, is_wanted, found))?;
        interruption.map_err(raise)?;
        failure.map_or(Ok(lines), Err)
    }
}

#[pyclass(module = "squeeze._native")]
pub struct MemberReader {
    reader: archive::MemberReader,
    subject: String,
}

#[pymethods]
impl MemberReader {
    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        read_some(py, &mut self.reader, size).map_err(|cause| from_io(&self.subject, cause))
    }

    fn seek(&mut self, position: u64) -> PyResult<u64> {
        Ok(self.reader.seek(SeekFrom::Start(position))?)
    }
}
