//! Compresses or decompresses one input, with memory that is kept from call to call.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;

use pyo3::prelude::*;
use squeeze::{Compressor, Decompressor, Error, Level, Result, Watcher};

use crate::arguments::{self, Limit};
use crate::model::Model;
use crate::model::{GivenModel, Models};

/// Longer texts are converted as a stream, which reports a lack of memory.
const SHORT_BYTES: usize = 2 << 20;
/// One that has seen a long text holds tens of megabytes.
const MOST_IDLE: usize = 16;

/// Only ever tried, since in a forked child it may be locked for good.
#[expect(clippy::vec_box, reason = "a context is too large to move on each call")]
static IDLE: Mutex<Vec<Box<Context>>> = Mutex::new(Vec::new());

/// How to compress.
pub struct Encoding {
    level: Level,
    model: Option<squeeze::Model>,
}

impl Encoding {
    pub fn new(level: arguments::Level, model: Option<GivenModel>) -> Self {
        Self { level: level.0, model: model.map(|model| model.0) }
    }

    /// Sets up a compressor as the `squeeze` program would for a file with this name and start.
    pub fn prepare(&self, compressor: &mut Compressor, name: Option<&Path>, start: &[u8]) {
        match &self.model {
            Some(model) => compressor.set_model(model.part_for(name, start), self.level),
            None => _ = compressor.set_auto_model(name, start, self.level),
        }
    }
}

/// How to decompress.
pub struct Decoding {
    models: Vec<Py<Model>>,
    pub limit: u64,
}

impl Decoding {
    pub fn new(models: Models, max_size: Option<Limit>) -> Self {
        Self { models: models.0, limit: Limit::bytes(max_size) }
    }

    pub fn decompressor(&self) -> Decompressor {
        let models = self.models.iter().map(|model| &model.get().model);
        models.fold(Decompressor::default(), Decompressor::with_model)
    }
}

#[derive(Default)]
pub struct Context {
    compressor: Compressor,
    decompressor: Decompressor,
    /// The serial numbers of the models that the decompressor was given.
    given: Vec<u64>,
    watcher: Watcher,
    /// Room for a short output.
    pub output: Vec<u8>,
}

impl Context {
    pub fn take(watcher: Watcher) -> Box<Self> {
        let idle = IDLE.try_lock().ok().and_then(|mut idle| idle.pop());
        let mut context = idle.unwrap_or_default();
        context.compressor.set_watcher(watcher.clone());
        context.decompressor.set_watcher(watcher.clone());
        context.watcher = watcher;
        context
    }

    pub fn give_back(mut self: Box<Self>) {
        self.output.clear();
        self.output.shrink_to(SHORT_BYTES);
        if let Some(mut idle) = IDLE.try_lock().ok().filter(|idle| idle.len() < MOST_IDLE) {
            idle.push(self);
        }
    }

    /// Appends a frame to [`Self::output`].
    pub fn compress(
        &mut self,
        encoding: &Encoding,
        name: Option<&Path>,
        text: &[u8],
    ) -> Result<()> {
        encoding.prepare(&mut self.compressor, name, text);
        if text.len() <= SHORT_BYTES {
            return self.compressor.try_compress_into(text, &mut self.output);
        }
        self.compressor.compress_stream(text, Output(&mut self.output), NonZeroUsize::MIN).map(drop)
    }

    /// Appends the text of some frames to [`Self::output`].
    pub fn decompress(&mut self, decoding: &Decoding, frames: &[u8]) -> Result<()> {
        let serials = decoding.models.iter().map(|model| model.get().serial);
        if !serials.clone().eq(self.given.iter().copied()) {
            self.decompressor = decoding.decompressor().with_watcher(self.watcher.clone());
            self.given = serials.collect();
        }
        if frames.len() <= SHORT_BYTES / 8 {
            self.decompressor.set_limit(Some(decoding.limit.min(SHORT_BYTES as u64)));
            match self.decompressor.decompress_into(frames, &mut self.output) {
                Err(Error::TooLarge { limit }) if limit < decoding.limit => {}
                result => return result,
            }
        }
        self.decompressor.set_limit(Some(decoding.limit));
        let output = Output(&mut self.output);
        self.decompressor.decompress_stream(frames, output, NonZeroUsize::MIN).map(drop)
    }
}

/// Takes a long output a block at a time.
struct Output<'a>(&'a mut Vec<u8>);

impl Write for Output<'_> {
    fn write(&mut self, block: &[u8]) -> io::Result<usize> {
        self.0.try_reserve(block.len())?;
        self.0.write(block)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
