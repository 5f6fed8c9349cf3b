//! Turns a block's text into a payload and back, by whichever method.

use super::adaptive::{self, Builtins};
use super::choice::{self, Place};
use super::deflate::Inflater;
use super::form::{Choice, Form, Kind};
use super::lz78::{self, IndexWidth};
use super::{Level, mixing, plain, words};
use crate::error::{Error, Result};
use crate::model::{Method, Model, Tables};
use crate::text::crlf;
use crate::watch::Watcher;

/// A method, with the model that it needs.
#[derive(Clone, Debug)]
pub enum Codec {
    /// With the built-in models, a segment may use one of those instead.
    Sheet(Model, Level, Option<Builtins>),
    Words,
    Lz78(IndexWidth),
}

impl Codec {
    /// The size of the blocks that are written.
    pub fn block_bytes(&self) -> usize {
        match self {
            Self::Sheet(model, Level::ULTRA, _) if model.full().is_some() => mixing::MAX_TEXT_BYTES,
            Self::Sheet(model, ..) if model.full().is_some() => adaptive::MAX_TEXT_BYTES,
            _ => 2 << 20,
        }
    }
}

#[derive(Default)]
pub struct BlockEncoder {
    full: choice::Encoder,
    words: words::Encoder,
    lz78: lz78::Encoder,
}

impl BlockEncoder {
    /// Replaces `payload` with that of `text`, which is no longer.
    pub fn encode(
        &mut self,
        codec: &Codec,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<Choice> {
        payload.clear();
        let method = match codec {
            Codec::Sheet(model, ..) => model.method(),
            Codec::Words => Method::Words,
            Codec::Lz78(_) => Method::Lz78,
        };
        match codec {
            Codec::Sheet(model, level, builtins) => match model.tables() {
                Tables::Full(_) => {
                    self.full.set_builtins(*builtins);
                    return self.full.choose(model, *level, place, text, payload, watcher);
                }
                Tables::Plain(_) if text.is_empty() => {}
                Tables::Plain(model) => plain::encode(model, text, payload),
            },
            _ if text.is_empty() => {}
            Codec::Words => self.words.encode(text, payload),
            Codec::Lz78(width) => self.lz78.encode(*width, text, payload),
        }
        watcher.note(text.len() as u64)?;
        if payload.len() < text.len() {
            return Ok(Choice::new(method, Kind::Coded));
        }
        text.clone_into(payload);
        Ok(Choice::new(method, Kind::Stored))
    }
}

#[derive(Default)]
pub struct BlockDecoder {
    adaptive: adaptive::Decoder,
    mixing: mixing::Decoder,
    words: words::Decoder,
    lz78: lz78::Decoder,
    inflater: Inflater,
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
        watcher: &Watcher,
    ) -> Result<()> {
        let start = output.len();
        match (form.kind, codec) {
            (Kind::Stored, _) => output.extend_from_slice(payload),
            (Kind::Deflated, _) => {
                self.inflater.inflate(&mut payload, len, output)?;
                if !payload.is_empty() {
                    return Err(Error::Damaged("a DEFLATE stream ends before its block"));
                }
            }
            (_, Codec::Words) => self.words.decode(&mut self.inflater, payload, len, output)?,
            (_, Codec::Lz78(_)) => self.lz78.decode(payload, len, output)?,
            (Kind::Mixed | Kind::Counted, Codec::Sheet(model, _, builtins)) => {
                self.mixing.builtins = *builtins;
                let counts = model.counts().filter(|_| form.kind == Kind::Counted);
                let basis = mixing::Basis { model, counts };
                return self.mixing.decode(basis, payload, len, output, watcher);
            }
            (Kind::Adaptive, Codec::Sheet(model, _, builtins)) => {
                self.adaptive.segments.builtins = *builtins;
                self.adaptive.decode(model, None, payload, len, output)?;
            }
            (Kind::Coded, Codec::Sheet(model, ..)) => match model.tables() {
                Tables::Plain(model) => plain::decode(model, payload, len, output)?,
                Tables::Full(full) => {
                    self.adaptive.tokens.decode(full.decoding(), payload, len, output)?
                }
            },
        }
        if form.crlf {
            crlf::from_runs(output, start, &[]).expect("no run counts lines");
        }
        if output.len() == start + len {
            watcher.note(len as u64)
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
            repeats in prop_oneof![3 => Just(1), 1 => Just(12)],
            level in 1..=9u8,
            damage in any::<(prop::sample::Index, u8)>(),
        ) {
            let text = text.repeat(repeats);
            let codec = Codec::Sheet(Model::builtin("cpp").unwrap(), Level::new(level).unwrap(), None);
            let [portable, detected] = [Cpu::PORTABLE, Cpu::default()].map(|cpu| {
                let (mut encoder, mut decoder) = (BlockEncoder::default(), BlockDecoder::default());
                encoder.full.set_cpu(cpu);
                (decoder.adaptive.tokens.cpu, decoder.adaptive.segments.cpu) = (cpu, cpu);
                let (mut payload, watcher) = (Vec::new(), Watcher::default());
                let form = encoder.encode(&codec, Place::AmongOthers, &text, &mut payload, &watcher).unwrap().form;
                let mut decode = |payload: &[u8]| {
                    let mut output = Vec::new();
                    decoder.decode(&codec, form, payload, text.len(), &mut output, &watcher).ok().map(|()| output)
                };
                assert_eq!(decode(&payload).as_ref(), Some(&text));
                let mut damaged = payload.clone();
                *damage.0.get_mut(&mut damaged) ^= damage.1;
                (payload, decode(&damaged))
            });
            prop_assert_eq!(portable, detected);
        }
    }
}
