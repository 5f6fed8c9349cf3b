//! Makes a sound chunk of two that are damaged in different places.
//!
//! Wherever the two differ, one of them is right. Damage comes in bursts, so the right one changes
//! seldom, and mostly where a sector ends. The choices with the fewest changes are tried first, and
//! the chunk's checksum tells which is right.

use std::ops::Range;

use super::scan::Found;
use crate::error::Result;
use crate::watch::Watcher;

/// The right one is let change at multiples of each of these in turn.
const GRAINS: [u64; 3] = [4096, 512, 1];
/// So many equal bytes end a burst.
const GAP_BYTES: usize = 16;
/// For each grain. More tries would let a wrong one pass by chance.
const MOST_TRIES: usize = 1 << 14;
const MOST_HASHED_BYTES: usize = 1 << 30;

pub fn splice(both: [&[u8]; 2], offset: u64, watcher: &Watcher) -> Result<Option<Vec<u8>>> {
    // A lost sector mostly reads as zeros, and any number of those takes one try.
    let pairs = both[0].iter().zip(both[1]);
    let mut chunk: Vec<u8> =
        pairs.map(|(&one, &other)| if one == 0 { other } else { one }).collect();
    if Found::of(&chunk, offset).is_some() {
        return Ok(Some(chunk));
    }
    for grain in GRAINS {
        let (parts, mut changes) = (differences(both, offset, grain), Vec::new());
        for _ in 0..MOST_TRIES.min(MOST_HASHED_BYTES / chunk.len()) / 2 {
            for mut side in [0, 1] {
                let mut changes = changes.iter().peekable();
                for (index, part) in parts.iter().enumerate() {
                    side ^= usize::from(changes.next_if_eq(&&index).is_some());
                    chunk[part.clone()].copy_from_slice(&both[side][part.clone()]);
                }
                if Found::of(&chunk, offset).is_some() {
                    return Ok(Some(chunk));
                }
            }
            watcher.check_cancelled()?;
            if !advance(&mut changes, parts.len()) {
                break;
            }
        }
    }
    Ok(None)
}

/// The bursts in which they differ, cut at the multiples of `grain` in the file.
fn differences(both: [&[u8]; 2], offset: u64, grain: u64) -> Vec<Range<usize>> {
    /// With more, not even each single change could be tried.
    const MOST_PARTS: usize = MOST_TRIES;
    let cell = |index: usize| (offset + index as u64) / grain;
    let mut parts: Vec<Range<usize>> = Vec::new();
    for index in (0..both[0].len()).filter(|&index| both[0][index] != both[1][index]) {
        if let Some(last) = parts.last_mut()
            && index - last.end < GAP_BYTES
            && cell(last.start) == cell(index)
        {
            last.end = index + 1;
        } else if parts.len() == MOST_PARTS {
            return Vec::new();
        } else {
            parts.push(index..index + 1);
        }
    }
    parts
}

/// The next rising choice among `1..parts`: of as many, or else the first of one more.
fn advance(changes: &mut Vec<usize>, parts: usize) -> bool {
    let count = changes.len();
    match (0..count).rfind(|&index| changes[index] + (count - index) < parts) {
        Some(index) => {
            let first = changes[index] + 1;
            changes.splice(index.., first..first + count - index);
        }
        None => *changes = (1..=count + 1).collect(),
    }
    changes.len() < parts
}
