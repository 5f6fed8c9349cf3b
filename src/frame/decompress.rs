//! Opens frames.

use std::fmt;
use std::io::{BufRead, BufReader, Read, Write};
use std::num::NonZeroUsize;

use super::format::{self, BlockHeader, FrameHeader, FrameReader};
use super::pipeline::{self, Totals};
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::Level;
use crate::methods::block::{BlockDecoder, Codec};
use crate::methods::lz78::IndexWidth;
use crate::model::{BuiltinModel, Method, Model};

type Finder = Box<dyn Fn(ModelId) -> Option<Model> + Send + Sync>;

/// Decompresses one input after another, and reuses its memory.
///
/// It opens the frames of every method and of every built-in model, as well as those of the models
/// that it is given. [`Decompressor::default`] is given none.
#[derive(Default)]
pub struct Decompressor {
    given: Vec<Model>,
    /// Built-in models and the finder's, once a frame has needed them.
    found: Vec<Model>,
    finder: Option<Finder>,
    limit: Option<u64>,
    worker: Worker,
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
    reader: FrameReader<R>,
    /// The frame that has blocks left, if any.
    frame: Option<(Method, Codec)>,
    original_bytes: u64,
}

impl<R: BufRead> Source<R> {
    pub fn new(input: R) -> Self {
        Self { reader: FrameReader::new(input), frame: None, original_bytes: 0 }
    }

    /// Puts the next block into the worker's hands, and says whether it is its frame's last.
    fn read(&mut self, method: Method, limit: Option<u64>, worker: &mut Worker) -> Result<bool> {
        worker.header = self.reader.block(method, &mut worker.payload)?;
        self.original_bytes += worker.header.original_len as u64;
        match limit {
            Some(limit) if self.original_bytes > limit => Err(Error::TooLarge { limit }),
            _ => Ok(worker.header.is_last),
        }
    }
}

/// Appends a block's text and checks it. After an error, `text` may have other bytes added.
fn decode(
    decoder: &mut BlockDecoder,
    codec: &Codec,
    header: BlockHeader,
    payload: &[u8],
    text: &mut Vec<u8>,
) -> Result<()> {
    let start = text.len();
    decoder.decode(codec, header.form, payload, header.original_len, text)?;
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

    /// Gives it one more model.
    pub fn with_model(mut self, model: &Model) -> Self {
        self.given.push(model.clone());
        self
    }

    /// Sets what to ask for a model that is neither given nor built in. What it finds is kept.
    pub fn with_finder(
        mut self,
        finder: impl Fn(ModelId) -> Option<Model> + Send + Sync + 'static,
    ) -> Self {
        self.finder = Some(Box::new(finder));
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
        self.limit = Some(bytes);
        self
    }

    /// Appends the text of one or more whole frames. After an error, `text` is as it was.
    pub fn decompress_into(&mut self, frames: &[u8], text: &mut Vec<u8>) -> Result<()> {
        let (mut source, start) = (Source::new(frames), text.len());
        while self.append_block(&mut source, text).inspect_err(|_| text.truncate(start))? {}
        Ok(())
    }

    /// Writes the text of all frames in `input`, in bounded memory. A block is written only once
    /// it has passed its checksum, but an error may follow blocks that did.
    pub fn decompress_stream(
        &mut self,
        input: impl Read + Send,
        mut output: impl Write + Send,
        threads: NonZeroUsize,
    ) -> Result<Totals> {
        let mut source = Source::new(BufReader::new(input));
        while let Some(frame) = source.reader.frame()? {
            let (codec, limit) = (self.codec(frame)?, self.limit);
            let read = |worker: &mut Worker| source.read(frame.method, limit, worker);
            let work = |Worker { decoder, header, payload, text }: &mut Worker| {
                text.clear();
                decode(decoder, &codec, *header, payload, text)
            };
            let write = |worker: &mut Worker| output.write_all(&worker.text).map_err(Error::Write);
            pipeline::run(threads, &mut self.worker, read, work, write)?;
        }
        output.flush().map_err(Error::Write)?;
        Ok(Totals {
            original_bytes: source.original_bytes,
            compressed_bytes: source.reader.position,
        })
    }

    /// Appends the next block's text, or returns `false` at the end of the stream.
    pub(crate) fn append_block(
        &mut self,
        source: &mut Source<impl BufRead>,
        text: &mut Vec<u8>,
    ) -> Result<bool> {
        let (method, codec) = match source.frame.take() {
            Some(frame) => frame,
            None => match source.reader.frame()? {
                Some(frame) => (frame.method, self.codec(frame)?),
                None => return Ok(false),
            },
        };
        let worker = &mut self.worker;
        let is_last = source.read(method, self.limit, worker)?;
        decode(&mut worker.decoder, &codec, worker.header, &worker.payload, text)?;
        source.frame = (!is_last).then_some((method, codec));
        Ok(true)
    }

    /// A payload says all else that decoding needs, so the codec's settings are of no account.
    fn codec(&mut self, frame: FrameHeader) -> Result<Codec> {
        Ok(match frame.model {
            Some(id) => match self.model(id)? {
                model if model.method() == frame.method => Codec::Sheet(model, Level::DEFAULT),
                _ => return Err(Error::Damaged("a frame's method is not its sheet's")),
            },
            None if frame.method == Method::Words => Codec::Words,
            None => Codec::Lz78(IndexWidth::GROWING),
        })
    }

    fn model(&mut self, id: ModelId) -> Result<Model> {
        let fits = |model: &Model| model.id() == id;
        if let Some(model) = self.given.iter().chain(&self.found).find(|model| fits(model)) {
            return Ok(model.clone());
        }
        let builtin = BuiltinModel::with_id(id).map(BuiltinModel::model);
        let model =
            builtin.or_else(|| self.finder.as_ref()?(id)).filter(fits).ok_or_else(|| {
                Error::MissingModel {
                    needed: id,
                    given: self.given.iter().map(Model::id).collect(),
                }
            })?;
        self.found.push(model.clone());
        Ok(model)
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Decompressor");
        fields.field("given", &self.given).field("limit", &self.limit).finish_non_exhaustive()
    }
}
