//! A block's payload in the adaptive method: a head that gives the text's encoding and line ends,
//! and a body that gives the text in UTF-8 with LF.

use super::decode::SegmentDecoder;
use super::history::History;
use super::saved::Saved;
use super::stretches::{PIECE_BYTES, Repeats, is_even};
use crate::error::{Error, Result};
use crate::methods::tokens;
use crate::model::Model;

const WRONG_LENGTH: Error = Error::Damaged("a block is not as long as it says");

/// The lowest two bits of a payload's first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Body {
    Stored = 0,
    Tokens = 1,
    Segments = 2,
}

/// Replaces `head` with what a payload has before its body.
pub fn write_head(saved: &Saved, body: Body, head: &mut Vec<u8>) {
    head.clear();
    saved.write(head);
    head[0] |= body as u8;
}

/// Appends a history's payload, which is at most 5 bytes longer than `text`. Since only copies see
/// a history, it keeps no CRLF. `with_lf` is scratch.
#[cfg(feature = "archive")]
pub fn encode_history(
    segments: &mut super::SegmentEncoder,
    model: &Model,
    level: crate::methods::Level,
    text: &[u8],
    with_lf: &mut Vec<u8>,
    payload: &mut Vec<u8>,
) -> History {
    let start = payload.len();
    with_lf.clear();
    crate::text::crlf::to_lf(text, with_lf);
    segments
        .encode(model, level, None, with_lf, payload, &mut |_| Ok(()))
        .expect("nothing stops it");
    if payload.len() - start <= with_lf.len() {
        return History::new(segments.window_text().to_vec());
    }
    payload.truncate(start);
    super::header::Segment::stored(with_lf).write(payload);
    History::new(with_lf.clone())
}

/// Whether all of a text is packed data that does not repeat itself.
pub fn is_noise(text: &[u8]) -> bool {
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
