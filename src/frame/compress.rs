//! Makes frames.

use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::{fmt, iter, mem};

use super::format::{self, BlockHeader, Chain, FrameHeader};
use super::pipeline::{self, Totals};
use super::slice::SliceOutput;
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::block::{BLOCK_BYTES, BlockEncoder, Codec, first_block_len};
use crate::methods::lz78::IndexWidth;
use crate::model::{BuiltinModel, Method, Model};

/// Compresses a text with the built-in model that suits its start. For many texts, or to name the
/// model, keep a [`Compressor`].
///
/// ```
/// let text = b"def main():\n    return None\n";
/// let frame = squeeze::compress(text, squeeze::Level::DEFAULT);
/// assert_eq!(squeeze::decompress(&frame)?, text);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn compress(text: &[u8], level: Level) -> Vec<u8> {
    let mut frame = Vec::new();
    Compressor::new(&BuiltinModel::choose(None, text).model(), level)
        .compress_into(text, &mut frame);
    frame
}

/// The most bytes that the frame of a text of `len` bytes can have, with any method, model and
/// level. It does not hold for a [`Writer`](crate::Writer) that is flushed on the way.
pub const fn compress_bound(len: usize) -> usize {
    len.saturating_add(24 + len / 10_000)
}

/// Compresses one text after another, and reuses its memory.
///
/// A later release may give other bytes for the same text, but reads what this one wrote.
pub struct Compressor {
    codec: Codec,
    worker: Worker,
    /// A block on its way into a slice.
    block: Vec<u8>,
}

/// One thread's memory, and the block that it has in hand.
#[derive(Default)]
struct Worker {
    encoder: BlockEncoder,
    text: Vec<u8>,
    header: BlockHeader,
    payload: Vec<u8>,
}

fn encode(
    encoder: &mut BlockEncoder,
    codec: &Codec,
    text: &[u8],
    is_last: bool,
    payload: &mut Vec<u8>,
) -> BlockHeader {
    let form = encoder.encode(codec, text, payload);
    BlockHeader { form, is_last, original_len: text.len(), checksum: format::checksum(text) }
}

/// Appends a block, after the frame's header if it is the first, which has no chain yet.
fn write_block(
    codec: &Codec,
    header: BlockHeader,
    payload: &[u8],
    chain: &mut Option<Chain>,
    output: &mut Vec<u8>,
) {
    let chain = chain.get_or_insert_with(|| {
        let (method, model) = match codec {
            Codec::Sheet(model, _) => (model.method(), Some(model.id())),
            Codec::Words => (Method::Words, None),
            Codec::Lz78(_) => (Method::Lz78, None),
        };
        FrameHeader { method, model }.write(output);
        Chain::default()
    });
    header.write(payload, chain, output);
}

/// Each block of a text, and whether it is the last. An empty text has one.
fn blocks(text: &[u8]) -> impl Iterator<Item = (&[u8], bool)> {
    let mut rest = Some(text);
    iter::from_fn(move || {
        let text = rest?;
        let len = first_block_len(text);
        rest = len.map(|len| &text[len..]);
        Some((&text[..len.unwrap_or(text.len())], rest.is_none()))
    })
}

impl Compressor {
    /// Compresses with a model. The level has no effect with a plain sheet.
    pub fn new(model: &Model, level: Level) -> Self {
        Self::with_codec(Codec::Sheet(model.clone(), level))
    }

    /// Compresses with word-based canonical Huffman, which needs no model.
    pub fn words() -> Self {
        Self::with_codec(Codec::Words)
    }

    /// Compresses with LZ78, which needs no model.
    pub fn lz78(width: IndexWidth) -> Self {
        Self::with_codec(Codec::Lz78(width))
    }

    fn with_codec(codec: Codec) -> Self {
        Self { codec, worker: Worker::default(), block: Vec::new() }
    }

    /// Becomes what [`Self::new`] would give, and keeps its memory.
    pub fn set_model(&mut self, model: &Model, level: Level) {
        self.codec = Codec::Sheet(model.clone(), level);
    }

