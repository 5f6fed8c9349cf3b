//! Rows of votes, and the steps that work on all of them at once. The plain form here defines
//! those steps, and `x86.rs` has the same in AVX2.

use std::array;
use std::hint::select_unpredictable;

use super::super::vectors::{Plain, Vectors};
use super::table::{
    CHECK_SHIFT, HEADS, LENGTH_MASK, LINE_BYTES, Line, MOST_RANKS, VOTES, check_of, line_of,
};

/// What `N` contexts say of the next byte. Each has up to eight ranks, a byte each from the lowest,
/// and a vote for each. A place with no vote means nothing. `N` is a multiple of 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(32))]
pub struct Rows<const N: usize> {
    pub ranks: [u64; N],
    pub votes: [u64; N],
}

/// How the rows answer one question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(32))]
pub struct Poll<const N: usize> {
    /// The votes of the ranks for which the answer is yes.
    pub in_favour: [u64; N],
    /// For each row, 16 times the sum of the votes in favour, plus the sum of those against.
    pub states: [u64; N],
}

/// A question about a rank.
#[derive(Clone, Copy, Debug)]
pub enum Test {
    Is(u8),
    IsAtLeast(u8),
    /// Whether it is the first of its row.
    IsFirst,
}

/// What one input adds to the hidden layer: to 16 values, and to the gate of each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Units {
    pub values: [i16; 16],
    pub gates: [i16; 16],
}

/// Where a line has a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hit {
    /// The first head with its check, or [`HEADS`].
    pub head: usize,
    /// How many ranks the heads before that one have.
    pub ranks_before: usize,
}

pub trait Steps: Vectors {
    fn poll<const N: usize>(self, rows: &Rows<N>, test: Test) -> Poll<N>;

    /// Leaves only the votes of the ranks for which `answer` is right.
    fn narrow<const N: usize>(self, rows: &mut Rows<N>, poll: &Poll<N>, answer: bool);

    fn search(self, line: &Line, check: u16) -> Hit;

    /// The wrapping sum of each pair of numbers.
    fn add(self, first: Units, second: &Units) -> Units;

    /// The network's output: each value is scaled by `weights.values`, shifted by `weights.gates`,
    /// and multiplied by its gate if that is above 0. All sums wrap.
    fn output(self, hidden: Units, weights: &Units) -> i32;
}

const EACH_BYTE: u64 = u64::MAX / 255;

/// The sum of eight bytes, which is below 256.
#[inline(always)]
fn sum_of_bytes(bytes: u64) -> u64 {
    bytes.wrapping_mul(EACH_BYTE) >> 56
}

impl Steps for Plain {
    #[inline(always)]
    fn poll<const N: usize>(self, rows: &Rows<N>, test: Test) -> Poll<N> {
        let mut poll = Poll { in_favour: [0; N], states: [0; N] };
        for row in 0..N {
            let (ranks, votes) = (rows.ranks[row].to_le_bytes(), rows.votes[row]);
            let passes = |rank: u8| match test {
                Test::Is(wanted) => rank == wanted,
                Test::IsAtLeast(threshold) => rank >= threshold,
                Test::IsFirst => rank == ranks[0],
            };
            let mask: [u8; 8] = array::from_fn(|at| if passes(ranks[at]) { u8::MAX } else { 0 });
            let in_favour = votes & u64::from_le_bytes(mask);
            poll.in_favour[row] = in_favour;
            poll.states[row] = sum_of_bytes(in_favour << 4 | votes ^ in_favour);
        }
        poll
    }

    #[inline(always)]
    fn narrow<const N: usize>(self, rows: &mut Rows<N>, poll: &Poll<N>, answer: bool) {
        let unless_yes = u64::from(answer).wrapping_sub(1);
        for (votes, in_favour) in rows.votes.iter_mut().zip(poll.in_favour) {
            *votes = *votes & unless_yes ^ in_favour;
        }
    }

    #[inline(always)]
    fn search(self, line: &Line, check: u16) -> Hit {
        let mut hit = Hit { head: 0, ranks_before: 0 };
        for &head in &line.as_chunks().0[..HEADS] {
            let head = u16::from_le_bytes(head);
            if head >> CHECK_SHIFT == check {
                break;
            }
            hit.head += 1;
            hit.ranks_before += usize::from(head & LENGTH_MASK) + 1;
        }
        hit
    }

    #[inline(always)]
    fn add(self, mut first: Units, second: &Units) -> Units {
        for unit in 0..16 {
            first.values[unit] = first.values[unit].wrapping_add(second.values[unit]);
            first.gates[unit] = first.gates[unit].wrapping_add(second.gates[unit]);
        }
        first
    }

    #[inline(always)]
    fn output(self, hidden: Units, weights: &Units) -> i32 {
        (0..16).fold(0i32, |sum, unit| {
            let product = i32::from(hidden.values[unit]) * i32::from(weights.values[unit]);
            let value = (((product + (1 << 14)) >> 15) as i16).wrapping_add(weights.gates[unit]);
            sum.wrapping_add(i32::from(value) * i32::from(hidden.gates[unit].max(0)))
        })
    }
}

/// The ranks of a context and their votes, of which there are none if the table lacks it.
#[inline(always)]
pub fn look_up(steps: impl Steps, lines: &[Line], key: u32) -> (u64, u64) {
    let line = &lines[line_of(key, lines.len())];
    let hit = steps.search(line, check_of(key));
    let shape = usize::from(line[2 * hit.head]) % VOTES.len();
    let start = (LINE_BYTES - MOST_RANKS).saturating_sub(hit.ranks_before);
    let ranks = u64::from_be_bytes(*line[start..].first_chunk().expect("within the line"));
    (ranks, VOTES[select_unpredictable(hit.head < HEADS, shape, 0)])
}
