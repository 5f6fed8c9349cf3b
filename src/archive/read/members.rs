//! Walks the index in the order of the names, without decoding any content.

use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::Archive;
use crate::archive::member::{self, Member};
use crate::error::Result;

/// Members in the order of their names, in which a folder is followed by all that it holds.
///
/// A damaged page of the index gives one error, and then the members after it.
#[derive(Clone, Debug)]
pub struct Members {
    archive: Archive,
    next_page: usize,
    page: Arc<Vec<Member>>,
    /// In `page`, or in the next one if that has yet to be read.
    next: usize,
    /// How many are left at most, that one included.
    left: u64,
    folder: Option<Vec<u8>>,
}

impl Archive {
    /// Every member.
    pub fn members(&self) -> Members {
        self.members_in(..)
    }

    /// The members with these numbers, of `0..self.len()`. This shares out one archive in parts.
    pub fn members_in(&self, numbers: impl RangeBounds<u64>) -> Members {
        let start = match numbers.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match numbers.end_bound() {
            Bound::Included(&end) => end.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        let (mut next_page, mut next) = (0, start);
        for page in &self.root().pages {
            let Some(rest) = next.checked_sub(page.members as u64) else { break };
            (next_page, next) = (next_page + 1, rest);
        }
        let (archive, left) = (self.clone(), end.saturating_sub(start));
        Members {
            archive,
            next_page,
            page: Arc::default(),
            next: next as usize,
            left,
            folder: None,
        }
    }

    /// The member of that name, if there is one, and all that lie below it.
    pub fn members_within(&self, folder: impl AsRef<[u8]>) -> Members {
        let folder = folder.as_ref();
        let folder = folder.strip_suffix(b"/").filter(|it| !it.is_empty()).unwrap_or(folder);
        let next_page = self.root().page_of(folder);
        Members { next_page, folder: Some(folder.into()), ..self.members() }
    }
}

impl Members {
    /// Whether the name, and so every later one, is past the folder.
    fn is_past(&self, name: &[u8]) -> bool {
        let is_past =
            |folder| member::compare(name, folder).is_gt() && !member::is_within(name, folder);
        self.folder.as_deref().is_some_and(is_past)
    }
}

impl Iterator for Members {
    type Item = Result<Member>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.left > 0 {
            if let Some(member) = self.page.get(self.next) {
                (self.next, self.left) = (self.next + 1, self.left - 1);
                if self.folder.as_ref().is_none_or(|it| member::is_within(member.name(), it)) {
                    return Some(Ok(member.clone()));
                }
                continue;
            }
            let page = self.archive.root().pages.get(self.next_page)?;
            if self.is_past(&page.first_name) {
                break;
            }
            self.next -= self.page.len();
            self.next_page += 1;
            match self.archive.page(self.next_page - 1) {
                Ok(page) => self.page = page,
                Err(error) => {
                    self.left = self.left.saturating_sub((page.members - self.next) as u64);
                    (self.page, self.next) = (Arc::default(), 0);
                    return Some(Err(error));
                }
            }
        }
        None
    }
}
