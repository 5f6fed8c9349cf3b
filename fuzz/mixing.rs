//! The two methods of context mixing: any payload is decoded or refused, and any text comes back.

use std::sync::LazyLock;

use squeeze::{Compressor, Decompressor, Error, Level, Model};

const TEXT: &str = include_str!("../tests/fixtures/kinds.txt");

pub struct Method {
    byte: u8,
    header_bytes: usize,
    models: LazyLock<Vec<Model>>,
}

/// With so small a sheet the primer is short, and mixing beats level 9 on short texts too.
pub static MIXING: Method = Method {
    byte: 0x16,
    header_bytes: 8,
    models: LazyLock::new(|| vec![sheet(include_bytes!("../tests/golden/good-full.freq"))]),
};

/// With one table, and with two.
pub static COUNTED: Method = Method {
    byte: 0x17,
    header_bytes: 12,
    models: LazyLock::new(|| {
        vec![
            Model::builtin("cpp").unwrap(),
            sheet(include_bytes!("../tests/golden/good-counted.freq")),
        ]
    }),
};

fn sheet(text: &[u8]) -> Model {
    Model::from_sheet(text).unwrap()
}

fn compress(model: &Model, level: Level, text: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    Compressor::new(model, level).compress_into(text, &mut frame);
    frame
}

fn decompress(model: &Model, frame: &[u8]) -> squeeze::Result<Vec<u8>> {
    let mut text = Vec::new();
    Decompressor::new(model).decompress_into(frame, &mut text).map(|()| text)
}

impl Method {
    /// The payload of a frame's only block, if that is in this method.
    fn payload<'a>(&self, frame: &'a [u8]) -> Option<&'a [u8]> {
        let checksum = (self.header_bytes..frame.len()).filter(|&at| frame[at] < 0x80).nth(1)? + 1;
        (frame[3] == self.byte).then(|| &frame[checksum + 4..])
    }

    pub fn seeds(&self) -> Vec<Vec<u8>> {
        let text = TEXT[..700].replacen('\n', "\r\n", 5);
        let marks = b"a {\x12\tb\x11c\x14\x0Fr\x13  d\x0FO\x10e:\x12 f\x15".repeat(3);
        let texts = [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            [text.as_bytes(), &marks].concat(),
            text.into_bytes(),
        ];
        let mut seeds = vec![b"\0\x03\0\x05abc".to_vec(), b"\0\x03\0\x06\x04\0abc".to_vec()];
        for text in texts {
            let frame = compress(&self.models[0], Level::ULTRA, &text);
            seeds.push(
                [&[0], &(text.len() as u16).to_le_bytes()[..], self.payload(&frame).unwrap()]
                    .concat(),
            );
            seeds.extend([1, 3].map(|mode| [&[mode, 2, 1], &text[..]].concat()));
        }
        seeds
    }

    /// After an even byte come a length and a payload. After an odd one come a place, some bits, and a
    /// text: its payload, with those bits flipped, gets deeper into the decoder than random bytes do.
    /// That byte also chooses the model.
    pub fn check(&self, input: &[u8]) {
        let model = &self.models[usize::from(input.first().unwrap_or(&0) / 2) % self.models.len()];
        match *input {
            [mode, low, high, ref payload @ ..] if mode.is_multiple_of(2) => {
                let len = usize::from(u16::from_le_bytes([low, high]));
                self.decode(model, payload, if mode == 0xEE { 32 << 20 } else { len % 4096 });
            }
            [_, place, bits, ref text @ ..] => {
                let frame = compress(model, Level::ULTRA, text);
                // With counts, level 9 is tried only where the default level comes close.
                let rival =
                    if model.counts_id().is_some() { Level::DEFAULT } else { Level::SMALLEST };
                assert!(frame.len() <= compress(model, rival, text).len());
                assert!(decompress(model, &frame).unwrap() == text);
                if let Some(mut payload) = self.payload(&frame).map(<[u8]>::to_vec) {
                    let place = usize::from(place) % payload.len();
                    payload[place] ^= bits;
                    self.decode(model, &payload, text.len());
                }
            }
            _ => {}
        }
    }

    /// Whatever a payload decodes to is given the right checksum. It must then decode the same again.
    fn decode(&self, model: &Model, payload: &[u8], len: usize) {
        // A part that is really this long would pass the fuzzer's limits of time and memory.
        let may_have_long_part = payload.windows(2).take(64).any(|pair| pair[0] & pair[1] >= 0x80);
        if len > 1 << 20 && may_have_long_part {
            return;
        }
        let mut start = vec![0xF9, b'S', b'Q', self.byte];
        start.extend(
            [model.id()].into_iter().chain(model.counts_id()).flat_map(|id| id.0.to_le_bytes()),
        );
        for mut number in [payload.len() << 4 | 5, len] {
            while number >= 0x80 {
                start.push(number as u8 | 0x80);
                number >>= 7;
            }
            start.push(number as u8);
        }
        let frame = |checksum: u32| [&start, &checksum.to_le_bytes()[..], payload].concat();
        if let Err(Error::Checksum { found, .. }) = decompress(model, &frame(0)) {
            assert_eq!(decompress(model, &frame(found)).unwrap().len(), len);
        }
    }
}
