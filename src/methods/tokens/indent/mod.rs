//! Folds each line break and the indentation after it into one byte that says how the indentation
//! changes. One token then serves every depth and style, and copies reach across depths.

mod unfold;

use std::hint::select_unpredictable;

pub use unfold::{unfold, unfolded_lengths};
use wide::u8x16;

use super::scratch;
use crate::coding::simd::{bits_where, chunk, equal_bits, load};

/// A line break, then the current indentation.
const SAME: u8 = b'\n';
/// The next byte is a control byte of the text's own, plus [`ESCAPE_SHIFT`].
const ESCAPE: u8 = 0x0F;
/// A line break with no indentation. The current one stays for later lines.
const MARGIN: u8 = 0x10;
/// A line break, one unit further in; the next byte goes two in.
const IN: u8 = 0x11;
/// A line break, and the indentation becomes none.
const RESET: u8 = 0x13;
/// A line break, one unit further out; the next three bytes go two, three and four out.
const OUT: u8 = 0x14;
const LAST_MARK: u8 = OUT + 3;
const ESCAPE_SHIFT: u8 = 0x40;
/// From four units out to two units in.
static NEAR_MARKS: [u8; 7] = [OUT + 3, OUT + 2, OUT + 1, OUT, SAME, IN, IN + 1];

/// How many bytes of any value must follow a text that is folded, parsed or unfolded.
pub const PADDING: usize = 320;
/// Lines are folded this many bytes at a time.
const LINE_STRIDE: usize = 64;

/// One step of indentation: a tab if 0, or else that many spaces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unit(pub u8);

impl Unit {
    pub const BITS: u32 = 3;

    fn byte(self) -> u8 {
        if self.0 == 0 { b'\t' } else { b' ' }
    }

    const fn width(self) -> u8 {
        if self.0 == 0 { 1 } else { self.0 }
    }
}

/// Whether folding takes two bytes for this one.
#[inline(always)]
pub fn is_escaped(byte: u8) -> bool {
    matches!(byte, ESCAPE..=LAST_MARK)
}

/// One bit for each line break or mark, and for the few control bytes between them, which are
/// cheaper to pass over than to tell apart.
#[inline(always)]
fn mark_bits(bytes: &[u8; 64]) -> u64 {
    bits_where(bytes, |byte| (SAME..=LAST_MARK).contains(byte))
}

/// The position of every line break and mark in the first `len` bytes of `padded`.
#[inline(always)]
fn find_marks<'a>(padded: &[u8], len: usize, marks: &'a mut Vec<u32>) -> &'a [u32] {
    let mut count = 0;
    for start in (0..len).step_by(64) {
        let mut bits = mark_bits(chunk(padded, start));
        let slots = &mut scratch(marks, count + 64)[count..];
        count += bits.count_ones() as usize;
        // Four at a time whether they are there or not, as 64 bytes seldom hold more lines.
        for slots in slots.as_chunks_mut::<4>().0 {
            for slot in slots {
                *slot = start as u32 + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    while count > 0 && marks[count - 1] as usize >= len {
        count -= 1;
    }
    &marks[..count]
}

/// Copies `len` bytes, and up to a stride more.
#[inline(always)]
fn copy_line(from: &[u8], start: usize, to: &mut [u8], end: usize, len: usize) {
    to[end..end + LINE_STRIDE].copy_from_slice(chunk::<LINE_STRIDE>(from, start));
    if len > LINE_STRIDE {
        to[end..end + len].copy_from_slice(&from[start..start + len]);
    }
}

/// How many of `byte` there are from `start` on, up to 32.
#[inline(always)]
fn run_length(padded: &[u8], start: usize, byte: u8) -> usize {
    let bytes = chunk::<32>(padded, start);
    let half = |start| equal_bits(load(bytes, start), u8x16::splat(byte));
    (half(0) | half(16) << 16).trailing_ones() as usize
}

/// The unit that the text most often steps in by, judged from a sample of its lines.
#[inline(always)]
fn usual_unit(padded: &[u8], marks: &[u32]) -> Unit {
    const SAMPLE_LINES: usize = 512;
    let mut votes = [0u32; 8];
    let mut previous = 0;
    let runs = marks.chunks(SAMPLE_LINES / 8);
    for &mark in runs.step_by(marks.len() / SAMPLE_LINES + 1).flatten() {
        let start = mark as usize + 1;
        let first = padded[start];
        let run = run_length(padded, start, select_unpredictable(first == b'\t', b'\t', b' '));
        let step = run.wrapping_sub(previous);
        let opens_block = matches!(padded[start.saturating_sub(2)], b'{' | b':');
        let vote = u32::from((1..8).contains(&step)) << (3 * u32::from(opens_block));
        votes[select_unpredictable(first == b'\t', 0, step % 8)] += vote;
        previous = select_unpredictable(first == b'\n', previous, run);
    }
    // Steps of four are two steps of two, but not the other way round.
    votes[2] *= 2;
    Unit([3, 0, 2, 4].into_iter().max_by_key(|&unit| votes[usize::from(unit)]).unwrap_or(4))
}

/// Folds text, in memory that it reuses.
#[derive(Default)]
pub struct Folder {
    padded: Vec<u8>,
    marks: Vec<u32>,
    folded: Vec<u8>,
}

/// A folded text, and the padding after it.
#[derive(Clone, Copy)]
pub struct Folded<'a> {
    pub padded: &'a [u8],
    pub unit: Unit,
}

impl<'a> Folded<'a> {
    pub fn text(self) -> &'a [u8] {
        &self.padded[..self.padded.len() - PADDING]
    }
}

