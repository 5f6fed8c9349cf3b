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
use crate::methods::adaptive::Builtins;
use crate::methods::block::{BlockEncoder, Codec};
use crate::methods::choice::Place;
use crate::methods::lz78::IndexWidth;
use crate::model::{BuiltinModel, Method, Model};
use crate::text::language::Language;
use crate::watch::Watcher;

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
    Compressor::auto(level).compress_into(text, &mut frame);
    frame
}

fn choose_codec(path: Option<&Path>, start: &[u8], level: Level) -> (&'static BuiltinModel, Codec) {
    let model = BuiltinModel::choose(path, start);
    let is_known = Language::candidates(path, start).any(Language::has_model);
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
    /// If set, each frame's start chooses the codec.
    auto: Option<Auto>,
    watcher: Watcher,
    worker: Worker,
    /// A block on its way into a slice.
    block: Vec<u8>,
}

/// What a frame's model is chosen from.
enum Auto {
    /// A pointer, so that a program which never calls [`Compressor::auto`] links no model for it.
    Builtins(fn(&[u8], Level) -> Codec, Level),
    Parts(Model, Level),
}

impl Auto {
    fn among_parts(model: &Model, level: Level) -> Option<Self> {
        model.has_parts().then(|| Self::Parts(model.clone(), level))
    }
}

/// One thread's memory, and the block that it has in hand.
#[derive(Default)]
struct Worker {
    encoder: BlockEncoder,
    text: Vec<u8>,
    is_first: bool,
    is_last: bool,
    /// The headers that the block needs: its frame's, and its own.
    headers: Option<(FrameHeader, BlockHeader)>,
    payload: Vec<u8>,
}

fn encode(
    encoder: &mut BlockEncoder,
    codec: &Codec,
    text: &[u8],
    (is_first, is_last): (bool, bool),
    payload: &mut Vec<u8>,
    watcher: &Watcher,
) -> Result<(FrameHeader, BlockHeader)> {
    let place = if is_first && is_last { Place::Alone } else { Place::AmongOthers };
    let choice = encoder.encode(codec, place, text, payload, watcher)?;
    let model = if let Codec::Sheet(model, ..) = codec { Some(model) } else { None };
    let counts = model.filter(|_| choice.method == Method::Counted).and_then(Model::counts_id);
    let (original_len, checksum) = (text.len(), format::checksum(text));
    Ok((
        FrameHeader { method: choice.method, model: model.map(Model::id), counts },
        BlockHeader { form: choice.form, is_last, original_len, checksum },
    ))
}

/// Appends a block's header, after the frame's if it is the first, which has no chain yet.
fn start_block(
    (frame, block): (FrameHeader, BlockHeader),
    payload: &[u8],
    chain: &mut Option<Chain>,
    output: &mut Vec<u8>,
) {
    let chain = chain.get_or_insert_with(|| {
        frame.write(output);
        Chain::default()
    });
    block.write(payload.len(), chain, output);
}

/// Each block of a text, and whether it is the last. An empty text has one.
fn blocks(text: &[u8], block_bytes: usize) -> impl Iterator<Item = (&[u8], bool)> {
    let (whole, last) = text.split_at(text.len().saturating_sub(1) / block_bytes * block_bytes);
    whole.chunks(block_bytes).map(|block| (block, false)).chain([(last, true)])
}

impl Compressor {
    /// Compresses with a model. The level has no effect with a plain sheet. Of a model with parts,
    /// each text gets the one that suits its start; to go by a file's name, see [`Model::part_for`].
    pub fn new(model: &Model, level: Level) -> Self {
        let auto = Auto::among_parts(model, level);
        Self { auto, ..Self::with_codec(Codec::Sheet(model.clone(), level, None)) }
    }

    /// Compresses each text with the built-in model that suits its start, as [`compress`] does,
    /// until a model is set. [`Compressor::default`] does so at the default level.
    ///
    /// ```
    /// use squeeze::{Compressor, Level};
    ///
    /// let mut compressor = Compressor::auto(Level::SMALLEST);
    /// for text in [&b"def main(): return None\n"[..], b"{\"name\": \"squeeze\"}\n"] {
    ///     let mut frame = Vec::new();
    ///     compressor.compress_into(text, &mut frame);
    ///     assert_eq!(frame, squeeze::compress(text, Level::SMALLEST));
    /// }
    /// ```
    pub fn auto(level: Level) -> Self {
        let auto = Auto::Builtins(|start, level| choose_codec(None, start, level).1, level);
        Self { auto: Some(auto), ..Self::new(&BuiltinModel::CPP.model(), level) }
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
        Self {
            codec,
            auto: None,
            watcher: Watcher::default(),
            worker: Worker::default(),
            block: Vec::new(),
        }
    }

