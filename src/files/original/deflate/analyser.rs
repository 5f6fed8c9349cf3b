//! Finds the parse that fits a stream, and writes down where it misses.

use std::cmp::Reverse;
use std::io::{self, BufRead, Write};

use super::bits::BitReader;
use super::block::{MAX_MATCH, Text, Token, WINDOW_BYTES};
use super::chains::Hash;
use super::corrections::{CODING_SHIFT, HAS_MISSES, HAS_PADDING, HAS_PARSE, HAS_TREES, TAKES_ALL};
use super::corrections::{FORGETS, write_number, write_token};
use super::inflate::{self, Block};
use super::parse::{Parse, Predictor};
use super::trees;

/// A trial ends at this many misses, so that a wrong parse costs little time.
const TRIAL_MISSES: usize = 64;
/// A block's last tokens may have been chosen with a look beyond it, so a few misses prove nothing.
const TOLERATED_MISSES: usize = 2;

/// The settings of the encoders that we know, the most usual first.
fn known_parses() -> impl Iterator<Item = Parse> {
    let any_distance = |hash, level| Parse { hash, too_far: WINDOW_BYTES, ..Parse::zlib(level) };
    let other = Parse { has_zlib_edges: false, ..Parse::zlib(9) };
    let miniz = |depth| Parse { lazy: 128, depth, reach: 32510, too_far: 8191, ..other };
    let go = |level| {
        let Parse { lazy, nice, depth, .. } = Parse::zlib(level);
        Parse { hash: Hash::Go, good: MAX_MATCH, lazy, nice, depth, reach: WINDOW_BYTES, ..other }
    };
    let medium = Parse { is_quick: true, lazy: MAX_MATCH, ..any_distance(Hash::ZlibNg, 6) };
    let usual = [
        Parse::zlib(9),
        Parse::zlib(6),
        any_distance(Hash::Chromium, 9),
        any_distance(Hash::Chromium, 6),
        Parse { hash: Hash::Crc, ..Parse::zlib(6) },
        Parse { hash: Hash::Crc, ..Parse::zlib(9) },
        any_distance(Hash::Zlib, 9),
        miniz(768),
        miniz(128),
        go(6),
        go(9),
        Parse { hash: Hash::WideZlib, ..Parse::zlib(6) },
        Parse { hash: Hash::WideZlib, ..Parse::zlib(9) },
        any_distance(Hash::ZlibNg, 8),
        medium,
    ];
    let levels = [1, 2, 3, 4, 5, 7, 8];
    let node = levels.map(|level| any_distance(Hash::Chromium, level));
    usual.into_iter().chain(levels.map(Parse::zlib)).chain(node)
}

/// Whether a block copies nothing from before it, and is too long for that to be chance.
fn stands_alone(tokens: &[Token]) -> bool {
    const LEAST_TOKENS: usize = 32;
    let advance =
        |at: usize, token: &Token| (at >= token.distance.into()).then(|| at + token.len());
    tokens.len() >= LEAST_TOKENS && tokens.iter().try_fold(0, advance).is_some()
}

/// The sizes of a stream that was analysed.
pub struct Analysed {
    pub stream_bytes: u64,
    pub correction_bytes: u64,
}

/// One serves all streams of a file, since each starts with the parse of the one before.
pub struct Analyser {
    predictor: Predictor,
    /// For trials.
    rival: Predictor,
    text: Text,
    parse_before: Parse,
    /// Where no parse fits, trials get rarer: this many blocks with misses pass before the next.
    patience: u32,
    waited: u32,
}

impl Analyser {
    pub fn new() -> Self {
        let (predictor, rival, text) = (Predictor::new(), Predictor::new(), Text::default());
        Self { predictor, rival, text, parse_before: Parse::FIRST, patience: 0, waited: 0 }
    }

    /// Reads one stream and a few bytes more. The encoder must be told the text's size if
    /// `is_sized`.
    pub fn analyse(
        &mut self,
        input: impl BufRead,
        is_sized: bool,
        mut see_text: impl FnMut(&[u8]),
        corrections: &mut dyn Write,
    ) -> io::Result<Analysed> {
        let (mut input, mut correction_bytes) = (BitReader::new(input), 0);
        self.parse_before = self.predictor.parse();
        self.text.start_stream();
        self.predictor.restart(self.parse_before, &self.text);
        let mut was_flushed = false;
        loop {
            self.text.start_block();
            let block = inflate::read_block(&mut input, &mut self.text)?;
            see_text(self.text.block());
            let mut described = Vec::new();
            if was_flushed && stands_alone(&block.tokens) {
                self.text.floor = self.text.position();
                described.push(FORGETS);
            }
            was_flushed = self.text.block().is_empty();
            described.extend(self.describe(&block, is_sized && block.is_last)?);
            corrections.write_all(&described)?;
            correction_bytes += described.len() as u64;
            if block.is_last {
                return Ok(Analysed { stream_bytes: input.used_bytes(), correction_bytes });
            }
        }
    }

