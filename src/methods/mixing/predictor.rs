//! Codes a text byte by byte, with the same steps for encoding and decoding.
//!
//! The first binary decision is whether the byte is the predicted one, which it mostly is. Only
//! another byte is spelled out, along a binary tree.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::arithmetic::Coder;
use super::contexts::{Contexts, hash};
use super::gate::{self, Gate};
use super::matches::{self, COMPARED_BYTES, Matches};
use super::mixer::{Mixer, Question, counter_start};
use super::slots::{Found, Slots};
use super::tree::{BYTE_OF_RANK, RANK_OF_BYTE, Speller};
use super::vectors::{Lanes, Plain, Vectors};
use crate::coding::cpu::Cpu;

pub struct Predictor {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    cpu: Cpu,
    contexts: Contexts,
    slots: Slots,
    matches: Matches,
    gate: Gate,
    mixer: Mixer,
    speller: Speller,
    /// A bit for each of the last bytes, set where the guess was right.
    hits: u8,
}

/// Ends a function with `$work`, with the best [`Vectors`] that the processor has.
macro_rules! with_vectors {
    ($cpu:expr, |$vectors:ident| $work:expr) => {
        #[cfg(target_arch = "x86_64")]
        if let Some($vectors) = super::x86::Avx2::new($cpu) {
            return $cpu.run(
                #[inline(always)]
                || $work,
            );
        }
        let $vectors = Plain;
        $work
    };
}

#[inline(always)]
fn rank_of(byte: u8) -> u8 {
    RANK_OF_BYTE[usize::from(byte)]
}

#[inline(always)]
fn minus(mut lanes: Lanes, taken: Lanes) -> Lanes {
    lanes.iter_mut().zip(taken).for_each(|(lane, taken)| *lane -= taken);
    lanes
}

impl Predictor {
    pub fn memory_needed(window_len: usize) -> usize {
        const SMALL_TABLES: usize = 2 << 20;
        Slots::memory_needed(window_len) + Matches::memory_needed(window_len) + SMALL_TABLES
    }

    /// One that has read `primer`, with which a window of `window_len` bytes starts.
    pub fn new(cpu: Cpu, primer: &[u8], window_len: usize) -> Self {
        let mut predictor = Self {
            cpu,
            contexts: Contexts::default(),
            slots: Slots::new(window_len),
            matches: Matches::new(window_len),
            gate: Gate::new(),
            mixer: Mixer::new(),
            speller: Speller::new(&primer[COMPARED_BYTES..]),
            hits: 0,
        };
        predictor.prime(primer);
        predictor
    }

    fn prime(&mut self, primer: &[u8]) {
        with_vectors!(self.cpu, |vectors| self.prime_with(vectors, primer));
    }

    #[inline(always)]
    fn prime_with(&mut self, vectors: impl Vectors, primer: &[u8]) {
        let [mut found, mut next] = <[Found; 2]>::default();
        let (mut found, mut next) = (&mut found, &mut next);
        self.slots.seek(vectors, self.contexts.for_slots(), found);
        for (position, &byte) in primer.iter().enumerate().skip(COMPARED_BYTES) {
            self.contexts.push(byte);
            self.slots.seek(vectors, self.contexts.for_slots(), next);
            self.slots.find(found);
            self.slots.push(vectors, found, rank_of(byte));
            self.matches.push(vectors, primer, position);
            (found, next) = (next, found);
        }
    }

    /// Lets later bytes match these, which are stored as they are.
    pub fn pass_noise(&mut self, window: &[u8], noise: Range<usize>) {
        self.matches.enter_noise(window, noise);
    }

    /// Writes the bytes of `window` in `range`, or reads them into it.
    pub fn code(&mut self, coder: &mut impl Coder, window: &mut [u8], range: Range<usize>) {
        with_vectors!(self.cpu, |vectors| self.code_with(vectors, coder, window, range));
    }

