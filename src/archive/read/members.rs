//! Walks the index in the order of the names, without decoding any content.

use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::Reading;
use super::pages::Decoded;
use crate::archive::member::Member;
use crate::archive::names;
use crate::error::Result;

/// Members in the order of their names, in which a folder is followed by all that it holds.
///
/// A damaged page of the index gives one error, and then the members after it.
#[derive(Clone)]
pub struct Members {
    reading: Reading,
    next_page: usize,
    page: Arc<Decoded>,
    /// In `page`, or in the next one if that has yet to be read.
    next: usize,
    /// How many are left at most, that one included.
    left: u64,
    folder: Option<Vec<u8>>,
}

impl Reading {
    /// See `Archive::members`.
    pub fn members(&self) -> Members {
        self.members_in(..)
    }

    /// See `Archive::members_in`.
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
        let (left, firsts) = (end.saturating_sub(start), &self.archive.opened.first_members);
        let next_page = firsts.partition_point(|&first| first <= start) - 1;
        let pages = (next_page..self.root().pages.len()).take_while(|&page| firsts[page] < end);
        let next = (start.min(self.archive.len()) - firsts[next_page]) as usize;
        let (reading, page) = (self.prefetching_pages(pages), Arc::default());
        Members { reading, next_page, page, next, left, folder: None }
    }

    /// See `Archive::members_within`.
    pub fn members_within(&self, folder: impl AsRef<[u8]>) -> Members {
        let folder = names::without_slash(folder.as_ref());
        let pages = self.root().pages_within(folder);
        let (next_page, reading) = (pages.start, self.prefetching_pages(pages));
        let (page, folder) = (Arc::default(), Some(folder.into()));
        Members { reading, next_page, page, next: 0, left: u64::MAX, folder }
    }
}

impl fmt::Debug for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Members(of {:?})", self.reading.archive)
    }
}

impl Iterator for Members {
    type Item = Result<Member>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.left > 0 {
            if let Some(member) = self.page.members.get(self.next) {
                (self.next, self.left) = (self.next + 1, self.left - 1);
                if self.folder.as_ref().is_none_or(|it| names::is_within(member.name(), it)) {
                    return Some(Ok(member.clone()));
                }
                continue;
            }
            let page = self.reading.root().pages.get(self.next_page)?;
            if self.folder.as_ref().is_some_and(|folder| names::is_past(&page.first_name, folder)) {
                break;
            }
            self.next -= self.page.members.len();
            self.next_page += 1;
            match self.reading.page(self.next_page - 1) {
                Ok(page) => self.page = page,
                Err(error) => {
                    self.left = self.left.saturating_sub((page.members - self.next) as u64);
                    (self.page, self.next) = (Arc::default(), 0);
                    if self.reading.source.check_reachable().is_err() {
                        self.left = 0;
                    }
                    return Some(Err(error));
                }
            }
        }
        None
    }
}
