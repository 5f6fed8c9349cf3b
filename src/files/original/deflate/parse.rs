//! Predicts each token as zlib's lazy and quick parses would choose it.

use std::io::{self, BufRead};

use super::block::{MAX_MATCH, MIN_MATCH, Text, Token, WINDOW_BYTES};
use super::chains::{Chains, Hash, Search};
use super::corrections::{invalid, read_number, write_number};

const MOST_DEPTH: usize = 4096;
/// Shorter chains are quicker to walk than to keep twice.
const SHORTCUT_DEPTH: usize = 64;

/// An encoder's settings, under zlib's names where it has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parse {
    pub hash: Hash,
    /// It takes the first match, and leaves the inside of one longer than `lazy` out of the chains.
    pub is_quick: bool,
    /// As in zlib, the first byte that the window had is never copied, and a search's first try reaches one
    /// byte further.
    pub has_zlib_edges: bool,
    /// To beat a match of this length, it searches a quarter as deep.
    pub good: usize,
    /// A match of this length is taken without a look at the next position.
    pub lazy: usize,
    pub nice: usize,
    pub depth: usize,
    pub reach: usize,
    /// A match of the shortest length is dropped beyond this distance.
    pub too_far: usize,
}

impl Parse {
    /// What holds until the corrections name another.
    pub const FIRST: Self = Self::zlib(6);

    pub const fn zlib(level: usize) -> Self {
        let (good, lazy, nice, depth) = match level {
            1 => (4, 4, 8, 4),
            2 => (4, 5, 16, 8),
            3 => (4, 6, 32, 32),
            4 => (4, 4, 16, 16),
            5 => (8, 16, 32, 32),
            6 => (8, 16, 128, 128),
            7 => (8, 32, 128, 256),
            8 => (32, 128, 258, 1024),
            _ => (32, 258, 258, 4096),
        };
        let is_quick = level <= 3;
        let (reach, too_far) = (WINDOW_BYTES - 263, if is_quick { WINDOW_BYTES } else { 4096 });
        let (hash, has_zlib_edges) = (Hash::Zlib, true);
        Self { hash, is_quick, has_zlib_edges, good, lazy, nice, depth, reach, too_far }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let Self { good, lazy, nice, depth, reach, too_far, .. } = *self;
        let kind =
            4 * self.hash as usize + 2 * self.has_zlib_edges as usize + self.is_quick as usize;
        for number in [kind, good, lazy, nice, depth, reach, too_far] {
            write_number(number as u64, out);
        }
    }

    pub fn read(input: &mut dyn BufRead) -> io::Result<Self> {
        let mut within = |least: usize, most: usize| match read_number(input)?.try_into() {
            Ok(number) if (least..=most).contains(&number) => Ok(number),
            _ => Err(invalid("a parse's setting is out of range")),
        };
        let kind = within(0, 4 * Hash::ALL.len() - 1)?;
        Ok(Self {
            hash: Hash::ALL[kind / 4],
            is_quick: kind & 1 != 0,
            has_zlib_edges: kind & 2 != 0,
            good: within(4, MAX_MATCH)?,
            lazy: within(4, MAX_MATCH)?,
            nice: within(4, MAX_MATCH)?,
            depth: within(4, MOST_DEPTH)?,
            reach: within(0, WINDOW_BYTES)?,
            too_far: within(0, WINDOW_BYTES)?,
        })
    }
}

pub struct Predictor {
    parse: Parse,
    chains: Chains,
    /// The match at the next position, for whose sake a literal was predicted.
    deferred: Option<Token>,
}

impl Predictor {
    pub fn new() -> Self {
        Self { parse: Parse::FIRST, chains: Chains::new(), deferred: None }
    }

    pub fn parse(&self) -> Parse {
        self.parse
    }

    /// For a stream's first block, and one with a new parse.
    pub fn restart(&mut self, parse: Parse, text: &Text) {
        (self.parse, self.deferred) = (parse, None);
        self.chains.restart(parse.hash, !parse.is_quick && parse.depth >= SHORTCUT_DEPTH, text);
    }

    /// For any other block.
    pub fn follow(&mut self, text: &Text) {
        self.chains.follow(text);
    }

    fn longest(&mut self, text: &Text, at: usize, longer_than: usize) -> Option<Token> {
        let Parse { good, nice, depth, reach, too_far, hash, has_zlib_edges, .. } = self.parse;
        let depth = if longer_than >= good { depth / 4 } else { depth };
        let edge = usize::from(has_zlib_edges);
        let known = (text.dropped + at as u64 - text.floor).saturating_sub(edge as u64);
        let most = known.min(WINDOW_BYTES as u64) as usize;
        let (first_reach, reach) = (most.min(reach + edge), most.min(reach));
        let search = Search { longer_than, depth, enough: nice, first_reach, reach };
        let mut best = None;
        self.chains.search(&text.bytes, at, search, |token| best = Some(token));
        best.filter(|token| token.len() > hash.width() || usize::from(token.distance) <= too_far)
    }

    pub fn predict(&mut self, text: &Text, at: usize) -> Token {
        let here = self.deferred.take().or_else(|| self.longest(text, at, MIN_MATCH - 1));
        let Some(here) = here else { return Token::LITERAL };
        if !self.parse.is_quick && here.len() < self.parse.lazy {
            self.deferred = self.longest(text, at + 1, here.len());
        }
        if self.deferred.is_some() { Token::LITERAL } else { here }
    }

    /// Must follow each prediction, with the token that the stream has.
    #[inline]
    pub fn accept(&mut self, text: &Text, at: usize, token: Token) {
        if token != Token::LITERAL {
            self.deferred = None;
        }
        if self.parse.is_quick && token.len() > self.parse.lazy {
            self.chains.skip(&text.bytes, at, at + token.len());
        }
    }

    /// The matches that a correction can name by their number: the nearest of each length.
    pub fn choices(&mut self, text: &Text, at: usize) -> Vec<Token> {
        let (depth, reach, mut choices) = (MOST_DEPTH, WINDOW_BYTES, Vec::new());
        let longer_than = MIN_MATCH - 1;
        let search = Search { longer_than, depth, enough: MAX_MATCH, first_reach: reach, reach };
        self.chains.search(&text.bytes, at, search, |token| choices.push(token));
        choices.reverse();
        choices
    }
}
