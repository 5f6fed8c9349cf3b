//! Makes frames.

use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::{fmt, mem};

use super::format::{self, BlockHeader, Chain, FrameHeader};
use super::pipeline::{self, Totals};
use super::slice::SliceOutput;
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::adaptive::{self, Body, Builtins};
use crate::methods::block::{BlockEncoder, Codec, Form, Kind, MAX_BLOCK_BYTES};
use crate::methods::lz78::IndexWidth;
use crate::model::{BuiltinModel, Method, Model};
use crate::text::language::Language;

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
    let (_, codec) = choose_codec(None, text, level);
    Compressor::with_codec(codec).compress_into(text, &mut frame);
    frame
}

fn choose_codec(path: Option<&Path>, start: &[u8], level: Level) -> (&'static BuiltinModel, Codec) {
    let model = BuiltinModel::choose(path, start);
    let is_known = Language::candidates(path, start).next().is_some();
    (model, Codec::Sheet(model.model(), level, (!is_known).then_some(Builtins::ALL)))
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
    is_first: bool,
    header: BlockHeader,
    payload: Vec<u8>,
}

fn encode(
    encoder: &mut BlockEncoder,
    codec: &Codec,
    text: &[u8],
    (is_first, is_last): (bool, bool),
    payload: &mut Vec<u8>,
) -> BlockHeader {
    let mut form = encoder.encode(codec, text, payload);
    if is_first && is_last {
        encoder.deflate_if_smaller(text, &mut form, payload);
    }
    BlockHeader { form, is_last, original_len: text.len(), checksum: format::checksum(text) }
}

/// Appends a block's header, after the frame's if it is the first, which has no chain yet. Returns
/// what must follow of the payload.
fn start_block<'a>(
    codec: &Codec,
    mut header: BlockHeader,
    mut payload: &'a [u8],
    chain: &mut Option<Chain>,
    output: &mut Vec<u8>,
) -> &'a [u8] {
    let mut is_adaptive = header.form.kind == Kind::Adaptive;
    // The token method saves a byte, and earlier releases read it.
    if is_adaptive && let Some((body, crlf, rest)) = adaptive::in_token_method(payload) {
        is_adaptive = chain.is_some() || !header.is_last || header.original_len > MAX_BLOCK_BYTES;
        if !is_adaptive || (body, crlf) == (Body::Stored, false) {
            let kind = if body == Body::Stored { Kind::Stored } else { Kind::Coded };
            (header.form, payload) = (Form { kind, crlf }, rest);
        }
    }
    let chain = chain.get_or_insert_with(|| {
        let (method, model) = match codec {
            Codec::Sheet(model, ..) if is_adaptive => (Method::Adaptive, Some(model.id())),
            Codec::Sheet(model, ..) => (model.method(), Some(model.id())),
            Codec::Words => (Method::Words, None),
            Codec::Lz78(_) => (Method::Lz78, None),
        };
        FrameHeader { method, model }.write(output);
        Chain::default()
    });
    header.write(payload.len(), chain, output);
    payload
}

/// Each block of a text, and whether it is the last. An empty text has one.
fn blocks(text: &[u8], block_bytes: usize) -> impl Iterator<Item = (&[u8], bool)> {
    let (whole, last) = text.split_at(text.len().saturating_sub(1) / block_bytes * block_bytes);
    whole.chunks(block_bytes).map(|block| (block, false)).chain([(last, true)])
}

impl Compressor {
    /// Compresses with a model. The level has no effect with a plain sheet.
    pub fn new(model: &Model, level: Level) -> Self {
        Self::with_codec(Codec::Sheet(model.clone(), level, None))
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
        self.codec = Codec::Sheet(model.clone(), level, None);
    }

    /// Sets the built-in model that [`BuiltinModel::choose`] gives, as the program does, and returns
    /// it. Where the name does not tell the language, as with a tar, each part of a long text may
    /// get a built-in model of its own.
    pub fn set_auto_model(
        &mut self,
        path: Option<&Path>,
        start: &[u8],
        level: Level,
    ) -> &'static BuiltinModel {
        let model;
        (model, self.codec) = choose_codec(path, start, level);
        model
    }

    /// Appends one whole frame, which is at most 24 bytes and 0.01% longer than `text`.
    pub fn compress_into(&mut self, text: &[u8], frame: &mut Vec<u8>) {
        let mut chain = None;
        for (text, is_last) in blocks(text, self.block_bytes()) {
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
        for (text, is_last) in blocks(text, self.block_bytes()) {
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
        let (mut chain, block_bytes) = (None, self.block_bytes());
        let read = |worker: &mut Worker| {
            let text = &mut worker.text;
            text.clone_from(&read_ahead);
            worker.is_first = read_ahead.is_empty();
            let wanted = (block_bytes - text.len()) as u64;
            input.by_ref().take(wanted).read_to_end(text).map_err(Error::Read)?;
            // One byte more than a block shows whether it is the last.
            read_ahead.clear();
            let more = u64::from(text.len() == block_bytes);
            input.by_ref().take(more).read_to_end(&mut read_ahead).map_err(Error::Read)?;
            worker.header.is_last = read_ahead.is_empty();
            Ok(worker.header.is_last)
        };
        let work = |Worker { encoder, text, is_first, header, payload }: &mut Worker| {
            *header = encode(encoder, &self.codec, text, (*is_first, header.is_last), payload);
            Ok(())
        };
        let write = |worker: &mut Worker| {
            let payload =
                start_block(&self.codec, worker.header, &worker.payload, &mut chain, &mut bytes);
            // A small frame goes out in one write, and a large payload is not copied.
            let (small, large) =
                payload.split_at(if payload.len() < 64 << 10 { payload.len() } else { 0 });
            bytes.extend_from_slice(small);
            output
                .write_all(&bytes)
                .and_then(|()| output.write_all(large))
                .map_err(Error::Write)?;
            totals.original_bytes += worker.text.len() as u64;
            totals.compressed_bytes += (bytes.len() + large.len()) as u64;
            bytes.clear();
            Ok(())
        };
        pipeline::run(threads, &mut self.worker, read, work, write)?;
        output.flush().map_err(Error::Write)?;
        Ok(totals)
    }

    pub(crate) fn block_bytes(&self) -> usize {
        self.codec.block_bytes()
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
        let header = encode(encoder, &self.codec, text, (chain.is_none(), is_last), payload);
        let payload = start_block(&self.codec, header, payload, chain, output);
        output.extend_from_slice(payload);
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Compressor").field(&self.codec).finish()
    }
}
