//! Opens frames.

use std::io::{BufRead, BufReader, Read, Write};
use std::num::NonZeroUsize;
use std::{fmt, mem};

use super::format::{self, BlockHeader, FrameReader};
use super::known::KnownModels;
use super::pipeline::{self, Totals};
use super::slice::SliceOutput;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::adaptive::Builtins;
use crate::methods::block::{BlockDecoder, Codec};
use crate::methods::form::Kind;
use crate::methods::mixing;
use crate::model::{Method, Model};
use crate::watch::Watcher;

/// The text of one or more whole frames that need no model but a built-in one. For a limit on its
/// size, for other models or for many inputs, keep a [`Decompressor`]. See
/// [`compress`](crate::compress) for an example.
///
/// ```
/// let frame = squeeze::compress(b"int a;\n", squeeze::Level::DEFAULT);
/// assert_eq!(squeeze::decompress(&frame)?, b"int a;\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn decompress(frames: &[u8]) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    Decompressor::default().decompress_into(frames, &mut text).map(|()| text)
}

/// Decompresses one input after another, and reuses its memory.
///
/// It opens the frames of every method and of every built-in model, as well as those of the models
/// that it is given. [`Decompressor::default`] is given none.
pub struct Decompressor {
    models: KnownModels,
    limits: Limits,
    watcher: Watcher,
    worker: Worker,
}

#[derive(Clone, Copy, Debug, Default)]
struct Limits {
    text: Option<u64>,
    memory: Option<u64>,
}

/// One thread's memory, and the block that it has in hand.
#[derive(Default)]
struct Worker {
    decoder: BlockDecoder,
    header: BlockHeader,
    payload: Vec<u8>,
    text: Vec<u8>,
}

/// A stream of frames, part of the way through.
pub struct Source<R> {
    pub reader: FrameReader<R>,
    /// The frame that has blocks left, if any.
    frame: Option<(Method, Codec)>,
    original_bytes: u64,
}

impl<R: BufRead> Source<R> {
    pub fn new(input: R) -> Self {
        Self { reader: FrameReader::new(input), frame: None, original_bytes: 0 }
    }

    /// Puts the next block into the worker's hands, and says whether it is its frame's last.
    fn read(&mut self, method: Method, limits: Limits, worker: &mut Worker) -> Result<bool> {
        worker.header = self.reader.block(method, &mut worker.payload, |header| {
            self.original_bytes += header.original_len as u64;
            if let Some(limit) = limits.text.filter(|&limit| self.original_bytes > limit) {
                return Err(Error::TooLarge { limit });
            }
            match limits.memory {
                Some(limit) if matches!(header.form.kind, Kind::Mixed | Kind::Counted) => {
                    mixing::check_memory(header.original_len, limit)
                }
                _ => Ok(()),
            }
        })?;
        Ok(worker.header.is_last)
    }
}

/// Appends a block's text and checks it. After an error, `text` may have other bytes added.
fn decode(
    decoder: &mut BlockDecoder,
    codec: &Codec,
    header: BlockHeader,
    payload: &[u8],
    text: &mut Vec<u8>,
    watcher: &Watcher,
) -> Result<()> {
    let start = text.len();
    decoder.decode(codec, header.form, payload, header.original_len, text, watcher)?;
    match format::checksum(&text[start..]) {
        found if found == header.checksum => Ok(()),
        found => Err(Error::Checksum { expected: header.checksum, found }),
    }
}

impl Decompressor {
    /// A decompressor that is given one model.
    pub fn new(model: &Model) -> Self {
        Self::default().with_model(model)
    }

    /// A decompressor that knows only the models that it is given later. A program that makes no
    /// other kind, and names no built-in model, is linked without their tables.
    ///
    /// ```
    /// use squeeze::{Compressor, Decompressor, Level, Model};
    ///
    /// let model = Model::from_sheet(b"\"return\" 12\n\" \" 90\n")?;
    /// let (mut frame, mut text) = (Vec::new(), Vec::new());
    /// Compressor::new(&model, Level::DEFAULT).compress_into(b"return 0", &mut frame);
    /// Decompressor::without_builtins().with_model(&model).decompress_into(&frame, &mut text)?;
    /// assert_eq!(text, b"return 0");
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn without_builtins() -> Self {
        let (models, limits, watcher, worker) = Default::default();
        Self { models, limits, watcher, worker }
    }

    /// Gives it one more model, with all its parts.
    pub fn with_model(mut self, model: &Model) -> Self {
        self.models.given.extend_from_slice(model.parts());
        self
    }

    /// Sets what to ask for a model that is neither given nor built in. What it finds is kept.
    ///
    /// If a frame needs counted contexts that its model turns out to lack, the finder is also asked
    /// for their ID, and may give a model that [has them](Model::counts_id).
    pub fn with_finder(
        mut self,
        finder: impl Fn(ModelId) -> Option<Model> + Send + Sync + 'static,
    ) -> Self {
        self.models.finder = Some(Box::new(finder));
        self
    }

    /// Refuses an input whose text has more than `bytes`, before decoding the block that passes it.
    ///
    /// ```
    /// use squeeze::{Compressor, Decompressor, Error};
    ///
    /// let mut frame = Vec::new();
    /// Compressor::words().compress_into(&[b'a'; 5000], &mut frame);
    /// let result = Decompressor::default().with_limit(4096).decompress_into(&frame, &mut Vec::new());
    /// assert!(matches!(result, Err(Error::TooLarge { limit: 4096 })));
    /// ```
    pub fn with_limit(mut self, bytes: u64) -> Self {
        self.limits.text = Some(bytes);
        self
    }