    #[inline(always)]
    fn code_with(
        &mut self,
        vectors: impl Vectors,
        coder: &mut impl Coder,
        window: &mut [u8],
        range: Range<usize>,
    ) {
        let (mut found, mut is_sought) = (Found::default(), false);
        for position in range {
            let known = window[position];
            let longest = self.matches.longest;
            let guesses = [window[longest.position], window[self.matches.aligned.position]];
            let opinion = (longest.length >= gate::MIN_LENGTH).then(
                #[inline(always)]
                || self.gate.ask(&self.contexts, longest, guesses),
            );
            let sure = opinion.as_ref().filter(|opinion| opinion.probability >= gate::SURE);
            let byte = if let Some(sure) = sure
                && coder.code(sure.probability, known == guesses[0])
            {
                self.hits = self.hits << 1 | 1;
                guesses[0]
            } else {
                if !is_sought {
                    self.slots.seek(vectors, self.contexts.for_slots(), &mut found);
                }
                let (guesses, is_missed) =
                    ([rank_of(guesses[0]), rank_of(guesses[1])], sure.is_some());
                let rank =
                    self.code_rank(vectors, coder, &mut found, guesses, is_missed, rank_of(known));
                BYTE_OF_RANK[usize::from(rank)]
            };
            self.contexts.push(byte);
            // The next slots are on their way while the rest learns, unless the gate is at work.
            is_sought = sure.is_none() || byte != guesses[0];
            if is_sought {
                self.slots.seek(vectors, self.contexts.for_slots(), &mut found);
                self.slots.push(vectors, &mut found, rank_of(byte));
            }
            if let Some(opinion) = &opinion {
                self.gate.learn(opinion, byte == guesses[0]);
            }
            window[position] = byte;
            self.matches.push(vectors, window, position);
        }
    }

    /// Codes a byte with the mixer. `is_missed` says that the gate has ruled out the first guess.
    #[inline(always)]
    fn code_rank(
        &mut self,
        vectors: impl Vectors,
        coder: &mut impl Coder,
        found: &mut Found,
        guesses: [u8; 2],
        is_missed: bool,
        known: u8,
    ) -> u8 {
        let Matches { longest, aligned, .. } = self.matches;
        let match_states = [3 * longest.state(), 3 * aligned.state()];
        let situation = 8 * self.contexts.place() + usize::from(self.hits % 8);
        let mut counter_starts = [0; 3];
        for (start, context) in counter_starts.iter_mut().zip(self.contexts.for_counters()) {
            *start = counter_start(hash(0, context));
        }
        self.slots.find(found);
        let guess = select_unpredictable(
            longest.length >= matches::MIN_LENGTH,
            guesses[0],
            found.latest_rank(),
        );
        let for_guess = vectors.take_equal(&found.ranks, &mut found.votes, guess);
        let mut left = minus(found.totals, for_guess);
        let side = |index: usize| match_states[index] + 1 + usize::from(guesses[index] == guess);
        let mut question = Question {
            is_guess: true,
            rank: guess,
            votes: [left, for_guess],
            match_states: [side(0), side(1)],
            counter_starts,
            last_byte: self.contexts.last_byte(),
            short_shape: self.contexts.short_shape(),
            situation: 3 * 48 + situation,
        };
        let is_hit = !is_missed && self.mixer.code(vectors, coder, &question, known == guess);
        self.hits = self.hits << 1 | u8::from(is_hit);
        if is_hit {
            return guess;
        }

        // The ranks from `low` to `high` are left. `above` has the votes of those past them.
        let (mut low, mut high, mut node, mut above) =
            (0, u8::MAX, self.speller.tree.root, [0; 16]);
        while node != 0 {
            let from_node = vectors.tally_from(&found.ranks, &found.votes, node);
            let upper = minus(from_node, above);
            let lower = minus(left, upper);
            let side =
                |rank: u8| usize::from((low <= rank) & (rank <= high)) << u8::from(rank >= node);
            let is_upper = if (low, node - 1) == (guess, guess) {
                true
            } else if (node, high) == (guess, guess) {
                false
            } else {
                let side_of_match = |index: usize| {
                    match_states[index]
                        + side(guesses[index]) * usize::from(guesses[index] != guess)
                };
                (question.is_guess, question.rank, question.votes) = (false, node, [lower, upper]);
                question.match_states = [side_of_match(0), side_of_match(1)];
                question.situation = 48 * side(guess) + situation;
                self.mixer.code(vectors, coder, &question, known >= node)
            };
            let mask = -i16::from(is_upper);
            for lane in 0..16 {
                left[lane] = upper[lane] & mask | lower[lane] & !mask;
                above[lane] += upper[lane] & !mask;
            }
            low = select_unpredictable(is_upper, node, low);
            high = select_unpredictable(is_upper, high, node - 1);
            node = self.speller.tree.children[usize::from(node)][usize::from(is_upper)];
        }
        self.speller.count(low);
        low
    }
}
