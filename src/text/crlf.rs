//! Lines that end in CRLF are coded with LF, so that one model serves Windows too.

use memchr::memchr_iter;

/// How many line ends in a row are CRLF, then LF, and so on by turns, without the last such run.
/// Gives `None` if CRLF is too rare for that to pay.
#[inline]
pub fn runs(text: &[u8]) -> Option<Vec<u32>> {
    memchr::memchr(b'\r', text)?;
    let (mut runs, mut run, mut crlfs) = (Vec::new(), 0, 0);
    for end in memchr_iter(b'\n', text) {
        let is_crlf = text[..end].ends_with(b"\r");
        if is_crlf != runs.len().is_multiple_of(2) {
            runs.push(std::mem::take(&mut run));
        }
        run += 1;
        crlfs += usize::from(is_crlf);
    }
    // A CR that stays costs some bits, and taking them off costs a pass over the text each way.
    (crlfs > 0 && crlfs >= runs.len() / 2 && crlfs >= text.len() / 4096).then_some(runs)
}

/// Appends `text` with the line ends that [`runs`] found. Gives `None` if it has too few.
pub fn from_runs(mut text: &[u8], runs: &[u32], output: &mut Vec<u8>) -> Option<()> {
    let append = |index: usize, lines: &[u8], output: &mut Vec<u8>| match index % 2 {
        0 => from_lf(lines, output),
        _ => output.extend_from_slice(lines),
    };
    for (index, &run) in runs.iter().enumerate().filter(|(_, run)| **run > 0) {
        let end = memchr_iter(b'\n', text).nth(run as usize - 1)?;
        append(index, text.split_off(..=end)?, output);
    }
    append(runs.len(), text, output);
    Some(())
}

/// Appends `text` with LF for each CRLF.
pub fn to_lf(text: &[u8], output: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr_iter(b'\n', text) {
        let line = &text[start..end];
        output.extend_from_slice(line.strip_suffix(b"\r").unwrap_or(line));
        start = end;
    }
    output.extend_from_slice(&text[start..]);
}

/// Appends `text` with CRLF for each LF.
pub fn from_lf(text: &[u8], output: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr_iter(b'\n', text) {
        output.extend_from_slice(&text[start..end]);
        output.push(b'\r');
        start = end;
    }
    output.extend_from_slice(&text[start..]);
}