    /// Becomes what [`Self::new`] would give, and keeps its memory.
    pub fn set_model(&mut self, model: &Model, level: Level) {
        self.codec = Codec::Sheet(model.clone(), level, None);
        self.auto = Auto::among_parts(model, level);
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
        ((model, self.codec), self.auto) = (choose_codec(path, start, level), None);
        model
    }

    /// Lets `watcher` follow and stop every later call that can fail, and a [`Writer`](crate::Writer).
    /// It is told of the bytes of text, several times a second at any level.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use squeeze::{Compressor, Error, Level, Watcher};
    ///
    /// let mut compressor = Compressor::auto(Level::ULTRA).with_watcher(Watcher::new(|_| ControlFlow::Break(())));
    /// let result = compressor.try_compress_into(b"int x;\n", &mut Vec::new());
    /// assert!(matches!(result, Err(Error::Cancelled)));
    /// ```
    pub fn with_watcher(mut self, watcher: Watcher) -> Self {
        self.set_watcher(watcher);
        self
    }

    /// Changes the watcher of [`Self::with_watcher`]. [`Watcher::default`] stands for none.
    pub fn set_watcher(&mut self, watcher: Watcher) {
        self.watcher = watcher;
    }

    /// Appends one whole frame, which is at most 24 bytes and 0.01% longer than `text`. Since it
    /// cannot fail, it tells no watcher.
    pub fn compress_into(&mut self, text: &[u8], frame: &mut Vec<u8>) {
        let watcher = mem::take(&mut self.watcher);
        self.try_compress_into(text, frame).expect("only a watcher stops it");
        self.watcher = watcher;
    }

    /// [`Self::compress_into`], which the watcher may stop. Then `frame` is as it was.
    pub fn try_compress_into(&mut self, text: &[u8], frame: &mut Vec<u8>) -> Result<()> {
        let (mut chain, start) = (None, frame.len());
        blocks(text, self.block_bytes())
            .try_for_each(|(text, is_last)| self.append_block(text, is_last, &mut chain, frame))
            .inspect_err(|_| frame.truncate(start))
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
            self.append_block(text, is_last, &mut chain, &mut block)?;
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
        let mut has_ended = false;
        if self.auto.is_some() {
            let mut sample = input.by_ref().take(BuiltinModel::SAMPLE_BYTES as u64);
            has_ended = sample.read_to_end(&mut read_ahead).map_err(Error::Read)?
                < BuiltinModel::SAMPLE_BYTES;
            self.start_frame(&read_ahead);
        }
        // A terminal would go on after the end of its input, and wait for a second one.
        let (mut input, mut is_first) = (input.take(if has_ended { 0 } else { u64::MAX }), true);
        let read = |worker: &mut Worker| {
            let text = &mut worker.text;
            text.clone_from(&read_ahead);
            worker.is_first = mem::take(&mut is_first);
            let wanted = (block_bytes - text.len()) as u64;
            input.by_ref().take(wanted).read_to_end(text).map_err(Error::Read)?;
            // One byte more than a block shows whether it is the last.
            read_ahead.clear();
            let more = u64::from(text.len() == block_bytes);
            input.by_ref().take(more).read_to_end(&mut read_ahead).map_err(Error::Read)?;
            worker.is_last = read_ahead.is_empty();
            Ok(worker.is_last)
        };
        let watcher = self.watcher.for_all_threads();
        let work = |Worker { encoder, text, is_first, is_last, headers, payload }: &mut Worker| {
            *headers =
                Some(encode(encoder, &self.codec, text, (*is_first, *is_last), payload, &watcher)?);
            Ok(())
        };
        let write = |worker: &mut Worker| {
            let (headers, payload) = (worker.headers.expect("a coded block"), &worker.payload);
            start_block(headers, payload, &mut chain, &mut bytes);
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
        pipeline::run(threads, &watcher, &mut self.worker, read, work, write)?;
        output.flush().map_err(Error::Write)?;
        Ok(totals)
    }

    fn start_frame(&mut self, start: &[u8]) {
        self.codec = match &self.auto {
            Some(Auto::Builtins(choose, level)) => choose(start, *level),
            Some(Auto::Parts(model, level)) => {
                Codec::Sheet(model.part_for(None, start).clone(), *level, None)
            }
            None => return,
        };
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
    ) -> Result<()> {
        if chain.is_none() {
            self.start_frame(text);
        }
        let Worker { encoder, payload, .. } = &mut self.worker;
        let headers =
            encode(encoder, &self.codec, text, (chain.is_none(), is_last), payload, &self.watcher)?;
        start_block(headers, payload, chain, output);
        output.extend_from_slice(payload);
        Ok(())
    }
}

impl Default for Compressor {
    fn default() -> Self {
        Self::auto(Level::DEFAULT)
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Compressor").field(&self.codec).finish()
    }
}
