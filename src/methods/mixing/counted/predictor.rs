//! Cuts each byte into binary decisions, and gathers what is known of each.
//!
//! As in the mixing method, the first decision is whether the byte is a guess, and only another
//! byte is spelled out along a tree. A [`Judge`] makes the guess and settles the decisions. In
//! use that is a network with a coder; `models/counted` puts a recorder there, to fit the network.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::super::matches::{Match, Matches};
use super::super::tree::{BYTE_OF_RANK, RANK_OF_BYTE, Tree};
use super::history::{Counters, Slots};
use super::keys::{COUNTED, COUNTERS, Keys, Lexer, SLOTS};
use super::rows::{Rows, Steps, Test, look_up};
use super::table::{Line, line_of};

/// How many rows there are with one table, and with two.
pub const ROWS_WITH_ONE: usize = SLOTS + COUNTED;
pub const ROWS_WITH_TWO: usize = SLOTS + 2 * COUNTED;
/// How many inputs a decision has beside its rows.
pub const OTHER_INPUTS: usize = COUNTERS + 7;
/// Nodes below this are the tree's thresholds. The rest are this plus a guess.
pub const FIRST_GUESS_NODE: usize = 256;

/// The ranks that could be guessed: the first of each row, and the longest match's.
pub struct Candidates<'a, const N: usize> {
    /// The lowest byte of each is the rank.
    pub ranks: &'a [u64; N],
    /// How each row votes on its own first rank.
    pub states: &'a [u64; N],
    pub match_rank: u8,
    pub match_state: u8,
}

/// A binary decision, and the state of each input, which is below 256.
pub struct Question<'a, const N: usize> {
    pub node: usize,
    pub rows: &'a [u64; N],
    pub others: [u8; OTHER_INPUTS],
}

/// Only an encoder's judge looks at `known`.
pub trait Judge<const N: usize> {
    fn tree(&self) -> &Tree;

