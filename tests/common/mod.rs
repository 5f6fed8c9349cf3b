#![allow(dead_code, reason = "each test file uses a part")]

use squeeze::{Compressor, Decompressor, IndexWidth, Level, Model};

pub const SAMPLE: &[u8] = include_bytes!("../fixtures/sample.cpp");
const PLAIN_SHEET: &[u8] = b"\"std\" 30\n\" \" 200\n\"e\" 50\n\"t\" 50\n\"n\" 40\n\"count\" 9\n";

pub fn cpp(level: u8) -> Compressor {
    Compressor::new(&Model::builtin("cpp").unwrap(), Level::new(level).unwrap())
}

/// One compressor of each method, and a decompressor for all.
pub fn methods() -> (Vec<Compressor>, Decompressor) {
    let plain = Model::from_sheet(PLAIN_SHEET).unwrap();
    let mut all = vec![cpp(3), Compressor::new(&plain, Level::DEFAULT), Compressor::words()];
    all.extend([IndexWidth::GROWING, IndexWidth::bytes(1).unwrap()].map(Compressor::lz78));
    (all, Decompressor::new(&plain))
}

pub fn compress(compressor: &mut Compressor, text: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    compressor.compress_into(text, &mut frame);
    frame
}

pub fn decompress(decompressor: &mut Decompressor, frame: &[u8]) -> squeeze::Result<Vec<u8>> {
    let mut text = Vec::new();
    decompressor.decompress_into(frame, &mut text).map(|()| text)
}

pub fn with_crlf(text: &[u8]) -> Vec<u8> {
    str::from_utf8(text).unwrap().replace('\n', "\r\n").into()
}

pub fn in_utf16(text: &[u8]) -> Vec<u8> {
    let units = str::from_utf8(text).unwrap().encode_utf16();
    [0xFEFF].into_iter().chain(units).flat_map(u16::to_le_bytes).collect()
}
