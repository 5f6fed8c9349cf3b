//! Makes frames.

use std::fmt;
use std::io::{Read, Write};
use std::num::NonZeroUsize;

use super::format::{self, BlockHeader, Chain, FrameHeader};
use super::pipeline::{self, Totals};
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::block::{BLOCK_BYTES, BlockEncoder, Codec, first_block_len};
use crate::methods::lz78::IndexWidth;
use crate::model::{Method, Model};

/// Compresses one text after another, and reuses its memory.
///
/// A later release may give other bytes for the same text, but reads what this one wrote.
pub struct Compressor {
    codec: Codec,
    worker: Worker,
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
        Self { codec, worker: Worker::default() }
    }

    /// Becomes what [`Self::new`] would give, and keeps its memory.
    pub fn set_model(&mut self, model: &Model, level: Level) {
        self.codec = Codec::Sheet(model.clone(), level);
    }

    /// Appends one whole frame, which is at most 24 bytes and 0.01% longer than `text`.
    pub fn compress_into(&mut self, mut text: &[u8], frame: &mut Vec<u8>) {
        let mut chain = self.start_frame(frame);
        while let Some(len) = first_block_len(text) {
            self.append_block(&text[..len], false, &mut chain, frame);
            text = &text[len..];
        }
        self.append_block(text, true, &mut chain, frame);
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
        let mut chain = self.start_frame(&mut bytes);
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
            worker.header.write(&worker.payload, &mut chain, &mut bytes);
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

    pub(crate) fn start_frame(&self, output: &mut Vec<u8>) -> Chain {
        let (method, model) = match &self.codec {
            Codec::Sheet(model, _) => (model.method(), Some(model.id())),
            Codec::Words => (Method::Words, None),
            Codec::Lz78(_) => (Method::Lz78, None),
        };
        FrameHeader { method, model }.write(output);
        Chain::default()
    }

    pub(crate) fn append_block(
        &mut self,
        text: &[u8],
        is_last: bool,
        chain: &mut Chain,
        output: &mut Vec<u8>,
    ) {
        let Worker { encoder, payload, .. } = &mut self.worker;
        encode(encoder, &self.codec, text, is_last, payload).write(payload, chain, output);
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Compressor").field(&self.codec).finish()
    }
}
