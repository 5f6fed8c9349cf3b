//! The one place that chooses a block's method, among those that use a full sheet.

mod ultra;

use super::adaptive::{
    self, Body, Buffers, Builtins, History, Saved, SegmentEncoder, Watch, Written,
};
use super::deflate::{BEST, Deflater, THOROUGH};
use super::form::{Choice, Form, Kind, MAX_BLOCK_BYTES};
use super::tokens::{self, Fit};
use super::{Level, Piece, mixing};
use crate::error::Result;
use crate::model::{Method, Model};
use crate::watch::Watcher;

/// Up to this length, the token method is as small and is quicker, unless its model does not fit.
fn short_bytes(level: Level) -> usize {
    if level.get() < 5 { 128 << 10 } else { 64 << 10 }
}

/// Where a block goes, which decides what its container can say of it.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// The only block of a frame, whose header names whichever method it takes.
    Alone,
    /// One of a frame's several blocks, which all have one method.
    AmongOthers,
    /// A block of an archive, which is never merely stored, and may have a history unless mixed.
    InArchive(Option<&'a History>),
}

/// Codes blocks with a full sheet's model, in memory that it reuses.
#[derive(Default)]
pub struct Encoder {
    bodies: Bodies,
    mixing: mixing::Encoder,
    buffers: Buffers,
    /// What an adaptive payload has before its body.
    head: Vec<u8>,
    deflater: Deflater<THOROUGH>,
    best_deflater: Deflater<BEST>,
    deflated: Vec<u8>,
}

impl Encoder {
    /// Lets a segment take a built-in model in place of its block's.
    pub fn set_builtins(&mut self, builtins: Option<Builtins>) {
        self.bodies.segments.builtins = builtins;
    }

    #[cfg(test)]
    pub fn set_cpu(&mut self, cpu: crate::coding::cpu::Cpu) {
        (self.bodies.tokens.cpu, self.bodies.segments.cpu) = (cpu, cpu);
    }