impl Folder {
    #[inline(always)]
    pub fn fold(&mut self, text: &[u8]) -> Folded<'_> {
        self.padded.clear();
        self.padded.extend_from_slice(text);
        self.padded.extend([0; PADDING]);
        let padded = &self.padded[..];
        let marks = find_marks(padded, text.len(), &mut self.marks);
        let unit = usual_unit(padded, marks);
        let (fill, unit_width) = (unit.byte(), usize::from(unit.width()));
        let inverse = (1 << 16) / unit_width + 1;
        let folded = scratch(&mut self.folded, text.len() + marks.len() + PADDING);

        let (mut start, mut end, mut depth) = (0, 0, 0);
        for &mark in marks {
            let mark = mark as usize;
            copy_line(padded, start, folded, end, mark - start);
            end += mark - start;
            start = mark + 1;
            if padded[mark] != b'\n' {
                if padded[mark] < ESCAPE {
                    folded[end] = padded[mark];
                    end += 1;
                    continue;
                }
                folded[end..end + 2].copy_from_slice(&[ESCAPE, padded[mark] + ESCAPE_SHIFT]);
                end += 2;
                continue;
            }
            let mut run = run_length(padded, start, fill);
            if run == 32 {
                run += run_length(padded, start + 32, fill);
            }
            let wanted = (run * inverse) >> 16;
            let mut step = wanted as isize - depth as isize;
            // Blank lines and preprocessor lines stand outside the nesting.
            let at_margin = (padded[start] == b'\n') | (padded[start] == b'#');
            step = select_unpredictable(at_margin, 0, step);
            let mark = if (-4..=2).contains(&step) {
                NEAR_MARKS[(step + 4) as usize]
            } else {
                let mark;
                (mark, step) = far_step(step, depth, padded[start.saturating_sub(2)]);
                mark
            };
            depth = depth.wrapping_add_signed(step);
            folded[end] = select_unpredictable(at_margin, MARGIN, mark);
            end += 1;
            start += select_unpredictable(at_margin, 0, depth * unit_width);
        }
        copy_line(padded, start, folded, end, text.len() - start);
        end += text.len() - start;
        // The parse looks at the padding, and must not depend on an earlier block.
        folded[end..end + PADDING].fill(0);
        Folded { padded: &folded[..end + PADDING], unit }
    }
}

/// The mark and the step to take when no mark goes as far as `step`. The rest stays in the text.
fn far_step(step: isize, depth: usize, previous_line_end: u8) -> (u8, isize) {
    match previous_line_end {
        _ if step < 0 => (RESET, -(depth as isize)),
        b';' | b'{' | b'}' | b':' | b'\n' => (IN + 1, 2),
        // A continuation, lined up with something above: the next statement comes back here.
        _ => (SAME, 0),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::coding::cpu::Cpu;

    fn folded(text: &str) -> (String, Unit) {
        let mut folder = Folder::default();
        let folded = folder.fold(text.as_bytes());
        (String::from_utf8(folded.text().to_vec()).unwrap(), folded.unit)
    }

    #[test]
    fn every_style_folds_to_the_same_text() {
        let text = "f() {\n>if (a) {\n>>b;\n\n#if X\n>>c;\n>}\n}\n";
        let expected = "f() {\x11if (a) {\x11b;\x10\x10#if X\nc;\x14}\x14}\n";
        for (step, unit) in [("\t", 0), ("  ", 2), ("   ", 3), ("    ", 4)] {
            assert_eq!(folded(&text.replace('>', step)), (expected.to_owned(), Unit(unit)));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn unfolds_to_the_same_bytes(text in crate::testing::indented_text()) {
            let mut folder = Folder::default();
            let folded = folder.fold(&text);
            prop_assert_eq!(unfolded_lengths(folded).sum::<usize>(), text.len());
            for cpu in [Cpu::PORTABLE, Cpu::default()] {
                let mut output = Vec::new();
                unfold(cpu, folded, text.len(), &mut Vec::new(), &mut output).unwrap();
                prop_assert_eq!(&output, &text);
            }
        }

        #[test]
        fn any_bytes_unfold_alike_on_both_paths(
            padded in prop::collection::vec(prop_oneof![1 => 9..24u8, 9 => 0x4F..0x58u8], PADDING..2000),
            unit in 0..8u8,
            limit in 0..9000usize,
        ) {
            let [portable, detected] = [Cpu::PORTABLE, Cpu::default()].map(|cpu| {
                let (folded, mut output) = (Folded { padded: &padded, unit: Unit(unit) }, Vec::new());
                unfold(cpu, folded, limit, &mut Vec::new(), &mut output).ok().map(|()| output)
            });
            prop_assert_eq!(portable, detected);
        }

        #[test]
        fn finds_the_marks_that_a_plain_scan_finds(
            padded in prop::collection::vec(prop_oneof![0..32u8, any::<u8>()], PADDING..900),
        ) {
            let len = padded.len() - PADDING;
            let is_mark = |&at: &u32| matches!(padded[at as usize], SAME..=LAST_MARK);
            let expected: Vec<u32> = (0..len as u32).filter(is_mark).collect();
            prop_assert_eq!(find_marks(&padded, len, &mut Vec::new()).to_vec(), expected);
        }
    }
}
