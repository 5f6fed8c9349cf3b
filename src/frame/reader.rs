//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use super::decompress::{Decompressor, Source};

/// Reads the text of one or more frames, each block once it has passed its checksum.
///
/// After `WouldBlock` from the input, the next read goes on where this one stopped. Any other error
/// is final: every later read fails with its kind and message. Unless it came from the input, the
/// first wraps an [`Error`](crate::Error). See [`Writer`](crate::Writer) for an example.
///
/// ```
/// let frame = squeeze::compress(b"int a;\n", squeeze::Level::DEFAULT);
/// let reader = squeeze::Reader::new(squeeze::Decompressor::default(), &frame[..]);
/// assert_eq!(std::io::read_to_string(reader)?, "int a;\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reader<R> {
    decompressor: Decompressor,
    source: Source<BufReader<R>>,
    text: Vec<u8>,
    consumed: usize,
    failure: Option<(ErrorKind, String)>,
}

impl<R> Reader<R> {
    /// The input.
    pub fn get_ref(&self) -> &R {
        self.source.reader.input.inner.get_ref()
    }

    /// The input. Reading from it in mid-frame damages the frame.
    pub fn get_mut(&mut self) -> &mut R {
        self.source.reader.input.inner.get_mut()
    }

    /// Gives back the decompressor, for another input, and the input. What was read ahead is lost.
    pub fn into_parts(self) -> (Decompressor, R) {
        (self.decompressor, self.source.reader.input.inner.into_inner())
    }
}

impl<R: Read> Reader<R> {
    /// Reads nothing yet.
    pub fn new(decompressor: Decompressor, input: R) -> Self {
        let source = Source::new(BufReader::new(input));
        Self { decompressor, source, text: Vec::new(), consumed: 0, failure: None }
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if let Some((kind, message)) = &self.failure {
            return Err(io::Error::new(*kind, message.as_str()));
        }
        while self.consumed == self.text.len() {
            self.text.clear();
            self.consumed = 0;
            match self.decompressor.append_block(&mut self.source, &mut self.text) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => {
                    let error = io::Error::from(error);
                    if error.kind() != ErrorKind::WouldBlock {
                        self.failure = Some((error.kind(), error.to_string()));
                    }
                    return Err(error);
                }
            }
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, bytes: usize) {
        self.consumed += bytes.min(self.text.len() - self.consumed);
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("decompressor", &self.decompressor).finish_non_exhaustive()
    }
}