    /// Appends one whole frame, which is at most 24 bytes and 0.01% longer than `text`.
    pub fn compress_into(&mut self, text: &[u8], frame: &mut Vec<u8>) {
        let mut chain = None;
        for (text, is_last) in blocks(text) {
            self.append_block(text, is_last, &mut chain, frame);
        }
    }

    /// Puts the frame that [`Self::compress_into`] gives at the start of `buffer`, and returns its
    /// length. It fails with [`Error::BufferTooSmall`], but never on [`compress_bound`] bytes.
    ///
    /// ```
    /// use squeeze::{Compressor, Decompressor, Level, Model, compress_bound};
    ///
    /// let text = b"package main\n";
    /// let mut frame = [0; compress_bound(13)];
    /// let mut compressor = Compressor::new(&Model::builtin("go")?, Level::DEFAULT);
    /// let len = compressor.compress_to_slice(text, &mut frame)?;
    ///
    /// let mut restored = [0; 13];
    /// Decompressor::default().decompress_to_slice(&frame[..len], &mut restored)?;
    /// assert_eq!(&restored, text);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn compress_to_slice(&mut self, text: &[u8], buffer: &mut [u8]) -> Result<usize> {
        let (mut output, mut chain) = (SliceOutput::new(buffer), None);
        for (text, is_last) in blocks(text) {
            let mut block = mem::take(&mut self.block);
            block.clear();
            self.append_block(text, is_last, &mut chain, &mut block);
            self.block = block;
            output.append(&self.block)?;
        }
        Ok(output.len)
    }

    /// Writes all of `input` as one frame, in bounded memory. The bytes are those of
    /// [`Self::compress_into`], on any number of threads.
    ///
    /// ```
    /// use std::num::NonZeroUsize;
    /// use squeeze::{Compressor, Level, Model};
    ///
    /// let mut compressor = Compressor::new(&Model::builtin("go")?, Level::new(9)?);
    /// let mut frame = Vec::new();
    /// let totals = compressor.compress_stream(&b"package main\n"[..], &mut frame, NonZeroUsize::MIN)?;
    /// assert_eq!(totals.compressed_bytes, frame.len() as u64);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn compress_stream(
        &mut self,
        mut input: impl Read + Send,
        mut output: impl Write + Send,
        threads: NonZeroUsize,
    ) -> Result<Totals> {
        let (mut totals, mut read_ahead, mut bytes) = (Totals::default(), Vec::new(), Vec::new());
        let mut chain = None;
        let read = |worker: &mut Worker| {
            let text = &mut worker.text;
            text.clone_from(&read_ahead);
            // One byte more than a block shows whether it is the last.
            let wanted = (BLOCK_BYTES + 1 - text.len()) as u64;
            input.by_ref().take(wanted).read_to_end(text).map_err(Error::Read)?;
            let len = first_block_len(text);
            read_ahead = text.split_off(len.unwrap_or(text.len()));
            worker.header.is_last = len.is_none();
            Ok(len.is_none())
        };
        let work = |Worker { encoder, text, header, payload }: &mut Worker| {
            *header = encode(encoder, &self.codec, text, header.is_last, payload);
            Ok(())
        };
        let write = |worker: &mut Worker| {
            write_block(&self.codec, worker.header, &worker.payload, &mut chain, &mut bytes);
            output.write_all(&bytes).map_err(Error::Write)?;
            totals.original_bytes += worker.text.len() as u64;
            totals.compressed_bytes += bytes.len() as u64;
            bytes.clear();
            Ok(())
        };
        pipeline::run(threads, &mut self.worker, read, work, write)?;
        output.flush().map_err(Error::Write)?;
        Ok(totals)
    }

    /// Appends a frame's next block. `chain` starts as `None`.
    pub(crate) fn append_block(
        &mut self,
        text: &[u8],
        is_last: bool,
        chain: &mut Option<Chain>,
        output: &mut Vec<u8>,
    ) {
        let Worker { encoder, payload, .. } = &mut self.worker;
        let header = encode(encoder, &self.codec, text, is_last, payload);
        write_block(&self.codec, header, payload, chain, output);
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Compressor").field(&self.codec).finish()
    }
}