    /// For when the corrections of the last stream are thrown away.
    pub fn forget_stream(&mut self) {
        self.predictor.restart(self.parse_before, &self.text);
    }

    fn describe(&mut self, block: &Block, takes_all: bool) -> io::Result<Vec<u8>> {
        self.predictor.follow(&self.text);
        let (misses, new_parse) = self.fit(&block.tokens);
        let describe = |header| trees::describe(&self.text.count(&block.tokens), header);
        let trees = block.header.as_ref().map(describe).transpose()?.flatten();
        let flags = [
            (HAS_PARSE, new_parse.is_some()),
            (TAKES_ALL, takes_all),
            (HAS_MISSES, !misses.is_empty()),
            (HAS_TREES, trees.is_some()),
            (HAS_PADDING, block.padding != 0),
        ];
        let flags: u8 = flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum();
        let mut out = vec![flags | (block.coding as u8) << CODING_SHIFT | u8::from(block.is_last)];
        if !takes_all {
            write_number(self.text.block().len() as u64, &mut out);
        }
        out.extend((block.padding != 0).then_some(block.padding));
        new_parse.inspect(|parse| parse.write(&mut out));
        out.extend(misses);
        out.extend(trees.unwrap_or_default());
        Ok(out)
    }

    /// The block's misses, and the parse that they are of if that is a new one.
    fn fit(&mut self, tokens: &[Token]) -> (Vec<u8>, Option<Parse>) {
        let may_try = self.waited >= self.patience;
        let (mut misses, mut progress) = (Vec::new(), Progress::default());
        let limit = if may_try { TRIAL_MISSES } else { usize::MAX };
        progress.advance(&mut self.predictor, &self.text, tokens, limit, Some(&mut misses));
        let mut new_parse = None;
        if progress.misses > TOLERATED_MISSES && may_try {
            new_parse = self.better_parse(tokens, progress);
            self.patience = if new_parse.is_some() { 0 } else { 2 * self.patience + 1 }.min(255);
            self.waited = 0;
        } else if progress.misses > TOLERATED_MISSES {
            self.waited += 1;
        }
        if let Some(parse) = new_parse {
            self.predictor.restart(parse, &self.text);
            (misses, progress) = Default::default();
        }
        progress.advance(&mut self.predictor, &self.text, tokens, usize::MAX, Some(&mut misses));
        if !misses.is_empty() {
            write_number(0, &mut misses);
        }
        (misses, new_parse)
    }

    fn better_parse(&mut self, tokens: &[Token], present: Progress) -> Option<Parse> {
        // A new parse costs bytes too, so it has to be clearly better.
        let misses = present.misses - TOLERATED_MISSES;
        let (mut best, mut to_beat) = (None, Progress { misses, ..present });
        for parse in known_parses().filter(|&parse| parse != self.predictor.parse()) {
            let mut trial = Progress::default();
            self.rival.restart(parse, &self.text);
            trial.advance(&mut self.rival, &self.text, tokens, to_beat.misses + 1, None);
            if (trial.tokens, Reverse(trial.misses)) > (to_beat.tokens, Reverse(to_beat.misses)) {
                (best, to_beat) = (Some(parse), trial);
                to_beat.misses = to_beat.misses.min(TRIAL_MISSES - 1);
            }
            if to_beat.misses == 0 {
                break;
            }
        }
        best
    }
}

/// How far a predictor has come in a block.
#[derive(Clone, Copy, Default)]
struct Progress {
    tokens: usize,
    bytes: usize,
    misses: usize,
    hits_since_miss: u64,
}

impl Progress {
    /// Goes on to the block's end, or until it has missed that often.
    fn advance(
        &mut self,
        predictor: &mut Predictor,
        text: &Text,
        tokens: &[Token],
        most_misses: usize,
        mut out: Option<&mut Vec<u8>>,
    ) {
        while self.misses < most_misses
            && let Some(&token) = tokens.get(self.tokens)
        {
            let at = text.start + self.bytes;
            if predictor.predict(text, at) == token {
                self.hits_since_miss += 1;
            } else {
                if let Some(out) = &mut out {
                    write_number(self.hits_since_miss + 1, out);
                    write_token(token, || predictor.choices(text, at), out);
                }
                (self.misses, self.hits_since_miss) = (self.misses + 1, 0);
            }
            predictor.accept(text, at, token);
            (self.tokens, self.bytes) = (self.tokens + 1, self.bytes + token.len());
        }
    }
}
