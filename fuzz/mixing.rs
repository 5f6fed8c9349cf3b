//! The mixing method: any payload is decoded or refused, and any text comes back.

use std::sync::LazyLock;

use squeeze::{Compressor, Decompressor, Error, Level, Model};

const TEXT: &str = include_str!("../tests/fixtures/kinds.txt");
/// With so small a sheet the primer is short, and mixing beats level 9 on short texts too.
const SHEET: &[u8] = include_bytes!("../tests/golden/good-full.freq");
const METHOD: u8 = 0x16;

static MODEL: LazyLock<Model> = LazyLock::new(|| Model::from_sheet(SHEET).unwrap());

fn compress(level: Level, text: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    Compressor::new(&MODEL, level).compress_into(text, &mut frame);
    frame
}

fn decompress(frame: &[u8]) -> squeeze::Result<Vec<u8>> {
    let mut text = Vec::new();
    Decompressor::new(&MODEL).decompress_into(frame, &mut text).map(|()| text)
}

/// The payload of a frame's only block, if that is mixed.
fn payload(frame: &[u8]) -> Option<&[u8]> {
    let checksum = (8..frame.len()).filter(|&at| frame[at] < 0x80).nth(1)? + 1;
    (frame[3] == METHOD).then(|| &frame[checksum + 4..])
}

pub fn seeds() -> Vec<Vec<u8>> {
    let text = TEXT[..700].replacen('\n', "\r\n", 5);
    let marks = b"a {\x12\tb\x11c\x14\x0Fr\x13  d\x0FO\x10e:\x12 f\x15".repeat(3);
    let texts = [
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [text.as_bytes(), &marks].concat(),
        text.into_bytes(),
    ];
    let mut seeds = vec![b"\0\x03\0\x05abc".to_vec(), b"\0\x03\0\x06\x04\0abc".to_vec()];
    for text in texts {
        let frame = compress(Level::ULTRA, &text);
        seeds.push(
            [&[0], &(text.len() as u16).to_le_bytes()[..], payload(&frame).unwrap()].concat(),
        );
        seeds.push([&[1, 2, 1], &text[..]].concat());
    }
    seeds
}

/// After an even byte come a length and a payload. After an odd one come a place, some bits, and a
/// text: its payload, with those bits flipped, gets deeper into the decoder than random bytes do.
pub fn check(input: &[u8]) {
    match *input {
        [mode, low, high, ref payload @ ..] if mode.is_multiple_of(2) => {
            let len = usize::from(u16::from_le_bytes([low, high]));
            decode(payload, if mode == 0xEE { 32 << 20 } else { len % 4096 });
        }
        [_, place, bits, ref text @ ..] => {
            let frame = compress(Level::ULTRA, text);
            assert!(frame.len() <= compress(Level::SMALLEST, text).len());
            assert!(decompress(&frame).unwrap() == text);
            if let Some(mut payload) = payload(&frame).map(<[u8]>::to_vec) {
                let place = usize::from(place) % payload.len();
                payload[place] ^= bits;
                decode(&payload, text.len());
            }
        }
        _ => {}
    }
}

/// Whatever a payload decodes to is given the right checksum. It must then decode the same again.
fn decode(payload: &[u8], len: usize) {
    // A part that is really this long would pass the fuzzer's limits of time and memory.
    let may_have_long_part = payload.windows(2).take(64).any(|pair| pair[0] & pair[1] >= 0x80);
    if len > 1 << 20 && may_have_long_part {
        return;
    }
    let mut start = [&b"\xF9SQ"[..], &[METHOD], &compress(Level::FASTEST, b"")[4..8]].concat();
    for mut number in [payload.len() << 4 | 5, len] {
        while number >= 0x80 {
            start.push(number as u8 | 0x80);
            number >>= 7;
        }
        start.push(number as u8);
    }
    let frame = |checksum: u32| [&start, &checksum.to_le_bytes()[..], payload].concat();
    if let Err(Error::Checksum { found, .. }) = decompress(&frame(0)) {
        assert_eq!(decompress(&frame(found)).unwrap().len(), len);
    }
}
