//! Turns a block's text into a payload and back, by a method or by a fallback.

use super::plain;
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::deflate::{Deflater, Inflater, THOROUGH};
use crate::methods::lz78::{self, IndexWidth};
use crate::methods::tokens::{self, Fit};
use crate::methods::words;
use crate::model::{Model, Tables};
use crate::text::crlf;

/// The most original bytes that a block may have.
pub const MAX_BLOCK_BYTES: usize = 4 << 20;
/// The size of the blocks that are written.
pub const BLOCK_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Stored = 0,
    /// By the frame's method.
    Coded = 1,
    Deflated = 2,
}

/// What it takes, beside the method, to turn a payload back into text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Form {
    pub kind: Kind,
    /// The payload has LF for each of the text's CRLF.
    pub crlf: bool,
}

/// A method, with the model that it needs.
#[derive(Clone, Debug)]
pub enum Codec {
    Sheet(Model, Level),
    Words,
    Lz78(IndexWidth),
}

/// The length of the first block of `text`, or `None` if all of it is one block.
pub fn first_block_len(text: &[u8]) -> Option<usize> {
    let cut = text.get(BLOCK_BYTES - 1..=BLOCK_BYTES)?;
    // A lone LF at its start would cost the next block its CRLF flag.
    Some(BLOCK_BYTES - usize::from(cut == b"\r\n"))
}

#[derive(Default)]
pub struct BlockEncoder {
    pub tokens: tokens::Encoder,
    words: words::Encoder,
    lz78: lz78::Encoder,
    deflater: Deflater<THOROUGH>,
    with_lf: Vec<u8>,
    deflated: Vec<u8>,
}

impl BlockEncoder {
    /// Replaces `payload` with that of `text`, which is never longer than the text.
    pub fn encode<'a>(
        &'a mut self,
        codec: &Codec,
        mut text: &'a [u8],
        payload: &mut Vec<u8>,
    ) -> Form {
        let mut form = Form { kind: Kind::Coded, crlf: false };
        payload.clear();
        match codec {
            _ if text.is_empty() => {}
            Codec::Words => self.words.encode(text, payload),
            Codec::Lz78(width) => self.lz78.encode(*width, text, payload),
            Codec::Sheet(model, level) => match model.tables() {
                Tables::Plain(model) => plain::encode(model, text, payload),
                Tables::Full(full) => {
                    form.crlf = crlf::is_crlf(text);
                    if form.crlf {
                        self.with_lf.clear();
                        crlf::to_lf(text, &mut self.with_lf);
                        text = &self.with_lf;
                    }
                    let fit = self.tokens.encode(full, *level, text, payload);
                    if deflate_if_smaller(
                        &mut self.deflater,
                        fit,
                        text,
                        &mut self.deflated,
                        payload,
                    ) {
                        form.kind = Kind::Deflated;
                    }
                }
            },
        }
        if payload.len() >= text.len() {
            text.clone_into(payload);
            form.kind = Kind::Stored;
        }
        form
    }
}

fn deflate_if_smaller(
    deflater: &mut Deflater<THOROUGH>,
    fit: Fit,
    text: &[u8],
    deflated: &mut Vec<u8>,
    payload: &mut Vec<u8>,
) -> bool {
    if fit == Fit::Good {
        return false;
    }
    deflated.clear();
    deflater.deflate(text, deflated);
    let is_smaller = deflated.len() < payload.len();
    if is_smaller {
        std::mem::swap(deflated, payload);
    }
    is_smaller
}

#[derive(Default)]
pub struct BlockDecoder {
    pub tokens: tokens::Decoder,
    words: words::Decoder,
    lz78: lz78::Decoder,
    inflater: Inflater,
    with_lf: Vec<u8>,
}

impl BlockDecoder {
    /// Appends the `len` bytes of a block. After an error, `output` may have other bytes added.
    pub fn decode(
        &mut self,
        codec: &Codec,
        form: Form,
        mut payload: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<()> {
        let end = output.len() + len;
        self.with_lf.clear();
        let text = if form.crlf { &mut self.with_lf } else { &mut *output };
        match (form.kind, codec) {
            (Kind::Stored, _) => text.extend_from_slice(payload),
            (Kind::Deflated, _) => {
                self.inflater.inflate(&mut payload, len, text)?;
                if !payload.is_empty() {
                    return Err(Error::Damaged("a DEFLATE stream ends before its block"));
                }
            }
            (Kind::Coded, Codec::Words) => {
                self.words.decode(&mut self.inflater, payload, len, text)?
            }
            (Kind::Coded, Codec::Lz78(_)) => self.lz78.decode(payload, len, text)?,
            (Kind::Coded, Codec::Sheet(model, _)) => match model.tables() {
                Tables::Plain(model) => plain::decode(model, payload, len, text)?,
                Tables::Full(full) => self.tokens.decode(full.decoding(), payload, len, text)?,
            },
        }
        if form.crlf {
            crlf::from_lf(&self.with_lf, output);
        }
        if output.len() == end {
            Ok(())
        } else {
            Err(Error::Damaged("a block is not as long as it says"))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::coding::cpu::Cpu;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn the_portable_path_agrees_with_the_detected_one(
            text in crate::testing::indented_text(),
            level in 1..=9u8,
            damage in any::<(prop::sample::Index, u8)>(),
        ) {
            let codec = Codec::Sheet(Model::builtin("cpp").unwrap(), Level::new(level).unwrap());
            let [portable, detected] = [Cpu::PORTABLE, Cpu::default()].map(|cpu| {
                let (mut encoder, mut decoder) = (BlockEncoder::default(), BlockDecoder::default());
                (encoder.tokens.cpu, decoder.tokens.cpu) = (cpu, cpu);
                let mut payload = Vec::new();
                let form = encoder.encode(&codec, &text, &mut payload);
                let mut decode = |payload: &[u8]| {
                    let mut output = Vec::new();
                    decoder.decode(&codec, form, payload, text.len(), &mut output).ok().map(|()| output)
                };
                assert_eq!(decode(&payload).as_ref(), Some(&text));
                let mut damaged = payload.clone();
                if !damaged.is_empty() {
                    *damage.0.get_mut(&mut damaged) ^= damage.1;
                }
                (payload, decode(&damaged))
            });
            prop_assert_eq!(portable, detected);
        }
    }
}
