//! What a block is made of, and the constants of RFC 1951.

pub const WINDOW_BYTES: usize = 32 << 10;
pub const MIN_MATCH: usize = 3;
pub const MAX_MATCH: usize = 258;
/// A block is held in memory, so a stream with a larger one is not predicted.
pub const MAX_BLOCK_BYTES: usize = 32 << 20;
pub const MAX_BLOCK_TOKENS: usize = 1 << 21;

pub const END_OF_BLOCK: usize = 256;
pub const FIRST_LENGTH: usize = 257;
/// The symbols of literals and lengths come first, and then those of distances.
pub const FIRST_DISTANCE: usize = 288;
pub const SYMBOLS: usize = FIRST_DISTANCE + 32;
pub const MAX_CODE_BITS: usize = 15;

/// The symbols that spell a header's code lengths, in the order in which their own are sent.
pub const RUN_SYMBOLS: [usize; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
pub const REPEAT: u8 = 16;
pub const FEW_ZEROS: u8 = 17;
pub const MANY_ZEROS: u8 = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Stored = 0,
    Fixed = 1,
    Dynamic = 2,
}

impl Coding {
    pub fn of(bits: u8) -> Option<Self> {
        [Self::Stored, Self::Fixed, Self::Dynamic].get(usize::from(bits)).copied()
    }
}

/// An LZ77 match, or a literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub len: u16,
    pub distance: u16,
}

impl Token {
    pub const LITERAL: Self = Self { len: 1, distance: 0 };

    pub fn len(self) -> usize {
        self.len.into()
    }
}

/// A symbol, and the extra bits that follow it.
#[derive(Clone, Copy)]
pub struct Coded {
    pub symbol: usize,
    pub extra: u16,
    pub extra_bits: u32,
}

#[inline]
pub fn code_length(len: u16) -> Coded {
    if usize::from(len) == MAX_MATCH {
        return Coded { symbol: 285, extra: 0, extra_bits: 0 };
    }
    let extra = len - MIN_MATCH as u16;
    let extra_bits = (extra | 4).ilog2() - 2;
    let symbol = FIRST_LENGTH + 4 * extra_bits as usize + usize::from(extra >> extra_bits);
    Coded { symbol, extra, extra_bits }
}

#[inline]
pub fn code_distance(distance: u16) -> Coded {
    let extra = distance - 1;
    let extra_bits = (extra | 2).ilog2() - 1;
    let symbol = FIRST_DISTANCE + 2 * extra_bits as usize + usize::from(extra >> extra_bits);
    Coded { symbol, extra, extra_bits }
}

/// One symbol of a header, which stands for `count` code lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub symbol: u8,
    pub count: u8,
}

impl Run {
    /// The least count of a symbol, and how many extra bits add to it.
    pub fn shape(symbol: u8) -> (u8, u32) {
        match symbol {
            REPEAT => (3, 2),
            FEW_ZEROS => (3, 3),
            MANY_ZEROS => (11, 7),
            _ => (1, 0),
        }
    }
}

/// The header of a block with dynamic codes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub lengths: [u8; SYMBOLS],
    /// HLIT and HDIST.
    pub sent: [u8; 2],
    pub runs: Vec<Run>,
    pub run_lengths: [u8; RUN_SYMBOLS.len()],
    /// HCLEN.
    pub run_lengths_sent: u8,
}

pub fn fixed_lengths() -> [u8; SYMBOLS] {
    std::array::from_fn(|symbol| match symbol {
        0..144 | 280..FIRST_DISTANCE => 8,
        144..256 => 9,
        256..280 => 7,
        _ => 5,
    })
}

/// The canonical codes for lengths of at most 15, with their bits in the order of the stream.
pub fn codes(lengths: &[u8]) -> impl Iterator<Item = u16> {
    let mut counts = [0u32; MAX_CODE_BITS + 1];
    lengths.iter().filter(|&&len| len > 0).for_each(|&len| counts[usize::from(len)] += 1);
    let mut next = [0u32; MAX_CODE_BITS + 1];
    for len in 1..=MAX_CODE_BITS {
        next[len] = (next[len - 1] + counts[len - 1]) << 1;
    }
    lengths.iter().map(move |&len| {
        let code = next[usize::from(len)];
        next[usize::from(len)] += 1;
        (code << (16 - len)).reverse_bits().wrapping_shr(16) as u16
    })
}

/// The text of one block, after the window that it may copy from.
#[derive(Default)]
pub struct Text {
    pub bytes: Vec<u8>,
    /// Where the block starts in `bytes`.
    pub start: usize,
    /// How many bytes of the stream came before `bytes`.
    pub dropped: u64,
    /// Where in the stream the encoder last forgot its window.
    pub floor: u64,
}

impl Text {
    pub fn block(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub fn start_stream(&mut self) {
        self.bytes.clear();
        (self.start, self.dropped, self.floor) = (0, 0, 0);
    }

    /// Where the block starts in the stream.
    pub fn position(&self) -> u64 {
        self.dropped + self.start as u64
    }

    pub fn start_block(&mut self) {
        // Not at every block, since blocks may be tiny.
        if self.bytes.len() > 2 * WINDOW_BYTES {
            let unneeded = self.bytes.len() - WINDOW_BYTES;
            self.bytes.drain(..unneeded);
            self.dropped += unneeded as u64;
        }
        self.start = self.bytes.len();
    }

    /// How often the block's tokens use each symbol.
    pub fn count(&self, tokens: &[Token]) -> [u32; SYMBOLS] {
        let (mut counts, mut at) = ([0; SYMBOLS], self.start);
        counts[END_OF_BLOCK] = 1;
        for &token in tokens {
            if token == Token::LITERAL {
                counts[usize::from(self.bytes[at])] += 1;
            } else {
                counts[code_length(token.len).symbol] += 1;
                counts[code_distance(token.distance).symbol] += 1;
            }
            at += token.len();
        }
        counts
    }
}
