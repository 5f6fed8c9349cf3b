//! squeeze and its peers behind one interface, each with its contexts reused.

use std::io::{Read, Write};

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress};
use squeeze::{Compressor, Decompressor};

/// Appends to a vector that has room for the result.
type Convert = Box<dyn FnMut(&[u8], &mut Vec<u8>)>;

pub struct Codec {
    pub name: String,
    pub compress: Convert,
    pub decompress: Convert,
    /// Bytes that its usual file format adds to each output.
    pub overhead: usize,
}

fn codec(
    name: &str,
    compress: impl FnMut(&[u8], &mut Vec<u8>) + 'static,
    decompress: impl FnMut(&[u8], &mut Vec<u8>) + 'static,
) -> Codec {
    Codec {
        name: name.into(),
        compress: Box::new(compress),
        decompress: Box::new(decompress),
        overhead: 0,
    }
}

pub fn squeeze(name: &str, mut compressor: Compressor, mut decompressor: Decompressor) -> Codec {
    codec(
        name,
        move |text, frame| compressor.compress_into(text, frame),
        move |frame, text| decompressor.decompress_into(frame, text).unwrap(),
    )
}

pub fn zstd(name: &str, level: i32, dictionary: &[u8]) -> Codec {
    let mut compressor = zstd::bulk::Compressor::with_dictionary(level, dictionary).unwrap();
    compressor.include_checksum(true).unwrap();
    let mut decompressor = zstd::bulk::Decompressor::with_dictionary(dictionary).unwrap();
    codec(
        name,
        move |text, frame| _ = compressor.compress_to_buffer(text, frame).unwrap(),
        move |frame, text| _ = decompressor.decompress_to_buffer(frame, text).unwrap(),
    )
}

/// zlib, which is gzip's algorithm. gzip's wrapper is 12 bytes longer than zlib's.
pub fn gzip() -> Codec {
    let (mut deflate, mut inflate) =
        (Compress::new(Compression::new(6), true), Decompress::new(true));
    let compress = move |text: &[u8], frame: &mut Vec<u8>| {
        deflate.reset();
        deflate.compress_vec(text, frame, FlushCompress::Finish).unwrap();
    };
    let decompress = move |frame: &[u8], text: &mut Vec<u8>| {
        inflate.reset(true);
        inflate.decompress_vec(frame, text, FlushDecompress::Finish).unwrap();
    };
    Codec { overhead: 12, ..codec("gzip -6", compress, decompress) }
}

pub fn brotli() -> Codec {
    codec(
        "brotli -11",
        |text, frame| brotli::CompressorWriter::new(frame, 4096, 11, 22).write_all(text).unwrap(),
        |frame, text| _ = brotli::Decompressor::new(frame, 4096).read_to_end(text).unwrap(),
    )
}
