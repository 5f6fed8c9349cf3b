//! Computes a delta: what a text has in common with its base, as runs of whole lines, or as
//! runs of bytes within long lines and binary data.

use std::ops::Range;

use twox_hash::XxHash3_64;

use crate::archive::format::recipe::{Step, has_mark};
use crate::archive::names::shared_prefix;

/// A shorter copy costs more than the text. One from far away costs more to state.
const NEAR_RUN_BYTES: usize = 16;
const FAR_RUN_BYTES: usize = 48;
const NEAR_BYTES: usize = 2048;
/// A run of lines is found by its first lines that have this many bytes.
const KEY_BYTES: usize = 24;
/// No run starts at a shorter line, though it may grow back over one.
const LEAST_LINE_BYTES: usize = 4;
/// Lines that start alike are tried this many each way from where the last copy ended.
const TRIES: usize = 4;
/// Only a longer line is searched for runs of bytes.
const LONG_LINE_BYTES: usize = 128;
/// The base is indexed at every so many bytes, by so many.
const STRIDE: usize = 16;
/// Runs of bytes make a search read the whole content, so they must save this share of it.
const BYTE_RUN_SHARE: usize = 256;
const BYTE_RUN_BYTES: usize = 128;

#[derive(Clone, Copy)]
struct CopiedRun {
    start: usize,
    from: usize,
    len: usize,
}

pub struct Delta {
    pub steps: Vec<Step>,
    pub splits_lines: bool,
}

impl Delta {
    /// Both texts are shorter than 4 GiB.
    pub fn between(base: &[u8], text: &[u8]) -> Self {
        let mut runs = line_runs(base, text);
        let mut splits_lines = has_mark(base) || has_mark(text);
        let within_lines = byte_runs(base, text, &runs);
        let saved: usize = within_lines.iter().map(|run| run.len).sum();
        if saved >= BYTE_RUN_BYTES.max(text.len() / BYTE_RUN_SHARE) {
            runs.extend(within_lines);
            runs.sort_by_key(|run| run.start);
            splits_lines = true;
        }
        let (mut steps, mut done) = (Vec::<Step>::new(), 0);
        for CopiedRun { start, from, len } in runs {
            match steps.last_mut() {
                Some(last) if start == done && last.copy().end == from as u64 => {
                    last.copied += len as u64
                }
                _ => steps.push(Step {
                    own: (start - done) as u64,
                    copied: len as u64,
                    from: from as u64,
                }),
            }
            done = start + len;
        }
        steps.extend(
            (done < text.len())
                .then(|| Step { own: (text.len() - done) as u64, ..Step::default() }),
        );
        Self { steps, splits_lines }
    }

    pub fn copied(&self) -> u64 {
        self.steps.iter().map(|step| step.copied).sum()
    }

    /// The stretches of the text that are not copied.
    pub fn own(&self) -> impl Iterator<Item = Range<usize>> {
        self.steps.iter().scan(0, |offset, step| {
            let start = std::mem::replace(offset, *offset + (step.own + step.copied) as usize);
            Some(start..start + step.own as usize)
        })
    }
}

fn least_run(from: usize, expected: usize) -> usize {
    if from.abs_diff(expected) <= NEAR_BYTES { NEAR_RUN_BYTES } else { FAR_RUN_BYTES }
}

fn line_end(text: &[u8], within: usize) -> usize {
    memchr::memchr(b'\n', &text[within..]).map_or(text.len(), |end| within + end + 1)
}

fn shared_suffix(one: &[u8], other: &[u8]) -> usize {
    one.iter().rev().zip(other.iter().rev()).take_while(|(one, other)| one == other).count()
}

/// A hash of the fewest lines from `line` on that could be a run.
fn key(text: &[u8], line: Range<usize>) -> Option<u32> {
    let last = line.start + KEY_BYTES - 1;
    if line.len() < LEAST_LINE_BYTES || last >= text.len() {
        return None;
    }
    let end = if last < line.end { line.end } else { line_end(text, last) };
    Some(XxHash3_64::oneshot(&text[line.start..end]) as u32)
}

