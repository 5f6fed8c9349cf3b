//! What `squeeze.Archive` reads with. Names are bytes here.
//!
//! Even a look-up is made detached: a thread that holds a lock of the cache may be waiting for the
//! GIL, to read from a file object.

use std::io::{self, Read};
use std::time::Duration;

use pyo3::exceptions::{PyIndexError, PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use squeeze::archive::{self, Kind, Member, Original, ReadAt};
use squeeze::files::{self, DiffOptions, Notice, Remote, RemoteOptions, UnpackOptions};
use squeeze::{Error, Result};

use crate::arguments::{Data, Limit, Name, Threads, byte_count};
use crate::error::{about, from_io, no_such_member, of_files, raise, subject_of};
use crate::frames::new_bytes;
use crate::options::{Globs, Searching, WhenTaken};
use crate::readers::{MemberReader, Shuffled, reopened};
use crate::search::{self, Line, Run};
use crate::streams::fill;
use crate::{callbacks, signals};

/// A function that reads some bytes at a position, and how many there are in all.
#[derive(FromPyObject)]
struct Reading(Py<PyAny>, u64);

impl ReadAt for Reading {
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
    Reading(Reading),
    /// With its headers, and the seconds that the server may be silent.
    Url(String, Vec<(String, String)>, Option<f64>),
    Path(Name),
}

pub fn open_url(
    py: Python<'_>,
    url: &str,
    headers: Vec<(String, String)>,
    seconds: Option<f64>,
    subject: &str,
) -> PyResult<Remote> {
    let mut options = RemoteOptions::default();
    (options.headers, options.watcher) = (headers, signals::watcher());
    if let Some(seconds) = seconds {
        let timeout = Duration::try_from_secs_f64(seconds).ok().filter(|it| !it.is_zero());
        options.timeout =
            timeout.ok_or_else(|| PyValueError::new_err("timeout must be above 0"))?;
    }
    let remote =
        py.detach(|| Remote::open(url, &options)).map_err(|cause| about(subject, cause))?;
    if remote.was_downloaded() {
        let message = format!("{subject}: the server ignores ranges, so all of it was downloaded");
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &std::ffi::CString::new(message)?, 2)?;
    }
    Ok(remote)
}

/// A URL without its secrets, or None for any other text.
#[pyfunction]
pub fn shown_url(text: &[u8]) -> Option<String> {
    Remote::is_url(text).then(|| String::from_utf8_lossy(&Remote::shown(text)).into_owned())
}