    fn guess(&mut self, candidates: &Candidates<'_, N>, known: u8) -> u8;

    fn decide(&mut self, steps: impl Steps, question: &Question<'_, N>, known: bool) -> bool;
}

/// What all the decisions of a byte share.
struct Setting {
    /// Of the longest match and the aligned one.
    trusts: [u8; 2],
    situation: u8,
    /// How far the text has come, and how predictable it has lately been.
    progress: u8,
    last_byte: u8,
    short_shape: u8,
}

struct Decision {
    node: usize,
    test: Test,
    /// For the ranks of the two matches and the guess: 2 if it would make the decision true, 1 if
    /// false, and 0 if it is ruled out.
    sides: [u8; 3],
    known: bool,
}

pub struct Predictor {
    lexer: Lexer,
    slots: Slots,
    counters: Counters,
    matches: Matches,
    /// A bit for each of the last bytes, set where the guess was right.
    hits: u8,
    /// The share of right guesses lately, of 4,096.
    hit_rate: u32,
}

/// The match tables are made for a window this many times as long, as a short one fills them soon.
fn roomy(window_len: usize) -> usize {
    8 * window_len.min(1 << 20)
}

/// Below 84: a match's length in 21 steps, and up to 3 recent misses.
#[inline(always)]
fn trust(found: Match) -> u8 {
    (4 * found.length_step().min(20) + (found.state() % 8).min(3)) as u8
}

#[inline(always)]
fn rank_of(byte: u8) -> u8 {
    RANK_OF_BYTE[usize::from(byte)]
}

impl Predictor {
    pub fn new(window_len: usize) -> Self {
        Self {
            lexer: Lexer::default(),
            slots: Slots::new(window_len),
            counters: Counters::new(),
            matches: Matches::new(roomy(window_len)),
            hits: 0,
            hit_rate: 2048,
        }
    }

    /// Lets later bytes match these, which are stored as they are.
    pub fn pass_noise(&mut self, window: &[u8], noise: Range<usize>) {
        self.matches.enter_noise(window, noise);
    }

    /// Has `judge` settle the bytes of `window` in `range`. There are as many tables, each with a
    /// line or more, as `N` has room for.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        steps: impl Steps,
        tables: &[&[Line]],
        judge: &mut impl Judge<N>,
        window: &mut [u8],
        range: Range<usize>,
    ) {
        let tables = &tables[..(N - SLOTS) / COUNTED];
        let mut rows = Rows { ranks: [0; N], votes: [0; N] };
        let mut keys = self.seek(steps, tables);
        for position in range {
            for (table, lines) in tables.iter().enumerate() {
                for (context, key) in keys.counted.into_iter().enumerate() {
                    let row = SLOTS + COUNTED * table + context;
                    (rows.ranks[row], rows.votes[row]) = look_up(steps, lines, key);
                }
            }
            let (ranks, votes) = (rows.ranks.first_chunk_mut(), rows.votes.first_chunk_mut());
            self.slots.find(keys.slots, ranks.expect("slots first"), votes.expect("slots first"));
            self.counters.find(keys.counters);

            let rank = self.code_rank(steps, judge, &mut rows, window, position);
            window[position] = BYTE_OF_RANK[usize::from(rank)];
            // The next rows are on their way while the rest learns.
            self.lexer.push(window[position]);
            keys = self.seek(steps, tables);
            self.slots.push(rows.ranks.first_chunk().expect("slots first"), rank);
            self.matches.push(steps, window, position);
        }
    }

    /// The next byte's keys, whose lines and slots it starts to fetch.
    #[inline(always)]
    fn seek(&self, steps: impl Steps, tables: &[&[Line]]) -> Keys {
        let keys = self.lexer.keys();
        for lines in tables {
            keys.counted.iter().for_each(|&key| steps.prefetch(lines, line_of(key, lines.len())));
        }
        self.slots.seek(steps, &keys.slots);
        keys
    }

    #[inline(always)]
    fn code_rank<const N: usize>(
        &mut self,
        steps: impl Steps,
        judge: &mut impl Judge<N>,
        rows: &mut Rows<N>,
        window: &[u8],
        position: usize,
    ) -> u8 {
        let known = rank_of(window[position]);
        let Matches { longest, aligned, .. } = self.matches;
        let matched = [rank_of(window[longest.position]), rank_of(window[aligned.position])];
        let trusts = [trust(longest), trust(aligned)];
        let candidates = Candidates {
            ranks: &rows.ranks,
            states: &steps.poll(rows, Test::IsFirst).states,
            match_rank: matched[0],
            match_state: trusts[0],
        };
        let guess = judge.guess(&candidates, known);

        let contexts = &self.lexer.contexts;
        let setting = Setting {
            trusts,
            situation: 8 * contexts.place() as u8 + self.hits % 8,
            progress: (16 * position.ilog2().min(15) + (self.hit_rate >> 8)) as u8,
            last_byte: contexts.last_byte(),
            short_shape: contexts.short_shape(),
        };
        let decision = Decision {
            node: FIRST_GUESS_NODE + usize::from(guess),
            test: Test::Is(guess),
            sides: [1 + u8::from(matched[0] == guess), 1 + u8::from(matched[1] == guess), 2],
            known: known == guess,
        };
        let is_hit = self.decide(steps, judge, rows, &setting, decision);
        self.hits = self.hits << 1 | u8::from(is_hit);
        self.hit_rate = self.hit_rate - (self.hit_rate >> 4) + 255 * u32::from(is_hit);
        if is_hit {
            return guess;
        }

        // The ranks from `low` to `high` are left, but for the guess.
        let (mut low, mut high, mut node) = (0, u8::MAX, judge.tree().root);
        while node != 0 {
            let side =
                |rank: u8| u8::from((low <= rank) & (rank <= high)) << u8::from(rank >= node);
            let is_upper = if (low, node - 1) == (guess, guess) {
                true
            } else if (node, high) == (guess, guess) {
                false
            } else {
                let side_of_match = |rank: u8| side(rank) * u8::from(rank != guess);
                let decision = Decision {
                    node: node.into(),
                    test: Test::IsAtLeast(node),
                    sides: [side_of_match(matched[0]), side_of_match(matched[1]), side(guess)],
                    known: known >= node,
                };
                self.decide(steps, judge, rows, &setting, decision)
            };
            low = select_unpredictable(is_upper, node, low);
            high = select_unpredictable(is_upper, high, node - 1);
            node = judge.tree().children[usize::from(node)][usize::from(is_upper)];
        }
        low
    }

    #[inline(always)]
    fn decide<const N: usize>(
        &mut self,
        steps: impl Steps,
        judge: &mut impl Judge<N>,
        rows: &mut Rows<N>,
        setting: &Setting,
        Decision { node, test, sides, known }: Decision,
    ) -> bool {
        let (poll, counters) = (steps.poll(rows, test), self.counters.states(node));
        let others = [
            counters[0],
            counters[1],
            counters[2],
            counters[3],
            3 * setting.trusts[0] + sides[0],
            3 * setting.trusts[1] + sides[1],
            3 * setting.situation + sides[2],
            setting.progress,
            setting.last_byte,
            setting.short_shape,
            node as u8,
        ];
        let answer = judge.decide(steps, &Question { node, rows: &poll.states, others }, known);
        self.counters.learn(node, counters, answer);
        steps.narrow(rows, &poll, answer);
        answer
    }
}