/// The starts of a base's lines, in buckets by their keys, and in order within each.
struct Lines {
    firsts: Vec<u32>,
    starts: Vec<u32>,
}

impl Lines {
    fn of(base: &[u8]) -> Self {
        let (mut keyed, mut start) = (Vec::new(), 0);
        for end in memchr::memchr_iter(b'\n', base).map(|end| end + 1).chain([base.len()]) {
            keyed.extend(key(base, start..end).map(|key| (key, start as u32)));
            start = end;
        }
        let buckets = keyed.len().next_power_of_two();
        let mut firsts = vec![0u32; buckets + 1];
        keyed.iter().for_each(|&(key, _)| firsts[key as usize & (buckets - 1)] += 1);
        (1..=buckets).for_each(|bucket| firsts[bucket] += firsts[bucket - 1]);
        let mut starts = vec![0; keyed.len()];
        for (key, start) in keyed.into_iter().rev() {
            let first = &mut firsts[key as usize & (buckets - 1)];
            *first -= 1;
            starts[*first as usize] = start;
        }
        Self { firsts, starts }
    }

    fn near(&self, key: u32, expected: usize) -> &[u32] {
        let bucket = key as usize & (self.firsts.len() - 2);
        let starts = &self.starts[self.firsts[bucket] as usize..self.firsts[bucket + 1] as usize];
        let middle = starts.partition_point(|&start| (start as usize) < expected);
        &starts[middle.saturating_sub(TRIES)..starts.len().min(middle + TRIES)]
    }
}

/// How many bytes of whole lines two texts start with. A last line may lack its LF.
fn shared_lines(base: &[u8], text: &[u8]) -> usize {
    match shared_prefix(base, text) {
        len if len == base.len() && len == text.len() => len,
        len => memchr::memrchr(b'\n', &text[..len]).map_or(0, |end| end + 1),
    }
}

/// How many bytes of whole lines they end with. Both are empty or end in LF.
fn shared_last_lines(base: &[u8], text: &[u8]) -> usize {
    let len = shared_suffix(base, text);
    let starts_line = |it: &[u8]| matches!(it[..it.len() - len], [] | [.., b'\n']);
    match starts_line(base) && starts_line(text) {
        true => len,
        false => text.len() - line_end(text, text.len() - len),
    }
}

fn line_runs(base: &[u8], text: &[u8]) -> Vec<CopiedRun> {
    let lines = Lines::of(base);
    let (mut runs, mut start, mut done, mut expected) = (Vec::new(), 0, 0, 0);
    while start < text.len() {
        let end = line_end(text, start);
        let tries = key(text, start..end).map_or(&[][..], |key| lines.near(key, expected));
        let run = |&from: &u32| {
            let (from, len) = (from as usize, shared_lines(&base[from as usize..], &text[start..]));
            let back =
                if len == 0 { 0 } else { shared_last_lines(&base[..from], &text[done..start]) };
            CopiedRun { start: start - back, from: from - back, len: len + back }
        };
        let gain = |run: &CopiedRun| run.len.checked_sub(least_run(run.from, expected));
        let rank = |run: &CopiedRun| (gain(run), std::cmp::Reverse(run.from.abs_diff(expected)));
        match tries.iter().map(run).max_by_key(rank).filter(|run| gain(run).is_some()) {
            Some(run) => {
                (start, done, expected) =
                    (run.start + run.len, run.start + run.len, run.from + run.len);
                runs.push(run);
            }
            None => start = end,
        }
    }
    runs
}

/// The first start of each hash of `STRIDE` bytes, among the base's multiples of that.
struct Strides(Vec<u32>);

