//! Describes frames from their headers, without their models.

use std::io::{BufReader, Read};

use super::format::{FrameHeader, FrameReader};
use crate::error::Result;
use crate::id::ModelId;
use crate::model::Method;

/// What a frame's headers say. Its contents have not been checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// How it is coded.
    pub method: Method,
    /// The model that it needs, if its method has one.
    pub model: Option<ModelId>,
    /// The counted contexts that it needs, if its method is [`Method::Counted`].
    pub counts: Option<ModelId>,
    /// How many blocks it has.
    pub blocks: u64,
    /// Its own size.
    pub compressed_bytes: u64,
    /// The size of its text.
    pub original_bytes: u64,
}

/// The frames of a stream, up to its end or the first error.
///
/// ```
/// let mut frame = Vec::new();
/// squeeze::Compressor::words().compress_into(b"to be or not to be", &mut frame);
/// let info = squeeze::list_frames(&frame[..]).next().unwrap()?;
/// assert_eq!((info.method, info.original_bytes), (squeeze::Method::Words, 18));
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn list_frames(input: impl Read) -> impl Iterator<Item = Result<FrameInfo>> {
    let mut reader = FrameReader::new(BufReader::new(input));
    let mut payload = Vec::new();
    let mut next = move || {
        let start = reader.position();
        let Some(frame) = reader.frame()? else { return Ok(None) };
        let (mut blocks, mut original_bytes, mut is_last) = (0, 0, false);
        while !is_last {
            let block = reader.block(frame.method, &mut payload, |_| Ok(()))?;
            blocks += 1;
            original_bytes += block.original_len as u64;
            is_last = block.is_last;
        }
        let (FrameHeader { method, model, counts }, compressed_bytes) =
            (frame, reader.position() - start);
        Ok(Some(FrameInfo { method, model, counts, blocks, compressed_bytes, original_bytes }))
    };
    let mut failed = false;
    std::iter::from_fn(move || {
        let info = if failed { None } else { next().transpose() };
        failed = !matches!(info, Some(Ok(_)));
        info
    })
}
