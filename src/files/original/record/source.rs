//! Readers and writers that taking apart and putting together both use.

use std::io::{self, BufReader, Read, Write};

use sha2::{Digest, Sha256};
use tempfile::SpooledTempFile;

use crate::archive::ReadAt;

pub const BUFFER_BYTES: usize = 64 << 10;

/// Bytes that move to a temporary file once they are many.
pub fn spool() -> SpooledTempFile {
    SpooledTempFile::new(4 << 20)
}

/// Reads a stretch of a source, which others may read at the same time.
pub struct Sequential<'a> {
    pub source: &'a dyn ReadAt,
    pub position: u64,
    pub end: u64,
}

impl<'a> Sequential<'a> {
    pub fn new(source: &'a dyn ReadAt, position: u64, end: u64) -> Self {
        Self { source, position, end }
    }

    pub fn buffered(self) -> BufReader<Self> {
        BufReader::with_capacity(8 << 10, self)
    }
}

impl Read for Sequential<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if len > 0 {
            self.source.read_exact_at(&mut buffer[..len], self.position)?;
        }
        self.position += len as u64;
        Ok(len)
    }
}

/// Up to `len` bytes.
pub fn read_up_to(input: impl Read, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len.min(BUFFER_BYTES));
    input.take(len as u64).read_to_end(&mut bytes).map(|_| bytes)
}

/// Counts and hashes what passes.
pub struct Checksummed<T> {
    inner: T,
    size: u64,
    sha256: Sha256,
}

impl<T> Checksummed<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, size: 0, sha256: Sha256::new() }
    }

    /// The size and the SHA-256.
    pub fn finish(self) -> (u64, [u8; 32]) {
        (self.size, self.sha256.finalize().into())
    }

    fn see(&mut self, bytes: &[u8]) -> usize {
        self.size += bytes.len() as u64;
        self.sha256.update(bytes);
        bytes.len()
    }
}

impl<R: Read> Read for Checksummed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map(|len| self.see(&buffer[..len]))
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).map(|len| self.see(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