impl Strides {
    fn of(base: &[u8]) -> Self {
        let mut strides = Self(vec![0; (2 * base.len() / STRIDE).next_power_of_two()]);
        for (index, bytes) in base.as_chunks().0.iter().enumerate().rev() {
            let slot = strides.slot(bytes);
            strides.0[slot] = (index * STRIDE) as u32;
        }
        strides
    }

    fn slot(&self, bytes: &[u8; STRIDE]) -> usize {
        let bytes = u128::from_le_bytes(*bytes);
        let low = (bytes as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        let hash = (low ^ (bytes >> 64) as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        (hash >> 32) as usize & (self.0.len() - 1)
    }
}

/// Runs in those gaps between `lines` that have a long line.
fn byte_runs(base: &[u8], text: &[u8], lines: &[CopiedRun]) -> Vec<CopiedRun> {
    let (mut runs, mut strides, mut before) =
        (Vec::new(), None, CopiedRun { start: 0, from: 0, len: 0 });
    for &next in lines.iter().chain(&[CopiedRun { start: text.len(), from: 0, len: 0 }]) {
        let gap = before.start + before.len..next.start;
        let mut parts = text[gap.clone()].split(|&byte| byte == b'\n');
        if gap.len() > LONG_LINE_BYTES && parts.any(|line| line.len() > LONG_LINE_BYTES) {
            let strides = strides.get_or_insert_with(|| Strides::of(base));
            fill_gap(base, &text[..gap.end], strides, before, &mut runs);
        }
        before = next;
    }
    runs
}

/// Finds runs from the end of `before` to the end of `text`.
fn fill_gap(
    base: &[u8],
    text: &[u8],
    strides: &Strides,
    mut before: CopiedRun,
    runs: &mut Vec<CopiedRun>,
) {
    let mut start = before.start + before.len;
    while let Some(bytes) = text.get(start..).and_then(<[u8]>::first_chunk) {
        let (done, expected) = (before.start + before.len, before.from + before.len);
        let run = |from: usize| {
            let ahead = base.get(from..).filter(|ahead| ahead.starts_with(bytes))?;
            let back = shared_suffix(&base[..from], &text[done..start]);
            let len = back + shared_prefix(ahead, &text[start..]);
            (len >= least_run(from, expected)).then_some(CopiedRun {
                start: start - back,
                from: from - back,
                len,
            })
        };
        // The first try takes the bytes since the last run to have replaced as many.
        let tries = [expected + start - done, strides.0[strides.slot(bytes)] as usize];
        match tries.into_iter().rev().filter_map(run).max_by_key(|run| run.len) {
            Some(run) => {
                (start, before) = (run.start + run.len, run);
                runs.push(run);
            }
            // Steps grow in text that is all new. They are odd, and so meet every stride.
            None => start += ((start - done) >> 10).min(62) | 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn text() -> impl Strategy<Value = Vec<u8>> {
        let long = "0123456789abcdefghijklmnopqrstuvwxyz".repeat(9);
        let words =
            ["\n", "}\n", "\r\n", "x", "    return first_value;\n", "if (a < b) {\n", &long];
        let word = prop::sample::select(words.map(String::from).to_vec());
        prop::collection::vec(word, 0..40).prop_map(|words| words.concat().into_bytes())
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn steps_give_the_text_in_whole_lines_unless_they_split_lines(base in text(), text in text()) {
            let (delta, mut made) = (Delta::between(&base, &text), Vec::<u8>::new());
            let is_edge = |it: &[u8], at: usize| at == 0 || at == it.len() || it[at - 1] == b'\n';
            for (step, own) in delta.steps.iter().zip(delta.own()) {
                let copy = step.from as usize..step.copy().end as usize;
                made.extend(text[own.clone()].iter().chain(&base[copy.clone()]));
                let is_even = is_edge(&text, own.end) && is_edge(&text, made.len());
                prop_assert!(delta.splits_lines || is_even && is_edge(&base, copy.start) && is_edge(&base, copy.end));
            }
            prop_assert_eq!(made, text);
        }
    }
}
