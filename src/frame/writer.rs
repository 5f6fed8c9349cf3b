//! The `Write` adapter.

use std::fmt;
use std::io::{self, BufRead, Write};

use super::compress::Compressor;
use super::format::Chain;

/// Compresses what is written to it into one frame, which only [`Writer::finish`] or
/// [`Writer::try_finish`] completes.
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
    chain: Option<Chain>,
    has_last_block: bool,
    text: Vec<u8>,
    /// Compressed bytes that `output` has yet to take. They survive an error, for a retry.
    unsent: io::Cursor<Vec<u8>>,
}

impl<W> Writer<W> {
    /// The output.
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// The output. Writing to it in mid-frame damages the frame.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.output
    }

    /// Gives back the compressor, for another frame, and the output. It writes nothing, so the frame
    /// is whole only if [`Self::try_finish`] has succeeded.
    pub fn into_parts(self) -> (Compressor, W) {
        (self.compressor, self.output)
    }
}

impl<W: Write> Writer<W> {
    /// Starts a frame.
    pub fn new(compressor: Compressor, output: W) -> Self {
        let (text, unsent) = Default::default();
        Self { compressor, output, chain: None, has_last_block: false, text, unsent }
    }

    /// Writes the last block, flushes, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.output)
    }

    /// Writes the last block and flushes. After an error, such as `WouldBlock`, another call goes on
    /// where this one stopped. From the first call on, no more text is taken.
    ///
    /// ```
    /// use std::io::Write;
    /// use squeeze::{Compressor, Writer};
    ///
    /// let mut compressor = Compressor::words();
    /// for text in [b"one", b"two"] {
    ///     let mut writer = Writer::new(compressor, Vec::new());
    ///     writer.write_all(text)?;
    ///     writer.try_finish()?;
    ///     let frame;
    ///     (compressor, frame) = writer.into_parts();
    ///     assert_eq!(squeeze::decompress(&frame)?, text);
    /// }
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn try_finish(&mut self) -> io::Result<()> {
        if !self.has_last_block {
            self.end_block(self.text.len(), true)?;
            self.has_last_block = true;
        }
        self.flush()
    }

    fn end_block(&mut self, len: usize, is_last: bool) -> io::Result<()> {
        let unsent = self.unsent.get_mut();
        self.compressor.append_block(&self.text[..len], is_last, &mut self.chain, unsent)?;
        self.text.drain(..len);
        Ok(())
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
        if self.has_last_block {
            return Err(io::Error::other("the frame is finished, and takes no more text"));
        }
        self.send()?;
        let block_bytes = self.compressor.block_bytes();
        let taken = bytes.len().min(block_bytes + 1 - self.text.len());
        self.text.extend_from_slice(&bytes[..taken]);
        if self.text.len() > block_bytes {
            // A write that fails has taken nothing.
            self.end_block(block_bytes, false)
                .inspect_err(|_| self.text.truncate(block_bytes + 1 - taken))?;
        }
        Ok(taken)
    }

    /// Ends the current block early, so that a reader gets all that was written. That costs size.
    fn flush(&mut self) -> io::Result<()> {
        if !self.text.is_empty() {
            self.end_block(self.text.len(), false)?;
        }
        self.send()?;
        self.output.flush()
    }
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("compressor", &self.compressor).finish_non_exhaustive()
    }
}
