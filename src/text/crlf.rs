//! Lines that end in CRLF are coded with LF, so that one model serves Windows too.
//!
//! A tar has a few such files among many others, so lines are counted in bulk wherever they can be.

use memchr::memchr_iter;

/// Lines are counted this many bytes at a time.
const STRETCH_BYTES: usize = 2048;

fn count_lines(text: &[u8]) -> usize {
    memchr_iter(b'\n', text).count()
}

/// How many line ends in a row are CRLF, then LF, and so on by turns, without the last such run.
/// Gives `None` if CRLF is too rare for that to pay.
#[inline]
pub fn runs(text: &[u8]) -> Option<Vec<u32>> {
    memchr::memchr(b'\r', text)?;
    let (mut runs, mut run, mut crlfs) = (Vec::new(), 0, 0);
    let mut add = |lines: usize, is_crlf: bool| {
        if lines > 0 && is_crlf != runs.len().is_multiple_of(2) {
            runs.push(std::mem::take(&mut run));
        }
        run += lines as u32;
        crlfs += lines * usize::from(is_crlf);
    };
    for (start, stretch) in (0usize..).step_by(STRETCH_BYTES).zip(text.chunks(STRETCH_BYTES)) {
        let with_byte_before = &text[start.saturating_sub(1)..start + stretch.len()];
        let pairs = with_byte_before.iter().zip(&with_byte_before[1..]);
        let pairs: u16 = pairs.map(|(&a, &b)| u16::from((a == b'\r') & (b == b'\n'))).sum();
        match count_lines(stretch) {
            lines if pairs == 0 || usize::from(pairs) == lines => add(lines, pairs > 0),
            _ => memchr_iter(b'\n', stretch)
                .for_each(|end| add(1, text[..start + end].ends_with(b"\r"))),
        }
    }
    // A CR that stays costs some bits, and taking them off costs a pass over the text each way.
    (crlfs > 0 && crlfs >= runs.len() / 2 && crlfs >= text.len() / 4096).then_some(runs)
}

/// Appends `text` with LF for each CRLF.
pub fn to_lf(text: &[u8], output: &mut Vec<u8>) {
    output.reserve(text.len());
    let mut start = 0;
    for cr in memchr_iter(b'\r', text).filter(|&cr| text.get(cr + 1) == Some(&b'\n')) {
        output.extend_from_slice(&text[start..cr]);
        start = cr + 1;
    }
    output.extend_from_slice(&text[start..]);
}

/// Where the first of the last `lines` LFs is. The text has as many.
fn before_last_lines(mut text: &[u8], mut lines: usize) -> usize {
    /// Fewer lines than this are sooner found one by one.
    const MANY: usize = 32;
    while lines >= MANY
        && let Some((rest, stretch)) = text.split_last_chunk::<STRETCH_BYTES>()
        && let Some(left @ 1..) = lines.checked_sub(count_lines(stretch))
    {
        (text, lines) = (rest, left);
    }
    memchr_iter(b'\n', text).rev().take(lines).fold(text.len(), |_, end| end)
}

/// Gives `text[start..]` the line ends that [`runs`] found, in place. With no runs, all become
/// CRLF. Gives `None` if it has too few lines.
pub fn from_runs(text: &mut Vec<u8>, start: usize, runs: &[u32]) -> Option<()> {
    let lines = count_lines(&text[start..]);
    let last = runs.iter().try_fold(lines, |left, &run| left.checked_sub(run as usize))?;
    let run = |index: usize| runs.get(index).map_or(last, |&run| run as usize);
    let mut crs: usize = (0..=runs.len()).step_by(2).map(run).sum();
    // From the back, each line moves by the number of CRs before it.
    let (mut unmoved, mut end) = (text.len(), text.len());
    text.resize(end + crs, 0);
    for index in (0..=runs.len()).rev() {
        if !index.is_multiple_of(2) {
            end = before_last_lines(&text[..end], run(index));
            continue;
        }
        for _ in 0..run(index) {
            end = memchr::memrchr(b'\n', &text[..end])?;
            text.copy_within(end..unmoved, end + crs);
            (unmoved, crs) = (end, crs - 1);
            text[end + crs] = b'\r';
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn agrees_with_taking_one_line_at_a_time(
            parts in prop::collection::vec(("[a\r]{0,9}\r?\n?", prop_oneof![1..3usize, 1..900usize]), 1..12),
        ) {
            let text: String = parts.iter().map(|(line, times)| line.repeat(*times)).collect();
            let mut with_lf = b"\r\n".to_vec();
            to_lf(text.as_bytes(), &mut with_lf);
            prop_assert_eq!(&with_lf[2..], text.replace("\r\n", "\n").into_bytes());

            let ends = text.match_indices('\n').map(|(end, _)| text[..end].ends_with('\r'));
            // The first run is of CRLF, even if it is empty.
            let ends: Vec<bool> = [true].into_iter().chain(ends).collect();
            let mut expected: Vec<u32> = ends.chunk_by(|a, b| a == b).map(|run| run.len() as u32).collect();
            expected[0] -= 1;
            expected.pop();
            prop_assert!(runs(text.as_bytes()).is_none_or(|runs| runs == expected));

            let too_many = [ends.len() as u32];
            prop_assert_eq!(from_runs(&mut with_lf.clone(), 2, &too_many), None);
            prop_assert_eq!(from_runs(&mut with_lf, 2, &expected), Some(()));
            prop_assert_eq!(with_lf, format!("\r\n{text}").into_bytes());
        }
    }
}
