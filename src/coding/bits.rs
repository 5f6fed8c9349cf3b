//! Bit strings, most significant bit first.

use crate::coding::huffman::{Code, RankDecoder};
use crate::error::{Error, Result};

/// Appends bits to a byte vector.
pub struct BitWriter<'a> {
    output: &'a mut Vec<u8>,
    at: Cursor,
}

#[derive(Clone, Copy)]
struct Cursor {
    /// Where the byte being filled goes.
    end: usize,
    pending: u64,
    pending_bits: u32,
}

impl Cursor {
    #[inline(always)]
    fn write(&mut self, output: &mut [u8], value: u64, bits: u32) {
        self.pending = self.pending << bits | value;
        self.pending_bits += bits;
        let aligned = self.pending << 1 << (63 - self.pending_bits);
        output[self.end..self.end + 8].copy_from_slice(&aligned.to_be_bytes());
        self.end += self.pending_bits as usize / 8;
        self.pending_bits %= 8;
    }
}

impl<'a> BitWriter<'a> {
    /// Makes room for `most_bits`, which is all that may be written.
    pub fn new(output: &'a mut Vec<u8>, most_bits: usize) -> Self {
        let end = output.len();
        output.resize(end + most_bits / 8 + 9, 0);
        Self { output, at: Cursor { end, pending: 0, pending_bits: 0 } }
    }

    /// Writes `value`, which fits in `bits`, at most 56.
    #[inline(always)]
    pub fn write(&mut self, value: u64, bits: u32) {
        self.at.write(self.output, value, bits);
    }

    #[inline(always)]
    pub fn write_code(&mut self, code: Code) {
        self.write(code.value.into(), code.bits);
    }

    /// Writes codes two at a time, where that fits.
    #[inline(always)]
    pub fn write_codes(&mut self, codes: &[Code]) {
        // As locals these stay in registers, wherever the writer is.
        let (output, mut at) = (&mut self.output[..], self.at);
        let (pairs, rest) = codes.as_chunks();
        for &[first, second] in pairs {
            if first.bits + second.bits <= 56 {
                let value = u64::from(first.value) << second.bits | u64::from(second.value);
                at.write(output, value, first.bits + second.bits);
            } else {
                at.write(output, first.value.into(), first.bits);
                at.write(output, second.value.into(), second.bits);
            }
        }
        self.at = at;
        rest.iter().for_each(|&code| self.write_code(code));
    }

    /// Writes a number from 1 to 2^24 - 1 in Elias's gamma code.
    #[inline(always)]
    pub fn write_gamma(&mut self, number: u32) {
        self.write_code(gamma(number));
    }

    /// Writes the first `bits` of `bytes`.
    #[inline(always)]
    pub fn append(&mut self, bytes: &[u8], bits: usize) {
        for start in (0..bits).step_by(56) {
            let taken = (bits - start).min(56) as u32;
            self.write(top(peek(bytes, start), taken), taken);
        }
    }

    /// Pads the last byte with zeros.
    pub fn finish(self) {
        self.output.truncate(self.at.end + usize::from(self.at.pending_bits > 0));
    }
}

/// At least 57 bits from bit `position` on, at the top of the result. Zeros follow the end.
#[inline(always)]
pub fn peek(bytes: &[u8], position: usize) -> u64 {
    let index = position / 8;
    let word = match bytes.get(index..index + 8) {
        Some(word) => word.try_into().expect("eight bytes"),
        None => last_word(bytes, index),
    };
    u64::from_be_bytes(word) << (position % 8)
}

#[cold]
fn last_word(bytes: &[u8], index: usize) -> [u8; 8] {
    std::array::from_fn(|offset| bytes.get(index + offset).copied().unwrap_or(0))
}

/// The top `bits` of `window`, which may be none.
#[inline(always)]
pub fn top(window: u64, bits: u32) -> u64 {
    window >> 1 >> (!bits & 63)
}

/// A zero for each of the number's bits but one, and then the number.
#[inline(always)]
pub fn gamma(number: u32) -> Code {
    Code { value: number, bits: 2 * number.ilog2() + 1 }
}

/// How many bits it takes to write `value`.
pub fn width(value: usize) -> u32 {
    usize::BITS - value.leading_zeros()
}

/// Reads bits from a slice. Reading past the end gives zeros, and [`Self::finish`] reports it.
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    pub fn position(&self) -> usize {
        self.position
    }

    #[inline(always)]
    pub fn peek(&self) -> u64 {
        peek(self.bytes, self.position)
    }

    #[inline(always)]
    pub fn skip(&mut self, bits: usize) {
        self.position += bits;
    }

    #[inline(always)]
    pub fn read(&mut self, bits: u32) -> u64 {
        let value = top(self.peek(), bits);
        self.skip(bits as usize);
        value
    }

    /// Gives `None` for a number of more than 24 bits.
    #[inline(always)]
    pub fn read_gamma(&mut self) -> Option<usize> {
        let zeros = self.peek().leading_zeros();
        (zeros < 24).then(|| self.read(2 * zeros + 1) as usize)
    }

    /// Checks that all bytes were used, and no more.
    pub fn finish(self) -> Result<()> {
        if self.position.div_ceil(8) == self.bytes.len() {
            Ok(())
        } else {
            Err(Error::Damaged("the codes do not end where the block does"))
        }
    }
}

/// Reads codes until `append`, given the rank of each, has added `len` bytes or more to `output`.
#[inline]
pub fn decode_ranks(
    decoder: &RankDecoder,
    payload: &[u8],
    len: usize,
    output: &mut Vec<u8>,
    mut append: impl FnMut(usize, &mut Vec<u8>),
) -> Result<()> {
    let mut reader = BitReader::new(payload);
    let end = output.len() + len;
    while output.len() < end && reader.position() < 8 * payload.len() {
        let Some((rank, bits)) = decoder.decode(reader.peek()) else {
            return Err(Error::Damaged("a code has no symbol"));
        };
        reader.skip(bits);
        append(rank, output);
    }
    reader.finish()
}
