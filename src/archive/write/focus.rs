//! Narrows the old pages that an import reads to those of its own packages and the latest few, so
//! that its time does not grow with the number of other packages in the archive.

use std::collections::HashSet;

use super::ArchiveWriter;
use crate::archive::format::root::Root;
use crate::archive::member::{self, last_parts};
use crate::archive::storage::Storage;

/// The latest pages are read whatever their package, up to so many members.
const LEAST_MEMBERS: u64 = 2048;
/// One more is read for so many bytes of tars and zips. Few releases have less for each of their
/// members, so a project that has a new name still finds the whole release before it.
const INPUT_BYTES_A_MEMBER: u64 = 128;
/// Of one package, the pages of so many releases are read. Pages that later ones repeat do not count.
const RELEASES: usize = 32;

/// What an import is about to add.
pub struct Focus {
    folders: Vec<Vec<u8>>,
    input_bytes: u64,
}

impl<S: Storage> ArchiveWriter<S> {
    /// Says that the next files go into these folders, and come from input of this size.
    pub(crate) fn focus_on(&mut self, folders: Vec<Vec<u8>>, input_bytes: u64) {
        self.contents.set_focus(Some(Focus { folders, input_bytes }));
    }

    /// Says that the next files may go anywhere again.
    pub(crate) fn end_focus(&mut self) {
        self.contents.set_focus(None);
    }
}

impl Focus {
    /// Those of the frontier's pages that are worth reading. Both lists are oldest first.
    pub fn narrow(&self, root: &Root, mut frontier: Vec<usize>) -> Vec<usize> {
        let mut is_frontier = vec![false; root.pages.len()];
        frontier.iter().for_each(|&index| is_frontier[index] = true);
        let (mut wanted, mut room) =
            (HashSet::new(), LEAST_MEMBERS + self.input_bytes / INPUT_BYTES_A_MEMBER);
        for &index in frontier.iter().rev() {
            wanted.insert(index);
            let Some(left) = room.checked_sub(root.pages[index].members as u64) else { break };
            room = left;
        }
        for stem in self.folders.iter().map(|folder| stem(folder)).collect::<HashSet<_>>() {
            // A version starts with a digit, and `:` follows `9`.
            let [first, last] = [b"0", b":"].map(|end| root.page_of(&[stem, end].concat()));
            let mut pages: Vec<usize> =
                (first..=last).filter(|&index| is_frontier.get(index) == Some(&true)).collect();
            pages.sort_unstable_by_key(|&index| std::cmp::Reverse(root.pages[index].place.offset));
            let mut releases = HashSet::new();
            wanted.extend(pages.into_iter().take_while(|&index| {
                let name = member::key(&root.pages[index].first_name);
                let version = name.get(stem.len()..).unwrap_or_default();
                releases.insert(version.split(|&byte| byte == b'/').next());
                releases.len() <= RELEASES
            }));
        }
        for folder in &self.folders {
            let inside = |index: &usize| member::is_within(&root.pages[*index].first_name, folder);
            let first = root.page_of(folder);
            wanted.extend((first + 1..root.pages.len()).take_while(inside).chain([first]));
        }
        frontier.retain(|index| wanted.contains(index));
        frontier
    }
}

/// A release's folder up to its version: the first number that has parts and follows no letter but
/// `v`, or else the first that has parts, or else the first of all.
fn stem(folder: &[u8]) -> &[u8] {
    let name = last_parts(folder, 1);
    let is_digit = |at: usize| name.get(at).is_some_and(u8::is_ascii_digit);
    let starts = (0..name.len()).filter(|&at| is_digit(at) && (at == 0 || !is_digit(at - 1)));
    let has_parts = |&start: &usize| {
        let end = start + (start..).take_while(|&at| is_digit(at)).count();
        name.get(end) == Some(&b'.') && is_digit(end + 1)
    };
    let stands_alone = |&at: &usize| matches!(name[..at], [] | [.., b'-' | b'_' | b'v' | b'@']);
    let dotted = starts.clone().filter(has_parts);
    let start = dotted.clone().find(stands_alone).or(dotted.min()).or(starts.min());
    &folder[..folder.len() - name.len() + start.unwrap_or(name.len())]
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_stem_ends_where_the_version_starts() {
        for (folder, stem) in [
            ("redis-7.2.4", "redis-"),
            ("npm/base64-js-1.5.1", "npm/base64-js-"),
            ("v2/sha2-0.10.8", "v2/sha2-"),
            ("python3.11-3.11.2", "python3.11-"),
            ("go1.22.1.src", "go"),
            ("night-2026-12-20", "night-"),
            ("v1.0", "v"),
            ("latest", "latest"),
        ] {
            assert_eq!(super::stem(folder.as_bytes()), stem.as_bytes(), "{folder}");
        }
    }
}