    /// Changes the limit of [`Self::with_limit`], or lifts it, for the calls that follow.
    pub fn set_limit(&mut self, bytes: Option<u64>) {
        self.limits.text = bytes;
    }

    /// Refuses a block of context mixing that would take a thread more than `bytes` to decode,
    /// with [`Error::NeedsMemory`] and before any of that is allocated. None takes 256 MiB. The
    /// other methods need only a few times their block, of at most 8 MiB, and are not checked.
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Lets `watcher` follow and stop every later call, and a [`Reader`](crate::Reader). It is
    /// told of the bytes of text, several times a second with any method.
    pub fn with_watcher(mut self, watcher: Watcher) -> Self {
        self.set_watcher(watcher);
        self
    }

    /// Changes the watcher of [`Self::with_watcher`]. [`Watcher::default`] stands for none.
    pub fn set_watcher(&mut self, watcher: Watcher) {
        self.watcher = watcher;
    }

    /// Appends the text of one or more whole frames. After an error, `text` is as it was.
    pub fn decompress_into(&mut self, frames: &[u8], text: &mut Vec<u8>) -> Result<()> {
        let (mut source, start) = (Source::new(frames), text.len());
        while self.append_block(&mut source, text).inspect_err(|_| text.truncate(start))? {}
        Ok(())
    }

    /// Appends the text of the frame that `bytes` starts with, and returns that frame's length.
    /// Anything may follow it. After an error, `text` is as it was.
    ///
    /// ```
    /// let frame = squeeze::compress(b"int x;\n", squeeze::Level::DEFAULT);
    /// let (record, mut text) = ([&frame[..], b"other data"].concat(), Vec::new());
    /// let len = squeeze::Decompressor::default().decompress_frame(&record, &mut text)?;
    /// assert_eq!((&text[..], &record[len..]), (&b"int x;\n"[..], &b"other data"[..]));
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn decompress_frame(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> Result<usize> {
        let (mut source, start) = (Source::new(bytes), text.len());
        while self.append_block(&mut source, text).inspect_err(|_| text.truncate(start))?
            && source.frame.is_some()
        {}
        Ok(source.reader.position() as usize)
    }

    /// Puts the text of one or more whole frames at the start of `buffer`, and returns its length,
    /// which [`list_frames`](crate::list_frames) tells ahead. After an error, such as
    /// [`Error::BufferTooSmall`], `buffer` may hold blocks that passed their checksum.
    pub fn decompress_to_slice(&mut self, frames: &[u8], buffer: &mut [u8]) -> Result<usize> {
        let (mut source, mut output) = (Source::new(frames), SliceOutput::new(buffer));
        loop {
            let mut text = mem::take(&mut self.worker.text);
            text.clear();
            let appended = self.append_block(&mut source, &mut text);
            self.worker.text = text;
            if !appended? {
                return Ok(output.len);
            }
            output.append(&self.worker.text)?;
        }
    }

    /// Writes the text of all frames in `input`, in bounded memory. A block is written only once
    /// it has passed its checksum, but an error may follow blocks that did.
    ///
    /// ```no_run
    /// use std::fs::File;
    ///
    /// let (input, output) = (File::open("src.tar.sqz")?, File::create("src.tar")?);
    /// let threads = std::thread::available_parallelism()?;
    /// squeeze::Decompressor::default().decompress_stream(input, output, threads)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn decompress_stream(
        &mut self,
        input: impl Read + Send,
        mut output: impl Write + Send,
        threads: NonZeroUsize,
    ) -> Result<Totals> {
        let mut source = Source::new(BufReader::new(input));
        let watcher = self.watcher.for_all_threads();
        while let Some(frame) = source.reader.frame()? {
            let (codec, limits) = (self.models.codec(frame)?, self.limits);
            let read = |worker: &mut Worker| source.read(frame.method, limits, worker);
            let work = |Worker { decoder, header, payload, text }: &mut Worker| {
                text.clear();
                decode(decoder, &codec, *header, payload, text, &watcher)
            };
            let write = |worker: &mut Worker| output.write_all(&worker.text).map_err(Error::Write);
            pipeline::run(threads, &watcher, &mut self.worker, read, work, write)?;
        }
        output.flush().map_err(Error::Write)?;
        Ok(Totals {
            original_bytes: source.original_bytes,
            compressed_bytes: source.reader.position(),
        })
    }

    /// Appends the next block's text, or returns `false` at the end of the stream. If the input
    /// fails, nothing is appended, and another call goes on from there.
    pub(crate) fn append_block(
        &mut self,
        source: &mut Source<impl BufRead>,
        text: &mut Vec<u8>,
    ) -> Result<bool> {
        let (method, codec) = match source.frame.take() {
            Some(frame) => frame,
            None => match source.reader.frame()? {
                Some(frame) => (frame.method, self.models.codec(frame)?),
                None => return Ok(false),
            },
        };
        let worker = &mut self.worker;
        let is_last = match source.read(method, self.limits, worker) {
            Ok(is_last) => is_last,
            Err(error) => {
                source.frame = Some((method, codec));
                return Err(error);
            }
        };
        decode(&mut worker.decoder, &codec, worker.header, &worker.payload, text, &self.watcher)?;
        source.frame = (!is_last).then_some((method, codec));
        Ok(true)
    }
}

impl Default for Decompressor {
    fn default() -> Self {
        let mut decompressor = Self::without_builtins();
        decompressor.models.builtins = Some(Builtins::ALL);
        decompressor
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Decompressor");
        fields
            .field("given", &self.models.given)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
