//! Compresses or decompresses one input, with memory that is kept from call to call.

use std::io::{self, Write};
use std::mem;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;

use pyo3::prelude::*;
use squeeze::{Compressor, Decompressor, Error, Level, Result};

use crate::arguments::{self, GivenModel, Limit, Models};
use crate::model::Model;
use crate::signals::IsStopped;
use crate::stoppable::{QUICK_BYTES, StoppableWriter};

/// Longer texts are decompressed as a stream, which can be stopped and reports a lack of memory.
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
            Some(model) => compressor.set_model(model, self.level),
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

pub struct Context {
    compressor: Compressor,
    decompressor: Decompressor,
    /// The serial numbers of the models that the decompressor was given.
    given: Vec<u64>,
    /// Room for a short output.
    pub output: Vec<u8>,
}

impl Context {
    pub fn take() -> Box<Self> {
        IDLE.try_lock().ok().and_then(|mut idle| idle.pop()).unwrap_or_else(|| {
            let (decompressor, given, output) = Default::default();
            Box::new(Self { compressor: Compressor::words(), decompressor, given, output })
        })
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
        is_stopped: IsStopped<'_>,
    ) -> Result<()> {
        encoding.prepare(&mut self.compressor, name, text);
        if text.len() <= QUICK_BYTES {
            self.compressor.compress_into(text, &mut self.output);
            return Ok(());
        }
        let mut writer =
            StoppableWriter::new(mem::replace(&mut self.compressor, Compressor::words()));
        let mut output = Output { bytes: &mut self.output, is_stopped };
        let (start, end) = text.split_at((text.len() - 1) / SHORT_BYTES * SHORT_BYTES);
        for part in start.chunks(SHORT_BYTES) {
            output.write_all(&writer.write(part.into(), is_stopped)?).map_err(Error::Write)?;
        }
        output.write_all(&writer.finish(end.into(), is_stopped)?).map_err(Error::Write)?;
        self.compressor = writer.into_compressor().unwrap_or_else(Compressor::words);
        Ok(())
    }

    /// Appends the text of some frames to [`Self::output`].
    pub fn decompress(
        &mut self,
        decoding: &Decoding,
        frames: &[u8],
        is_stopped: IsStopped<'_>,
    ) -> Result<()> {
        let serials = decoding.models.iter().map(|model| model.get().serial);
        if !serials.clone().eq(self.given.iter().copied()) {
            (self.decompressor, self.given) = (decoding.decompressor(), serials.collect());
        }
        if frames.len() <= SHORT_BYTES / 8 {
            self.decompressor.set_limit(Some(decoding.limit.min(SHORT_BYTES as u64)));
            match self.decompressor.decompress_into(frames, &mut self.output) {
                Err(Error::TooLarge { limit }) if limit < decoding.limit => {}
                result => return result,
            }
        }
        self.decompressor.set_limit(Some(decoding.limit));
        let output = Output { bytes: &mut self.output, is_stopped };
        self.decompressor.decompress_stream(frames, output, NonZeroUsize::MIN).map(drop)
    }
}

/// Takes a long output a block at a time.
struct Output<'a> {
    bytes: &'a mut Vec<u8>,
    is_stopped: IsStopped<'a>,
}

impl Write for Output<'_> {
    fn write(&mut self, block: &[u8]) -> io::Result<usize> {
        if (self.is_stopped)() {
            return Err(Error::Cancelled.into());
        }
        self.bytes.try_reserve(block.len())?;
        self.bytes.write(block)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