/// The name, kind, size, mode, seconds, nanoseconds and target.
type Entry = (Vec<u8>, &'static str, u64, u32, i64, u32, Option<Vec<u8>>);

/// The name, size, SHA-256 and release, and whether it is whole.
type OriginalEntry = (Vec<u8>, u64, String, Option<Vec<u8>>, bool);

/// The name, the patch, and how many lines it adds and removes.
type Difference = (Vec<u8>, Vec<u8>, Option<(u64, u64)>);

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
#[derive(Clone)]
pub struct Archive {
    archive: archive::Archive,
    limit: u64,
    threads: Option<Threads>,
    subject: String,
}

impl Archive {
    fn subject_of(&self, name: &[u8]) -> String {
        subject_of(&self.subject, name)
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

    fn allowed(&self, member: Member) -> PyResult<Member> {
        self.check_size(member.name(), member.size()).map(|()| member)
    }

    fn check_size(&self, name: &[u8], size: u64) -> PyResult<()> {
        if size <= self.limit {
            return Ok(());
        }
        Err(about(&self.subject_of(name), Error::TooLarge { limit: self.limit }))
    }

    /// An original that may be read.
    fn original(&self, name: &[u8]) -> PyResult<Original> {
        let found =
            self.archive.find_original(name).map_err(|cause| about(&self.subject, cause))?;
        let original = found.ok_or_else(|| no_such_member(name))?;
        self.check_size(name, original.size()).map(|()| original)
    }

    /// Runs a call that goes on after a failure, unless it is cancelled.
    fn failures_of(
        &self,
        call: impl FnOnce(&mut dyn FnMut(Notice<'_>) -> files::Result<()>) -> files::Result<u64>,
    ) -> PyResult<Vec<PyErr>> {
        let mut failures = Vec::new();
        let called = call(&mut |notice| {
            if let Notice::Failed(error) = notice {
                if matches!(error.cause, files::Cause::Squeeze(Error::Cancelled)) {
                    return Err(error);
                }
                failures.push(of_files(&self.subject, error));
            }
            Ok(signals::check()?)
        });
        called.map(|_| failures).map_err(|error| of_files(&self.subject, error))
    }

    /// Refuses a call that would read them all, if one is over the limit.
    fn check_sizes(&self, members: archive::Members) -> PyResult<()> {
        // A damaged page is for the call itself to report.
        let mut members = members.flatten();
        match self.limit {
            u64::MAX => Ok(()),
            _ => members.try_for_each(|member| self.allowed(member).map(drop)),
        }
    }

    fn member(&self, name: &[u8]) -> PyResult<Option<Member>> {
        signals::check().map_err(raise)?;
        self.archive.find(name).map_err(|cause| about(&self.subject, cause))
    }

    /// A file that may be read.
    fn file(&self, name: &[u8]) -> PyResult<Member> {
        let file = self.member(name)?.filter(|member| member.kind() == Kind::File);
        self.allowed(file.ok_or_else(|| no_such_member(name))?)
    }

    /// The members with these names, in the archive's order, or else all. None is over the limit.
    fn chosen(
        &self,
        names: Option<Vec<Data>>,
    ) -> PyResult<Box<dyn Iterator<Item = Result<Member>>>> {
        let Some(names) = names else {
            self.check_sizes(self.archive.members())?;
            return Ok(Box::new(self.archive.members()));
        };
        let find = |name: &Data| {
            self.allowed(self.member(&name.0)?.ok_or_else(|| no_such_member(&name.0))?)
        };
        let mut members = names.iter().map(find).collect::<PyResult<Vec<_>>>()?;
        members.sort_by(|one, other| archive::name_order(one.name(), other.name()));
        members.dedup();
        Ok(Box::new(members.into_iter().map(Ok)))
    }

    fn content(&self, member: &Member) -> PyResult<Vec<u8>> {
        self.archive.read(member).map_err(|cause| about(&self.subject_of(member.name()), cause))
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
        let archive = match source {
            Source::Reading(reading) => py.detach(|| archive::Archive::new(reading)),
            Source::Path(path) => py.detach(|| archive::Archive::open(path.0)),
            Source::Url(url, headers, seconds) => {
                let remote = open_url(py, &url, headers, seconds, &subject)?;
                py.detach(|| archive::Archive::new(remote))
            }
        };
        let archive =
            archive.map_err(|cause| about(&subject, cause))?.with_watcher(signals::watcher());
        if let Some(bytes) = cache_size {
            archive.set_cache_bytes(byte_count("cache_size", bytes)?);
        }
        Ok(Self { archive, limit: Limit::bytes(max_size), threads, subject })
    }

    /// For a forked child, in which another thread may have left this one's cache locked.
    fn reopened(&self) -> Self {
        Self { archive: reopened(&self.archive), ..self.clone() }
    }

    fn fingerprint(&self) -> u64 {
        self.archive.fingerprint()
    }

    fn format_version(&self) -> u32 {
        self.archive.format_version()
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
        new_bytes(py, &py.detach(|| self.content(&self.file(name)?))?)
    }

    /// The name and content of the member with that number, among those of all kinds.
    fn item<'py>(&self, py: Python<'py>, number: u64) -> PyResult<(Vec<u8>, Bound<'py, PyBytes>)> {
        let (member, content) = py.detach(|| {
            let member = self.archive.member(number).map_err(|it| about(&self.subject, it))?;
            let member = self.allowed(member.ok_or_else(|| PyIndexError::new_err(number))?)?;
            self.content(&member).map(|content| (member, content))
        })?;
        Ok((member.name().into(), new_bytes(py, &content)?))
    }

    fn read_many<'py>(
        &self,
        py: Python<'py>,
        names: Vec<Data>,
    ) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let file = |name: &Data| self.file(&name.0);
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
        let member = py.detach(|| self.file(name))?;
        Ok(MemberReader::new(&self.archive, member, self.subject_of(name)))
    }

    fn shuffled(&self, py: Python<'_>, seed: u64, part: u64, parts: u64) -> PyResult<Shuffled> {
        py.detach(|| self.check_sizes(self.archive.members()))?;
        Ok(Shuffled::new(self.threaded().shuffled(seed, part, parts), self.subject.clone()))
    }

    fn grep(
        &self,
        py: Python<'_>,
        query: Searching,
        wanted: Option<Py<PyAny>>,
        most: Option<usize>,
    ) -> PyResult<Vec<Line>> {
        py.detach(|| search::grep(&self.threaded(), &self.subject, &query.0, wanted, most))
    }

    fn grep_once(
        &self,
        py: Python<'_>,
        query: Searching,
        wanted: Option<Py<PyAny>>,
        most: Option<usize>,
    ) -> PyResult<Vec<Run>> {
        py.detach(|| search::grep_once(&self.threaded(), &self.subject, &query.0, wanted, most))
    }

    fn diff(
        &self,
        py: Python<'_>,
        old: &[u8],
        new: &[u8],
        context: u32,
        glob: Globs,
    ) -> PyResult<Vec<Difference>> {
        let (mut options, mut found) = (DiffOptions::default(), Vec::new());
        (options.selection, options.context) = (glob.0, context);
        py.detach(|| {
            let mut sides = [old, new].into_iter();
            sides.try_for_each(|side| self.check_sizes(self.archive.members_within(side)))?;
            let each = |difference: files::Result<files::Difference>| {
                difference.map(|it| found.push((it.name, it.patch, it.lines)))
            };
            let compared = files::diff(&self.threaded(), old, new, &options, each);
            compared.map_err(|error| of_files(&self.subject, error))
        })?;
        Ok(found)
    }

    /// Unpacks these members, or every member. Returns what failed, and why.
    fn extract(
        &self,
        py: Python<'_>,
        names: Option<Vec<Data>>,
        folder: Name,
        existing: WhenTaken,
        strip_components: usize,
    ) -> PyResult<Vec<PyErr>> {
        let mut options = UnpackOptions::default();
        (options.existing, options.strip_components) = (existing.0, strip_components);
        py.detach(|| {
            let chosen = self.chosen(names)?;
            self.failures_of(|notify| {
                files::unpack(&self.threaded(), chosen, &folder.0, &options, notify)
            })
        })
    }

    fn originals(&self, py: Python<'_>) -> PyResult<Vec<OriginalEntry>> {
        let entry = |it: Original| {
            let release = it.release().map(Vec::from);
            (it.name().into(), it.size(), it.sha256_hex(), release, it.is_whole())
        };
        self.detached(py, || self.archive.originals().map(|it| it.map(entry)).collect())
    }

    fn read_original<'py>(&self, py: Python<'py>, name: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        let content = py.detach(|| {
            let made = files::read_original(&self.threaded(), &self.original(name)?);
            let mut content = Vec::new();
            let read =
                made.map_err(|error| of_files(&self.subject, error))?.read_to_end(&mut content);
            read.map(|_| content).map_err(|cause| from_io(&self.subject_of(name), cause))
        })?;
        new_bytes(py, &content)
    }

    /// Writes these originals into a folder, or every one. Returns what failed, and why.
    fn export(
        &self,
        py: Python<'_>,
        names: Option<Vec<Data>>,
        folder: Name,
        existing: WhenTaken,
    ) -> PyResult<Vec<PyErr>> {
        let mut options = UnpackOptions::default();
        options.existing = existing.0;
        py.detach(|| {
            let chosen: Vec<Result<Original>> = match names {
                Some(names) => {
                    names.iter().map(|it| self.original(&it.0).map(Ok)).collect::<PyResult<_>>()?
                }
                None => self.archive.originals().collect(),
            };
            chosen.iter().flatten().try_for_each(|it| self.check_size(it.name(), it.size()))?;
            self.failures_of(|notify| {
                files::export(&self.threaded(), chosen, &folder.0, &options, notify)
            })
        })
    }
}
