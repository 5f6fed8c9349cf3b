//! Narrows the old pages that an import reads to those of its own packages and the latest few, so
//! that its time does not grow with the number of other packages in the archive.

use std::collections::HashSet;

use super::ArchiveWriter;
use crate::archive::format::root::Root;
use crate::archive::names;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;

/// The latest pages are read whatever their package, up to so many members.
const LEAST_MEMBERS: Threshold<u64> = Threshold::new(2048, 8);
/// One more is read for so many bytes of tars and zips. Few releases have less for each of their
/// members, so a project that has a new name still finds the whole release before it.
const INPUT_BYTES_A_MEMBER: Threshold<u64> = Threshold::new(128, 4 << 10);
/// Of one package, the pages of so many releases are read. Pages that later ones repeat do not count.
const RELEASES: Threshold<usize> = Threshold::new(32, 2);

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
            (HashSet::new(), LEAST_MEMBERS.get() + self.input_bytes / INPUT_BYTES_A_MEMBER.get());
        for &index in frontier.iter().rev() {
            wanted.insert(index);
            let Some(left) = room.checked_sub(root.pages[index].members as u64) else { break };
            room = left;
        }
        for stem in
            self.folders.iter().map(|folder| names::before_version(folder)).collect::<HashSet<_>>()
        {
            // A version starts with a digit, and `:` follows `9`.
            let [first, last] = [b"0", b":"].map(|end| root.page_of(&[stem, end].concat()));
            let mut pages: Vec<usize> =
                (first..=last).filter(|&index| is_frontier.get(index) == Some(&true)).collect();
            pages.sort_unstable_by_key(|&index| std::cmp::Reverse(root.pages[index].place.offset));
            let mut releases = HashSet::new();
            wanted.extend(pages.into_iter().take_while(|&index| {
                let name = names::key(&root.pages[index].first_name);
                let version = name.get(stem.len()..).unwrap_or_default();
                releases.insert(version.split(|&byte| byte == b'/').next());
                releases.len() <= RELEASES.get()
            }));
        }
        for folder in &self.folders {
            let inside = |index: &usize| names::is_within(&root.pages[*index].first_name, folder);
            let first = root.page_of(folder);
            wanted.extend((first + 1..root.pages.len()).take_while(inside).chain([first]));
        }
        frontier.retain(|index| wanted.contains(index));
        frontier
    }
}
