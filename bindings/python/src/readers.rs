//! What goes on reading an archive from call to call: one member, or all files in a random order.

use std::io::{Seek, SeekFrom};
use std::{mem, process};

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use squeeze::archive::{self, Archive, Member};

use crate::error::{about, from_io, subject_of};
use crate::frames::new_bytes;
use crate::streams::read_some;

/// To take the GIL again may cost 5 ms, so files come in batches of about this size.
const BATCH_BYTES: usize = 256 << 10;
/// What a file costs beside its length.
const FILE_BYTES: usize = 256;

/// The old one is never dropped, since a thread that is gone may have left it half changed.
pub fn reopened(archive: &Archive) -> Archive {
    mem::forget(archive.clone());
    archive.reopened()
}

#[pyclass(module = "squeeze._native")]
pub struct MemberReader {
    reader: archive::MemberReader,
    subject: String,
    /// The rest is what a forked child starts anew with.
    process: u32,
    archive: Archive,
    member: Member,
}

impl MemberReader {
    pub fn new(archive: &Archive, member: Member, subject: String) -> Self {
        let (reader, archive) = (archive.reader(&member), archive.clone());
        Self { reader, subject, process: process::id(), archive, member }
    }
}

#[pymethods]
impl MemberReader {
    fn read<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        if self.process != process::id() {
            let position = self.reader.stream_position()?;
            *self = Self::new(&reopened(&self.archive), self.member.clone(), self.subject.clone());
            self.seek(position)?;
        }
        read_some(py, &mut self.reader, size).map_err(|cause| from_io(&self.subject, cause))
    }

    fn seek(&mut self, position: u64) -> PyResult<u64> {
        Ok(self.reader.seek(SeekFrom::Start(position))?)
    }
}

#[pyclass(module = "squeeze._native")]
pub struct Shuffled {
    files: archive::Shuffled,
    /// It follows the files of the last batch.
    failure: Option<squeeze::Error>,
    subject: String,
}

impl Shuffled {
    pub fn new(files: archive::Shuffled, subject: String) -> Self {
        Self { files, failure: None, subject }
    }

    fn next_files(&mut self) -> squeeze::Result<Vec<(Member, Vec<u8>)>> {
        let (mut files, mut bytes) = (Vec::new(), 0);
        while bytes < BATCH_BYTES && self.failure.is_none() {
            match self.files.next() {
                Some(Ok(file)) => {
                    bytes += file.1.len() + FILE_BYTES;
                    files.push(file);
                }
                Some(Err(squeeze::Error::Cancelled)) => return Err(squeeze::Error::Cancelled),
                Some(Err(cause)) => self.failure = Some(cause),
                None => break,
            }
        }
        self.failure.take_if(|_| files.is_empty()).map_or(Ok(files), Err)
    }
}

#[pymethods]
impl Shuffled {
    /// The next names and contents, or none at the end.
    fn batch<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<(Vec<u8>, Bound<'py, PyBytes>)>> {
        let files =
            py.detach(|| self.next_files()).map_err(|cause| match self.files.failed_member() {
                Some(member) => about(&subject_of(&self.subject, member.name()), cause),
                None => about(&self.subject, cause),
            })?;
        let convert = |(member, content): (Member, Vec<u8>)| {
            Ok((member.name().into(), new_bytes(py, &content)?))
        };
        files.into_iter().map(convert).collect()
    }
}
