//! Raw DEFLATE, for blocks that fit no model and for the vocabulary of the words method.

use zlib_rs::{Deflate, DeflateFlush, Inflate, InflateFlush, Status};

use crate::error::{Error, Result};

const WINDOW_BITS: u8 = 15;
/// The lowest level at which zlib-rs searches as far as `gzip -6` does.
pub const THOROUGH: i32 = 7;
/// The only level at which zlib-rs seeks copies of three bytes, as `gzip -6` does.
pub const BEST: i32 = 9;
/// Enough for data that has few repeats to find.
pub const QUICK: i32 = 2;

/// Allocates on first use, since most blocks never need it.
#[derive(Default)]
pub struct Deflater<const LEVEL: i32>(Option<Deflate>);

impl<const LEVEL: i32> Deflater<LEVEL> {
    /// Appends one whole stream.
    pub fn deflate(&mut self, text: &[u8], output: &mut Vec<u8>) {
        let stream = self.0.get_or_insert_with(|| Deflate::new(LEVEL, false, WINDOW_BITS));
        stream.reset();
        let start = output.len();
        output.resize(start + zlib_rs::compress_bound(text.len()), 0);
        let status = stream.compress(text, &mut output[start..], DeflateFlush::Finish);
        assert_eq!(status, Ok(Status::StreamEnd), "the output has room for any text");
        output.truncate(start + stream.total_out() as usize);
    }
}

#[derive(Default)]
pub struct Inflater(Option<Inflate>);

impl Inflater {
    /// Takes one stream off the front of `input`, and appends its text, of at most `limit` bytes.
    pub fn inflate(&mut self, input: &mut &[u8], limit: usize, output: &mut Vec<u8>) -> Result<()> {
        let stream = self.0.get_or_insert_with(|| Inflate::new(false, WINDOW_BITS));
        stream.reset(false);
        let start = output.len();
        output.resize(start + limit, 0);
        if stream.decompress(input, &mut output[start..], InflateFlush::Finish)
            != Ok(Status::StreamEnd)
        {
            return Err(Error::Damaged("a DEFLATE stream is malformed"));
        }
        output.truncate(start + stream.total_out() as usize);
        *input = &input[stream.total_in() as usize..];
        Ok(())
    }
}
