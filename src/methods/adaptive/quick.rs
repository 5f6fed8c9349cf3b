//! The quick parse, which chooses its copies (LZ77 matches) first and then cuts only the gaps into
//! tokens.
//!
//! It works in passes with few branches, so that the cache misses of many words overlap: look up
//! the start of each word, measure the repeats that this finds, and choose among them.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::alphabet::MAX_LONG_COPY;
use super::distances::MAX_DISTANCE;
use super::recent::{KEY_BYTES, Recent};
use super::task::{Probes, Task};
use crate::coding::cpu::Cpu;
use crate::methods::scratch;
use crate::methods::tokens::Step;
use crate::methods::tokens::gaps::{Gaps, Span};
use crate::methods::tokens::words::{is_letter, word_starts};
use crate::methods::window::Window;
use crate::sheet::symbol::MIN_COPY;

/// The passes take this many bytes at a time, which keeps their lists in the first-level cache.
const PIECE_BYTES: usize = 4096;
/// A repeat is first measured among 64 bytes, this many of them before its word.
const BACK: usize = 24;
const AHEAD: usize = 64 - BACK;
/// A long repeat is followed back this far.
const MOST_BACK: usize = 64;
/// A word this close to the end of a long copy may start one that goes further.
const OVERLAP: usize = 12;

/// In eighths of a bit: what a byte of a gap costs, and a copy at the last distance, and at another
/// beside its bits. No copy that is too short can gain at these.
const BYTE_PRICE: i32 = 19;
const REPEAT_PRICE: i32 = 88;
const COPY_PRICE: i32 = 80;

/// A word that seems to have come before.
#[derive(Clone, Copy, Default)]
struct Hit {
    position: u32,
    distance: u32,
}

#[derive(Default)]
pub struct Quick {
    words: Vec<u32>,
    hits: Vec<Hit>,
    offers: Vec<Span>,
    copies: Vec<Span>,
    gaps: Gaps,
}

impl Quick {
    /// Replaces `steps` with those of the task's part.
    pub fn parse(
        &mut self,
        task: &Task<'_>,
        probes: Probes,
        recent: &mut Recent,
        steps: &mut Vec<Step>,
    ) {
        let (cpu, window, part) = (task.cpu, task.window, task.part.clone());
        let mut choice = Choice::new(part.start as u32);
        scratch(&mut self.copies, part.len() / MIN_COPY + 2);
        let mut start = part.start;
        while start < part.end {
            let end = part.end.min(start + PIECE_BYTES);
            let count = self.find(cpu, probes, recent, window, start..end);
            let (hits, offers, copies) =
                (&self.hits[..count], &mut self.offers, &mut self.copies[..]);
            let offers = cpu.run(
                #[inline(always)]
                move || measure(window, part.end, hits, offers),
            );
            choice = cpu.run(
                #[inline(always)]
                move || choice.go_on(offers, copies),
            );
            start = end.max((choice.last.end as usize).saturating_sub(OVERLAP));
        }
        let copies = &self.copies[1..choice.count + 2];
        steps.clear();
        cpu.run(
            #[inline(always)]
            || self.gaps.fill(task.encoding.automaton, window.0, part, copies, steps),
        );
    }

    /// Enters a text that is not parsed.
    pub fn enter(
        &mut self,
        cpu: Cpu,
        probes: Probes,
        recent: &mut Recent,
        window: Window<'_>,
        part: Range<usize>,
    ) {
        for start in part.clone().step_by(PIECE_BYTES) {
            self.find(cpu, probes, recent, window, start..part.end.min(start + PIECE_BYTES));
        }
    }

    /// Enters a piece's words, lists the hits, and returns their number.
    fn find(
        &mut self,
        cpu: Cpu,
        probes: Probes,
        recent: &mut Recent,
        window: Window<'_>,
        piece: Range<usize>,
    ) -> usize {
        let (room, hits) = (&mut self.words, scratch(&mut self.hits, PIECE_BYTES));
        let words = &*cpu.run(
            #[inline(always)]
            move || {
                word_starts(
                    window.0,
                    piece,
                    |byte| is_letter(byte) | byte.is_ascii_digit(),
                    with_fillers,
                    room,
                )
            },
        );
        match probes {
            Probes::One => cpu.run(
                #[inline(always)]
                move || look_up::<8, 0>(recent, window, words, hits),
            ),
            Probes::Two => cpu.run(
                #[inline(always)]
                move || look_up::<{ KEY_BYTES[0] }, { KEY_BYTES[1] }>(recent, window, words, hits),
            ),
        }
    }
}

