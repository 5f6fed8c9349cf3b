//! Finds the matches that a walk along zlib's hash chains finds.
//!
//! Once a match has five bytes, only a position that shares six can beat it. So the walk goes on
//! along a second chain, of six-byte hashes, which is far shorter. Each position knows its rank in
//! the first chain, which tells whether the plain walk would have come that far.

use super::block::{MAX_MATCH, Text, Token, WINDOW_BYTES};

const RING: usize = 2 * WINDOW_BYTES;
const MOST_HASH_BITS: u32 = 17;
const LONG_BYTES: usize = 6;
const LONG_HASH_BITS: u32 = 16;
/// Positions are numbered anew beyond this, so that they fit 32 bits.
const MOST_ORIGIN: u32 = 1 << 31;

/// Which positions share a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    Zlib = 0,
    /// zlib with `memLevel` 9.
    WideZlib = 1,
    Chromium = 2,
    Go = 3,
    ZlibNg = 4,
    /// Chromium's until 2022, and so Node's.
    Crc = 5,
}

impl Hash {
    pub const ALL: [Self; 6] =
        [Self::Zlib, Self::WideZlib, Self::Chromium, Self::Go, Self::ZlibNg, Self::Crc];

    /// How many bytes it takes, which is also the shortest match.
    pub fn width(self) -> usize {
        if matches!(self, Self::Zlib | Self::WideZlib | Self::Crc) { 3 } else { 4 }
    }

    #[inline(always)]
    fn of(self, bytes: &[u8], at: usize) -> usize {
        let shifted = |shift: u32| {
            let [a, b, c] = array(bytes, at).map(u32::from);
            (a << (2 * shift)) ^ (b << shift) ^ c
        };
        let word = || u32::from_le_bytes(array(bytes, at));
        (match self {
            Self::Zlib => shifted(5) & 0x7FFF,
            Self::WideZlib => shifted(6) & 0xFFFF,
            Self::Chromium => (word().wrapping_add(1).wrapping_mul(66521) >> 16) & 0x7FFF,
            Self::Go => word().swap_bytes().wrapping_mul(0x1E35_A7BD) >> 15,
            Self::ZlibNg => word().wrapping_mul(0x9E37_79B1) >> 16,
            Self::Crc => {
                let shares = CRC_SHARES.iter().zip(array::<3>(bytes, at));
                shares.fold(0, |crc, (shares, byte)| crc ^ shares[usize::from(byte)]).into()
            }
        }) as usize
    }
}

/// What each of three bytes adds to the low 15 bits of the CRC-32C of them and a zero.
static CRC_SHARES: [[u16; 256]; 3] = {
    let (mut shares, mut index) = ([[0; 256]; 3], 0);
    while index < 3 * 256 {
        let (mut crc, mut bits) = ((index as u32 % 256) << (index / 256 * 8), 0);
        while bits < u32::BITS {
            (crc, bits) = ((crc >> 1) ^ ((crc & 1) * 0x82F6_3B78), bits + 1);
        }
        shares[index / 256][index % 256] = crc as u16 & 0x7FFF;
        index += 1;
    }
    shares
};

#[inline(always)]
fn array<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..at + N].try_into().expect("the slice has that length")
}