    /// Appends the smallest payload that `place` allows, and says what it is. It is no longer
    /// than `text`, except by one byte in an archive. The watcher is told of all of `text`.
    pub fn choose(
        &mut self,
        model: &Model,
        level: Level,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<Choice> {
        if level == Level::ULTRA {
            return self.choose_ultra(model, place, text, payload, watcher);
        }
        let mut untold = text.len();
        let choice = self.choose_usual(model, level, place, text, payload, &mut |written| {
            let bytes = written.map_or(0, |it| it.text.len()).min(untold);
            untold -= bytes;
            watcher.note(bytes as u64)
        })?;
        watcher.note(untold as u64).map(|()| choice)
    }

    /// The choice at the levels 1 to 9.
    fn choose_usual(
        &mut self,
        model: &Model,
        level: Level,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watch: Watch<'_>,
    ) -> Result<Choice> {
        let start = payload.len();
        let history = if let Place::InArchive(history) = place { history } else { None };
        let (mut saved, plain) = Saved::take_off(text, &mut self.buffers);
        let (mut body, fit) = self.bodies.encode(model, level, history, plain, payload, watch)?;
        adaptive::write_head(&saved, body, &mut self.head);
        // Only a text that is stored as it is may grow, as a frame then needs no head.
        if self.head.len() + payload.len() > start + text.len() {
            payload.truncate(start);
            payload.extend_from_slice(text);
            (saved, body) = (Saved::default(), Body::Stored);
            adaptive::write_head(&saved, body, &mut self.head);
        }

        // The token method saves the head, and the first release reads it.
        let may_be_tokens = matches!(place, Place::Alone) && text.len() <= MAX_BLOCK_BYTES;
        // DEFLATE's codes take fewer bytes to send than a segment's, which tells in a short text.
        if may_be_tokens && fit != Fit::Good {
            self.deflate(text);
            if self.deflated.len() + 1 < self.head.len() + payload.len() - start {
                payload.truncate(start);
                payload.extend_from_slice(&self.deflated);
                return Ok(Choice::new(Method::Tokens, Kind::Deflated));
            }
        }
        let crlf = saved.runs.is_some();
        let is_usual = saved.utf16.is_none() && saved.runs.is_none_or(|runs| runs.is_empty());
        let in_tokens = |kind| Choice { method: Method::Tokens, form: Form { kind, crlf } };
        Ok(match (body, place) {
            (Body::Tokens, _) if is_usual && may_be_tokens => in_tokens(Kind::Coded),
            (Body::Stored, _) if is_usual && may_be_tokens => in_tokens(Kind::Stored),
            (Body::Stored, Place::Alone | Place::AmongOthers) if is_usual && !crlf => {
                Choice::new(Method::Adaptive, Kind::Stored)
            }
            _ => {
                payload.splice(start..start, self.head.iter().copied());
                Choice::new(Method::Adaptive, Kind::Adaptive)
            }
        })
    }

    fn deflate(&mut self, text: &[u8]) {
        /// On more than this, copies of three bytes gain little and the best level is slow.
        const BEST_BYTES: usize = 8 << 10;
        self.deflated.clear();
        match text.len() {
            ..=BEST_BYTES => self.best_deflater.deflate(text, &mut self.deflated),
            _ => self.deflater.deflate(text, &mut self.deflated),
        }
    }

    /// Appends an adaptive payload that is at most a byte longer than `text`. Blocks with the same
    /// history are quicker in a row.
    #[cfg(feature = "archive")]
    pub fn encode(
        &mut self,
        model: &Model,
        level: Level,
        history: Option<&History>,
        text: &[u8],
        payload: &mut Vec<u8>,
    ) {
        self.choose_usual(model, level, Place::InArchive(history), text, payload, &mut |_| Ok(()))
            .expect("nothing stops it");
    }

    /// Appends a history's payload, which is at most 5 bytes longer than `text`.
    #[cfg(feature = "archive")]
    pub fn encode_history(
        &mut self,
        model: &Model,
        level: Level,
        text: &[u8],
        payload: &mut Vec<u8>,
    ) -> History {
        let (segments, with_lf) = (&mut self.bodies.segments, &mut self.buffers.with_lf);
        adaptive::encode_history(segments, model, level, text, with_lf, payload)
    }

    /// The pieces that a block is coded as. If it is stored whole, they are the token method's.
    pub fn pieces(&mut self, model: &Model, level: Level, text: &[u8]) -> Vec<Piece> {
        let (saved, plain) = Saved::take_off(text, &mut self.buffers);
        let mut pieces = Vec::new();
        let mut watch = |written: Option<Written<'_>>| {
            written.into_iter().for_each(|it| adaptive::add_pieces(it, &mut pieces));
            Ok(())
        };
        let mut payload = Vec::new();
        let (body, _) = self
            .bodies
            .encode(model, level, None, plain, &mut payload, &mut watch)
            .expect("nothing stops it");
        adaptive::write_head(&saved, body, &mut self.head);
        if body != Body::Segments || self.head.len() + payload.len() > text.len() {
            pieces = self.bodies.tokens.pieces(model.full().expect("a full sheet"), level, plain);
        }
        let mut widths = saved.widths(text, &self.buffers);
        pieces.iter_mut().for_each(|piece| piece.bytes = widths.by_ref().take(piece.bytes).sum());
        pieces
    }
}

/// The coders of a text that is in UTF-8 and has LF.
#[derive(Default)]
struct Bodies {
    tokens: tokens::Encoder,
    segments: SegmentEncoder,
    rival: Vec<u8>,
}

impl Bodies {
    fn release_memory(&mut self) {
        let builtins = self.segments.builtins;
        *self = Self::default();
        self.segments.builtins = builtins;
    }

    /// Appends a body that is no longer than `plain`. The fit is good unless the token method was
    /// tried and found otherwise.
    fn encode(
        &mut self,
        model: &Model,
        level: Level,
        history: Option<&History>,
        plain: &[u8],
        output: &mut Vec<u8>,
        watch: Watch<'_>,
    ) -> Result<(Body, Fit)> {
        let (start, mut body, mut fit) = (output.len(), Body::Segments, Fit::Good);
        if plain.is_empty() || history.is_none() && adaptive::is_noise(plain) {
            body = Body::Stored;
        } else if history.is_some() || plain.len() > short_bytes(level) {
            self.segments.encode(model, level, history, plain, output, watch)?;
        } else {
            body = Body::Tokens;
            fit = self.tokens.encode(model.full().expect("a full sheet"), level, plain, output);
            if fit == Fit::Poor {
                self.rival.clear();
                self.segments.encode(model, level, None, plain, &mut self.rival, watch)?;
                if self.rival.len() + 1 < output.len() - start {
                    output.splice(start.., self.rival.iter().copied());
                    body = Body::Segments;
                }
            }
        }
        if body == Body::Stored || output.len() - start >= plain.len() {
            output.truncate(start);
            output.extend_from_slice(plain);
            body = Body::Stored;
        }
        Ok((body, fit))
    }
}