/// Adds a start to each 16 bytes that have none, so that runs and rows of marks are found too.
#[inline(always)]
fn with_fillers(starts: u64) -> u64 {
    const FIRSTS: u64 = 0x0001_0001_0001_0001;
    starts | (starts.wrapping_sub(FIRSTS) & !starts) >> 15 & FIRSTS
}

/// The keys have `LONG` and `SHORT` bytes; 0 is no key.
#[inline(always)]
fn look_up<const LONG: usize, const SHORT: usize>(
    recent: &mut Recent,
    window: Window<'_>,
    words: &[u32],
    hits: &mut [Hit],
) -> usize {
    recent.used_keys = recent.used_keys.max(1 + usize::from(SHORT > 0));
    let ([mut long, mut short, _], hits) = (recent.tables(), &mut hits[..PIECE_BYTES]);
    let (mut count, mut last) = (0, Hit::default());
    for &position in words {
        let mut distance = long.enter(window.hash(position as usize, LONG), position);
        if SHORT > 0 {
            let other = short.enter(window.hash(position as usize, SHORT), position);
            distance = select_unpredictable(distance as usize <= MAX_DISTANCE, distance, other);
        }
        hits[count % PIECE_BYTES] = Hit { position, distance };
        // Most likely this is the repeat that the word before has found.
        let is_known = (distance == last.distance) & (position - last.position <= LONG as u32);
        count += usize::from((distance as usize <= MAX_DISTANCE) & !is_known);
        last = Hit { position, distance };
    }
    count
}

/// The copies that the hits offer, as far as `limit`. One that ends before an earlier one is left out.
#[inline(always)]
fn measure<'a>(
    window: Window<'_>,
    limit: usize,
    mut hits: &[Hit],
    offers: &'a mut Vec<Span>,
) -> &'a [Span] {
    let (offers, mut count, mut reach) = (scratch(offers, PIECE_BYTES), 0, 0);
    while let Some(&Hit { position, distance }) = hits.split_off_first() {
        let (position, source) = (position as usize, (position - distance) as usize);
        if source < BACK {
            continue;
        }
        let same = window.same_bits(source - BACK, position - BACK);
        let (mut back, mut length) =
            ((same << AHEAD).leading_ones() as usize, (same >> BACK).trailing_ones() as usize);
        if length == AHEAD {
            length =
                window.length(source, position, (limit - position).min(MAX_LONG_COPY - MOST_BACK));
            back = window.length_back(source, position, MOST_BACK);
            while hits
                .first()
                .is_some_and(|next| next.position as usize + OVERLAP < position + length)
            {
                hits = &hits[1..];
            }
        }
        let end = (position + length).min(limit) as u32;
        offers[count % PIECE_BYTES] = Span { start: (position - back) as u32, end, distance };
        count += usize::from(end >= reach);
        reach = end.max(reach);
    }
    &offers[..count]
}

/// The end of the list of copies that are chosen so far. Its first place stands for no copy.
#[derive(Clone, Copy)]
struct Choice {
    count: usize,
    last: Span,
    /// What the last copy saves, in eighths of a bit.
    gain: i32,
    before: Span,
}

impl Choice {
    fn new(start: u32) -> Self {
        let none = Span { start, end: start, distance: 0 };
        Self { count: 0, last: none, gain: i32::MAX / 2, before: none }
    }

    /// Each offer follows the last copy, replaces it or is passed over, whichever saves most.
    #[inline(always)]
    fn go_on(mut self, offers: &[Span], copies: &mut [Span]) -> Self {
        for &Span { start, end, distance } in offers {
            let price = COPY_PRICE + 8 * (distance | 1).ilog2() as i32;
            let after = |other: Span| {
                let start = start.max(other.end);
                let price = select_unpredictable(distance == other.distance, REPEAT_PRICE, price);
                (start, BYTE_PRICE * (end as i32 - start as i32) - price)
            };
            let (following, replacing) = (after(self.last), after(self.before));
            let by_replacing = replacing.1 - self.gain;
            let follows = following.1 > by_replacing.max(0);
            let is_taken = following.1.max(by_replacing) > 0;
            let (start, gain) = select_unpredictable(follows, following, replacing);
            self.count += usize::from(follows);
            self.before.end = select_unpredictable(follows, self.last.end, self.before.end);
            self.before.distance =
                select_unpredictable(follows, self.last.distance, self.before.distance);
            self.last.start = select_unpredictable(is_taken, start, self.last.start);
            self.last.end = select_unpredictable(is_taken, end, self.last.end);
            self.last.distance = select_unpredictable(is_taken, distance, self.last.distance);
            self.gain = select_unpredictable(is_taken, gain, self.gain);
            copies[self.count] = self.last;
        }
        self
    }
}
