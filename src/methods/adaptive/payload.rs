//! A block's payload: how its text was saved, and then that text in whichever way is smallest.

use super::decode::SegmentDecoder;
use super::encode::{SegmentEncoder, Written};
use super::history::History;
use super::saved::{Buffers, CRLF, Saved};
use super::stretches::{PIECE_BYTES, Repeats, is_even};
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::tokens::{self, Fit};
use crate::model::Model;

/// Up to this length, the token method is as small and is quicker, unless its model does not fit.
fn short_bytes(level: Level) -> usize {
    if level.get() < 5 { 128 << 10 } else { 64 << 10 }
}

const WRONG_LENGTH: Error = Error::Damaged("a block is not as long as it says");

/// The lowest two bits of a payload's first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    Stored = 0,
    Tokens = 1,
    Segments = 2,
}

/// If the token method could have written this payload: its body, whether its line ends are
/// CRLF, and the body's bytes.
pub fn in_token_method(payload: &[u8]) -> Option<(Body, bool, &[u8])> {
    let (&first, rest) = payload.split_first()?;
    let body = [Body::Stored, Body::Tokens].get(usize::from(first & !CRLF))?;
    Some((*body, first & CRLF != 0, rest))
}

/// Codes blocks with a full sheet's model, in memory that it reuses.
#[derive(Default)]
pub struct Encoder {
    pub(in crate::methods) tokens: tokens::Encoder,
    pub(in crate::methods) segments: SegmentEncoder,
    buffers: Buffers,
    /// Whether the last text was a short one that its model did not fit.
    pub(in crate::methods) was_short_misfit: bool,
    rival: Vec<u8>,
}

impl Encoder {
    /// Appends a payload that is at most a byte longer than `text`. Blocks with the same history
    /// are quicker in a row.
    pub fn encode(
        &mut self,
        model: &Model,
        level: Level,
        history: Option<&History>,
        text: &[u8],
        payload: &mut Vec<u8>,
    ) {
        self.encode_watched(model, level, history, text, payload, &mut |_| ());
    }

    pub(super) fn encode_watched(
        &mut self,
        model: &Model,
        level: Level,
        history: Option<&History>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watch: &mut dyn FnMut(Written<'_>),
    ) -> Body {
        let first = payload.len();
        let (saved, plain) = Saved::take_off(text, &mut self.buffers);
        saved.write(payload);
        let start = payload.len();
        let mut body = Body::Segments;
        self.was_short_misfit = false;
        if plain.is_empty() || history.is_none() && is_noise(plain) {
            body = Body::Stored;
        } else if history.is_some() || plain.len() > short_bytes(level) {
            self.segments.encode(model, level, history, plain, payload, watch);
        } else {
            let full = model.full().expect("a full sheet");
            body = Body::Tokens;
            let fit = self.tokens.encode(full, level, plain, payload);
            self.was_short_misfit = fit != Fit::Good;
            if fit == Fit::Poor {
                self.rival.clear();
                self.segments.encode(model, level, None, plain, &mut self.rival, watch);
                if self.rival.len() + 1 < payload.len() - start {
                    payload.splice(start.., self.rival.iter().copied());
                    body = Body::Segments;
                }
            }
        }
        if body == Body::Stored || payload.len() - start >= plain.len() {
            payload.truncate(start);
            payload.extend_from_slice(plain);
            body = Body::Stored;
        }
        // Only a text that is stored as it is may grow, as a frame then needs no first byte.
        if payload.len() > first + text.len() {
            payload.truncate(first);
            payload.push(0);
            payload.extend_from_slice(text);
            body = Body::Stored;
        }
        payload[first] |= body as u8;
        body
    }

    /// Appends a history's payload, which is at most 5 bytes longer than `text`. Since only
    /// copies see a history, it keeps no CRLF.
    #[cfg(feature = "archive")]
    pub fn encode_history(
        &mut self,
        model: &Model,
        level: Level,
        text: &[u8],
        payload: &mut Vec<u8>,
    ) -> History {
        let (start, with_lf) = (payload.len(), &mut self.buffers.with_lf);
        with_lf.clear();
        crate::text::crlf::to_lf(text, with_lf);
        self.segments.encode(model, level, None, with_lf, payload, &mut |_| ());
        if payload.len() - start <= with_lf.len() {
            return History::new(self.segments.window_text().to_vec());
        }
        payload.truncate(start);
        super::header::Segment::stored(with_lf).write(payload);
        History::new(with_lf.clone())
    }
}

fn is_noise(text: &[u8]) -> bool {
    let mut repeats = Repeats::default();
    is_even(text) && text.chunks(PIECE_BYTES).all(|piece| repeats.is_noise(piece))
}

/// Decodes blocks, in memory that it reuses.
#[derive(Default)]
pub struct Decoder {
    pub(in crate::methods) tokens: tokens::Decoder,
    pub(in crate::methods) segments: SegmentDecoder,
    utf8: Vec<u8>,
}

impl Decoder {
    /// Appends the `len` bytes of a block. After an error, `output` may have other bytes added.
    pub fn decode(
        &mut self,
        model: &Model,
        history: Option<&History>,
        mut payload: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<()> {
        let full = model.full().ok_or(Error::NeedsFullSheet)?;
        let first = *payload.split_off_first().ok_or(WRONG_LENGTH)?;
        let (saved, start) = (Saved::take(first, &mut payload, len)?, output.len());
        match first & 3 {
            0 if payload.len() <= len => output.extend_from_slice(payload),
            0 => return Err(WRONG_LENGTH),
            1 => self.tokens.decode(full.decoding(), payload, len, output)?,
            2 => {
                let history = history.map_or(&[][..], History::padded);
                self.segments.decode(model, history, payload, len, Some(output))?;
            }
            _ => return Err(Error::Damaged("a block is of an unknown kind")),
        }
        saved.put_back(output, start, &mut self.utf8)?;
        if output.len() == start + len { Ok(()) } else { Err(WRONG_LENGTH) }
    }

    /// Reads a history that was made from at most `len` bytes.
    #[cfg(feature = "archive")]
    pub fn decode_history(&mut self, model: &Model, payload: &[u8], len: usize) -> Result<History> {
        let folded_len = self.segments.decode(model, &[], payload, len, None)?;
        let mut window = std::mem::take(&mut self.segments.window);
        window.truncate(folded_len);
        Ok(History::new(window))
    }
}
