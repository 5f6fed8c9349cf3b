//! The plain method: the longest token of a plain sheet at each position, in one Huffman code.

use crate::coding::bits::{BitWriter, decode_ranks};
use crate::coding::huffman::MAX_BITS;
use crate::error::Result;
use crate::model::PlainModel;

pub fn encode(model: &PlainModel, text: &[u8], output: &mut Vec<u8>) {
    let mut writer = BitWriter::new(output, text.len() * MAX_BITS as usize);
    model.parse(text, |code, _| writer.write_code(code));
    writer.finish();
}

/// Appends the `len` bytes that `payload` codes.
pub fn decode(model: &PlainModel, payload: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
    let (decoder, ranked) = model.decoding();
    decode_ranks(decoder, payload, len, output, |rank, output| ranked.append_to(rank, output))
}
