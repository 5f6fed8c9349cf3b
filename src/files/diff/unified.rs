//! The text of a patch: `diff -u`'s, and git's where that one has no way to say a thing.

use imara_diff::{Hunk, InternedInput};

use super::changes;
use crate::archive::{Kind, Member, Time};

/// `patch` takes a time this close to the start of 1970 to mean that there is no such file, and
/// `git apply` takes that very moment so. Such a time is left out.
const EPOCH_SECONDS: u64 = 27 * 3600;

/// One side of a difference. A link's text is its target.
pub struct Side<'a> {
    pub label: &'a [u8],
    pub member: Option<&'a Member>,
    pub text: &'a [u8],
}

/// In C's quotes, if `patch` would not find its end or a terminal would act on it.
pub fn quoted(name: &[u8]) -> Vec<u8> {
    if name.iter().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(byte)) {
        return name.into();
    }
    let mut text = vec![b'"'];
    for &byte in name {
        match byte {
            b'"' | b'\\' | b'\t' | b'\n' | b'\r' => text.extend(byte.escape_ascii()),
            b' '..=b'~' => text.push(byte),
            _ => text.extend(format!("\\{byte:03o}").bytes()),
        }
    }
    text.push(b'"');
    text
}

fn line(patch: &mut Vec<u8>, words: &[&[u8]]) {
    patch.extend(words.join(&b' '));
    patch.push(b'\n');
}

fn stamp(time: Time) -> String {
    format!("\t{time}.{:09} +0000", time.nanoseconds())
}

/// The lines that name two files, as `diff -uN` prints them.
pub fn plain_heading(sides: &[Side<'_>; 2], patch: &mut Vec<u8>) {
    for (mark, side) in [b"---", b"+++"].into_iter().zip(sides) {
        let stamp = match side.member.map(|member| member.attributes().modified()) {
            Some(time) if time.seconds().unsigned_abs() < EPOCH_SECONDS => String::new(),
            time => stamp(time.unwrap_or_default()),
        };
        line(patch, &[mark, &[quoted(side.label), stamp.into_bytes()].concat()]);
    }
}

/// The lines with which git names a link, or an empty file that comes or goes.
pub fn git_heading(sides: &[Side<'_>; 2], patch: &mut Vec<u8>) {
    let mode = |member: &Member| match (member.kind(), member.attributes().mode() & 0o100) {
        (Kind::Link, _) => b"120000",
        (_, 0) => b"100644",
        _ => b"100755",
    };
    let labels = [quoted(sides[0].label), quoted(sides[1].label)];
    line(patch, &[b"diff --git", &labels[0], &labels[1]]);
    // `patch` takes a link's mode from the line of hashes, and knows only the empty file's hash.
    match (sides[0].member, sides[1].member) {
        (None, Some(new)) => line(patch, &[b"new file mode", mode(new)]),
        (Some(old), None) => line(patch, &[b"deleted file mode", mode(old)]),
        _ => line(patch, &[b"index 1111111..2222222 120000"]),
    }
    if sides.iter().all(|side| side.text.is_empty()) {
        let is_new = sides[0].member.is_none();
        return line(
            patch,
            &[if is_new { b"index 0000000..e69de29" } else { b"index e69de29..0000000" }],
        );
    }
    for ((mark, side), label) in [b"---", b"+++"].into_iter().zip(sides).zip(&labels) {
        line(patch, &[mark, if side.member.is_some() { label } else { b"/dev/null" }]);
    }
}

/// Appends the hunks, and returns how many lines they add and remove.
pub fn hunks(old: &[u8], new: &[u8], context: u32, patch: &mut Vec<u8>) -> (u64, u64) {
    let input = InternedInput::new(old, new);
    let changes = changes::between(&input);
    let is_near =
        |one: &Hunk, next: &Hunk| next.before.start - one.before.end <= context.saturating_mul(2);
    for group in changes.chunk_by(is_near) {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let before = context.min(first.before.start);
        let after = context.min(input.before.len() as u32 - last.before.end);
        let old_range = range(first.before.start - before, last.before.end + after);
        let new_range = range(first.after.start - before, last.after.end + after);
        patch.extend(format!("@@ -{old_range} +{new_range} @@\n").bytes());

        let mut write = |mark: u8, lines: std::ops::Range<u32>| {
            let tokens = if mark == b'+' { &input.after } else { &input.before };
            for &token in &tokens[lines.start as usize..lines.end as usize] {
                patch.push(mark);
                patch.extend_from_slice(input.interner[token]);
                if !patch.ends_with(b"\n") {
                    patch.extend(b"\n\\ No newline at end of file\n");
                }
            }
        };
        let mut next = first.before.start - before;
        for change in group {
            write(b' ', next..change.before.start);
            write(b'-', change.before.clone());
            write(b'+', change.after.clone());
            next = change.before.end;
        }
        write(b' ', next..next + after);
    }
    let added = changes.iter().map(|change| change.after.len() as u64).sum();
    (added, changes.iter().map(|change| change.before.len() as u64).sum())
}

/// Lines count from 1, and an empty range is named by the line before it.
fn range(start: u32, end: u32) -> String {
    match end - start {
        0 => format!("{start},0"),
        1 => format!("{end}"),
        len => format!("{},{len}", start + 1),
    }
}
