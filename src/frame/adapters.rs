//! `Write` and `Read` adapters.

use std::io::{self, BufRead, BufReader, Read, Write};

use super::compress::Compressor;
use super::decompress::{Decompressor, Source};
use super::format::Chain;
use crate::methods::block::{BLOCK_BYTES, first_block_len};

/// Compresses what is written to it into one frame, which only [`Writer::finish`] completes.
///
/// ```
/// use std::io::{Read, Write};
/// use squeeze::{Compressor, Decompressor, Level, Model, Reader, Writer};
///
/// let model = Model::builtin("rust")?;
/// let mut writer = Writer::new(Compressor::new(&model, Level::DEFAULT), Vec::new());
/// writer.write_all(b"fn main() {}\n")?;
/// let frame = writer.finish()?;
///
/// let mut text = String::new();
/// Reader::new(Decompressor::default(), &frame[..]).read_to_string(&mut text)?;
/// assert_eq!(text, "fn main() {}\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Writer<W> {
    compressor: Compressor,
    output: W,
    chain: Chain,
    text: Vec<u8>,
    /// Compressed bytes that `output` has yet to take. They survive an error, for a retry.
    unsent: io::Cursor<Vec<u8>>,
}

impl<W: Write> Writer<W> {
    /// Starts a frame.
    pub fn new(compressor: Compressor, output: W) -> Self {
        let mut header = Vec::new();
        let chain = compressor.start_frame(&mut header);
        Self { compressor, output, chain, text: Vec::new(), unsent: io::Cursor::new(header) }
    }

    /// Writes the last block, flushes, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_block(self.text.len(), true);
        self.flush()?;
        Ok(self.output)
    }

    fn end_block(&mut self, len: usize, is_last: bool) {
        let unsent = self.unsent.get_mut();
        self.compressor.append_block(&self.text[..len], is_last, &mut self.chain, unsent);
        self.text.drain(..len);
    }

    fn send(&mut self) -> io::Result<()> {
        while let bytes @ [_, ..] = self.unsent.fill_buf()? {
            match self.output.write(bytes) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(taken) => self.unsent.consume(taken),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.unsent.get_mut().clear();
        self.unsent.set_position(0);
        Ok(())
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send()?;
        let taken = bytes.len().min(BLOCK_BYTES + 1 - self.text.len());
        self.text.extend_from_slice(&bytes[..taken]);
        if let Some(len) = first_block_len(&self.text) {
            self.end_block(len, false);
        }
        Ok(taken)
    }

    /// Ends the current block early, so that a reader gets all that was written. That costs size.
    fn flush(&mut self) -> io::Result<()> {
        if !self.text.is_empty() {
            self.end_block(self.text.len(), false);
        }
        self.send()?;
        self.output.flush()
    }
}

/// Reads the text of one or more frames, each block once it has passed its checksum.
///
/// An error is final: every later read fails too. Unless it came from the input, it wraps an
/// [`Error`](crate::Error). See [`Writer`] for an example.
pub struct Reader<R> {
    decompressor: Decompressor,
    source: Source<BufReader<R>>,
    text: Vec<u8>,
    consumed: usize,
    failure: Option<String>,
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
        if let Some(failure) = &self.failure {
            return Err(io::Error::other(failure.clone()));
        }
        while self.consumed == self.text.len() {
            self.text.clear();
            self.consumed = 0;
            let appended = self.decompressor.append_block(&mut self.source, &mut self.text);
            if !appended.inspect_err(|error| self.failure = Some(error.to_string()))? {
                break;
            }
        }
        Ok(&self.text[self.consumed..])
    }

    fn consume(&mut self, bytes: usize) {
        self.consumed = self.text.len().min(self.consumed + bytes);
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
