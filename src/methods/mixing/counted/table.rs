//! A table of counted contexts: a read-only hash table that gives a context's likely next bytes.
//!
//! It is used as it is stored, so a program starts without unpacking it. A bucket is a line of 64
//! bytes. From its start come 16-bit *heads*, each a check of a context's key and a *shape*, which
//! says how many ranks the context has and with what votes. The ranks lie from the end backward.
//! Any bytes make a valid line.

pub const LINE_BYTES: usize = 64;
pub type Line = [u8; LINE_BYTES];

/// How many heads a search looks at. Where a line has fewer, it may take ranks for one, which is no
/// worse than any other false hit.
pub const HEADS: usize = 16;
/// Below the check, a head has its shape.
pub const CHECK_SHIFT: u32 = 6;
/// The bits of a shape that give its number of ranks, less 1.
pub const LENGTH_MASK: u16 = 7;
pub const MOST_RANKS: usize = 8;
/// A row's votes add up to at most this, so that those for and those against share a byte.
pub const MOST_VOTES: u8 = 15;
/// The low bits of a key that play no part.
pub const UNUSED_KEY_BITS: u32 = 2;

/// By shape, the votes of its ranks. Sixteen votes would be certainty, so what they fall short of
/// that is the share of all other bytes.
pub static VOTES: [u64; 1 << CHECK_SHIFT] = {
    // A hex digit is a vote, the first rank's lowest.
    const BY_LENGTH: [[u32; 8]; MOST_RANKS] = [
        [0, 0x4, 0x7, 0x9, 0xB, 0xD, 0xE, 0xF],
        [0x34, 0x27, 0x56, 0x49, 0x1A, 0x78, 0x3C, 0x1E],
        [0x223, 0x125, 0x345, 0x137, 0x11A, 0x357, 0x23A, 0x11D],
        [0x1123, 0x1116, 0x2234, 0x1236, 0x1129, 0x3345, 0x1248, 0x111C],
        [0x11122, 0x11124, 0x12233, 0x11127, 0x12235, 0x22344, 0x11247, 0x1112A],
        [0x111112, 0x111124, 0x112223, 0x111117, 0x111235, 0x222234, 0x111237, 0x11111A],
        [0x1111112, 0x1111114, 0x1111223, 0x1111126, 0x1112234, 0x1222233, 0x1111236, 0x1111119],
        [
            0x11111111, 0x11111122, 0x11111114, 0x11111223, 0x11111125, 0x11122233, 0x11111235,
            0x11111118,
        ],
    ];
    let (mut votes, mut shape) = ([0; 1 << CHECK_SHIFT], 0);
    while shape < votes.len() {
        let (digits, mut at, mut sum) = (BY_LENGTH[shape % MOST_RANKS][shape / MOST_RANKS], 0, 0);
        while at < MOST_RANKS {
            let vote = digits >> (4 * at) & 15;
            votes[shape] |= (vote as u64) << (8 * at);
            (at, sum) = (at + 1, sum + vote);
        }
        assert!(sum <= MOST_VOTES as u32);
        shape += 1;
    }
    votes
};

#[inline(always)]
pub fn line_of(key: u32, lines: usize) -> usize {
    ((u64::from(key >> 12) * lines as u64) >> 20) as usize
}

#[inline(always)]
pub fn check_of(key: u32) -> u16 {
    (key >> UNUSED_KEY_BITS & 1023) as u16
}