#[inline(always)]
fn shared_len(bytes: &[u8], earlier: usize, at: usize, most: usize) -> usize {
    let (one, other, mut len) = (&bytes[earlier..earlier + most], &bytes[at..at + most], 0);
    while len + 8 <= most {
        let differing = u64::from_le_bytes(array(one, len)) ^ u64::from_le_bytes(array(other, len));
        if differing != 0 {
            return len + differing.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + one[len..].iter().zip(&other[len..]).take_while(|(one, other)| one == other).count()
}

/// The limits of one search.
#[derive(Clone, Copy)]
pub struct Search {
    /// The length to beat, at least 2.
    pub longer_than: usize,
    pub depth: usize,
    /// A match of this length ends the search.
    pub enough: usize,
    /// The greatest distance for the first position that is tried, and for the others.
    pub first_reach: usize,
    pub reach: usize,
}

fn zeros<T: Copy + Default, const N: usize>() -> Box<[T; N]> {
    vec![T::default(); N].try_into().ok().expect("the vector has that length")
}

pub struct Chains {
    hash: Hash,
    /// Whether the second chain is used. It has every position, so none may be skipped then.
    has_shortcut: bool,
    /// The number of the text's first byte. Numbers rise from stream to stream, so that old entries
    /// are out of reach, and no table is ever cleared.
    origin: u32,
    text_len: usize,
    text_dropped: u64,
    /// The first position that is in no chain yet, in the text.
    next: usize,
    heads: Box<[u32; 1 << MOST_HASH_BITS]>,
    /// The distance to the position before in its chain, or one beyond the window.
    links: Box<[u16; RING]>,
    ranks: Box<[u16; RING]>,
    long_next: usize,
    long_heads: Box<[u32; 1 << LONG_HASH_BITS]>,
    long_links: Box<[u16; RING]>,
}

impl Chains {
    pub fn new() -> Self {
        Self {
            hash: Hash::Zlib,
            has_shortcut: false,
            origin: RING as u32,
            text_len: 0,
            text_dropped: 0,
            next: 0,
            heads: zeros(),
            links: zeros(),
            ranks: zeros(),
            long_next: 0,
            long_heads: zeros(),
            long_links: zeros(),
        }
    }

    /// Forgets all. The window before the block will be entered anew, with no position skipped.
    pub fn restart(&mut self, hash: Hash, has_shortcut: bool, text: &Text) {
        self.origin += (self.text_len + RING) as u32;
        (self.hash, self.has_shortcut, self.text_dropped) = (hash, has_shortcut, text.dropped);
        self.next = text.start.saturating_sub(WINDOW_BYTES);
        self.long_next = self.next;
        self.follow(text);
    }

    /// Must be called for each block of the stream, once its text is whole.
    pub fn follow(&mut self, text: &Text) {
        let dropped = (text.dropped - self.text_dropped) as usize;
        (self.text_len, self.text_dropped) = (text.bytes.len(), text.dropped);
        self.next = self.next.saturating_sub(dropped);
        self.long_next = self.long_next.saturating_sub(dropped);
        self.origin += dropped as u32;
        if self.origin > MOST_ORIGIN {
            let shift = MOST_ORIGIN - 2 * RING as u32;
            self.origin -= shift;
            for head in self.heads.iter_mut().chain(self.long_heads.iter_mut()) {
                *head = head.saturating_sub(shift);
            }
        }
    }

    #[inline(always)]
    fn slot(&self, at: usize) -> usize {
        (self.origin as usize + at) % RING
    }

    /// Leaves the positions after `at` and before `end` out of the chains.
    pub fn skip(&mut self, bytes: &[u8], at: usize, end: usize) {
        self.enter_through(bytes, at);
        self.next = end;
    }

    #[inline(always)]
    fn enter_through(&mut self, bytes: &[u8], last: usize) {
        // The usual hashes get loops of their own.
        match self.hash {
            Hash::Zlib => self.enter_with(Hash::Zlib, bytes, last),
            Hash::Chromium => self.enter_with(Hash::Chromium, bytes, last),
            hash => self.enter_with(hash, bytes, last),
        }
    }

    #[inline(always)]
    fn enter_with(&mut self, hash: Hash, bytes: &[u8], last: usize) {
        let (heads, links, ranks) = (&mut *self.heads, &mut *self.links, &mut *self.ranks);
        for at in self.next..last + 1 {
            let number = self.origin + at as u32;
            let before = std::mem::replace(&mut heads[hash.of(bytes, at)], number);
            links[number as usize % RING] = (number - before).min(u16::MAX.into()) as u16;
            ranks[number as usize % RING] = ranks[before as usize % RING].wrapping_add(1);
        }
        self.next = self.next.max(last + 1);
    }

    #[inline(always)]
    fn enter_long_through(&mut self, bytes: &[u8], last: usize) {
        let (heads, links) = (&mut *self.long_heads, &mut *self.long_links);
        for at in self.long_next..last + 1 {
            let low = u64::from(u32::from_le_bytes(array(bytes, at)));
            let high = u64::from(u32::from_le_bytes(array(bytes, at + LONG_BYTES - 4)));
            let hash =
                (high << 32 | low).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - LONG_HASH_BITS);
            let number = self.origin + at as u32;
            let before = std::mem::replace(&mut heads[hash as usize], number);
            links[number as usize % RING] = (number - before).min(u16::MAX.into()) as u16;
        }
        self.long_next = self.long_next.max(last + 1);
    }

    /// Tells of each match at `at` that is longer than all nearer ones.
    #[inline(always)]
    pub fn search(
        &mut self,
        bytes: &[u8],
        at: usize,
        search: Search,
        mut found: impl FnMut(Token),
    ) {
        let most = MAX_MATCH.min(bytes.len() - at);
        let mut best = search.longer_than.max(self.hash.width() - 1);
        if best >= most {
            return;
        }
        self.enter_through(bytes, at);
        let (enough, reach) = (search.enough.min(most), search.reach.min(at));
        let mut distance = usize::from(self.links[self.slot(at)]);
        if distance > search.first_reach.min(at) {
            return;
        }
        let mut left = search.depth;
        loop {
            let earlier = at - distance;
            if array::<2>(bytes, earlier + best - 1) == array(bytes, at + best - 1) {
                let len = shared_len(bytes, earlier, at, most);
                if len > best {
                    best = len;
                    found(Token { len: len as u16, distance: distance as u16 });
                    if len >= enough {
                        return;
                    }
                }
            }
            distance += usize::from(self.links[self.slot(earlier)]);
            left -= 1;
            if left == 0 || distance > reach {
                return;
            }
            if self.has_shortcut && best >= LONG_BYTES - 1 {
                break;
            }
        }

        self.enter_long_through(bytes, at);
        let rank = self.ranks[self.slot(at)];
        let (mut distance, mut tried) = (usize::from(self.long_links[self.slot(at)]), 0);
        let mut ending = array::<4>(bytes, at + best - 3);
        while distance <= reach {
            let earlier = at - distance;
            tried += 1;
            if array(bytes, earlier + best - 3) == ending || tried > search.depth {
                let len = shared_len(bytes, earlier, at, most);
                let depth = rank.wrapping_sub(self.ranks[self.slot(earlier)]);
                if len >= LONG_BYTES && usize::from(depth) > search.depth {
                    return;
                }
                if len > best {
                    best = len;
                    found(Token { len: len as u16, distance: distance as u16 });
                    if len >= enough {
                        return;
                    }
                    ending = array(bytes, at + best - 3);
                }
            }
            distance += usize::from(self.long_links[self.slot(earlier)]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the format's page says, with no tables.
    fn plain_search(hash: Hash, bytes: &[u8], at: usize, search: Search) -> Vec<Token> {
        let (most, mut found) = (MAX_MATCH.min(bytes.len() - at), Vec::new());
        let mut best = search.longer_than.max(hash.width() - 1);
        let chain = (0..at).rev().filter(|&it| hash.of(bytes, it) == hash.of(bytes, at));
        for (index, earlier) in chain.take(if best < most { search.depth } else { 0 }).enumerate() {
            if at - earlier > if index == 0 { search.first_reach } else { search.reach } {
                break;
            }
            let len = (0..most).take_while(|&it| bytes[earlier + it] == bytes[at + it]).count();
            if len > best {
                best = len;
                found.push(Token { len: len as u16, distance: (at - earlier) as u16 });
                if len >= search.enough {
                    break;
                }
            }
        }
        found
    }

    #[test]
    fn the_shortcut_and_new_numbers_change_no_match() {
        let mut random = fastrand::Rng::with_seed(33);
        for hash in Hash::ALL {
            let (mut chains, mut text, mut whole) = (Chains::new(), Text::default(), Vec::new());
            chains.origin = MOST_ORIGIN - 2 * RING as u32;
            chains.restart(hash, true, &text);
            for _ in 0..8 {
                text.start_block();
                text.bytes.extend((0..random.usize(20_000..40_000)).map(|_| random.u8(..3)));
                whole.extend(text.block());
                chains.follow(&text);
                let end = text.bytes.len();
                for at in (text.start..end - 9).step_by(499).chain(end - 9..end) {
                    let reach = random.usize(WINDOW_BYTES - 300..WINDOW_BYTES);
                    let (longer_than, enough) = (random.usize(2..9), random.usize(8..20));
                    let depth = 1 << random.usize(..13);
                    let search =
                        Search { longer_than, depth, enough, first_reach: reach + 1, reach };
                    let mut found = Vec::new();
                    chains.search(&text.bytes, at, search, |token| found.push(token));
                    assert_eq!(
                        found,
                        plain_search(hash, &whole, at + text.dropped as usize, search)
                    );
                }
            }
            assert!(chains.origin < MOST_ORIGIN / 2, "the positions were numbered anew");
        }
    }
}
