//! Tells for which names the index is damaged.

use std::fmt;

use super::Archive;
use crate::error::{Error, Result};

/// A range of names whose pages of the index cannot be read. Names are a stranger's text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LostNames {
    /// The name of the first member that is lost.
    pub first: Vec<u8>,
    /// That of the first member after the range, unless it goes on to the end.
    pub next: Option<Vec<u8>>,
    /// How many members it had.
    pub members: u64,
}

impl LostNames {
    /// Makes one of those that touch. They must come in order.
    pub(in crate::archive) fn joined(ranges: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut joined: Vec<Self> = Vec::new();
        for range in ranges {
            match joined.last_mut().filter(|last| last.next.as_ref() == Some(&range.first)) {
                Some(last) => {
                    (last.next, last.members) = (range.next, last.members + range.members)
                }
                None => joined.push(range),
            }
        }
        joined
    }
}

impl fmt::Display for LostNames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (text, ending) = (String::from_utf8_lossy, if self.members == 1 { "" } else { "s" });
        write!(f, "{} member{ending}, from {} ", self.members, text(&self.first))?;
        match &self.next {
            Some(next) => write!(f, "to before {}", text(next)),
            None => write!(f, "to the end"),
        }
    }
}

impl Archive {
    /// Reads the whole index, and gives each range of names that it has lost. [`Self::verify`] gives
    /// the other members that are lost.
    pub fn lost_names(&self) -> Result<Vec<LostNames>> {
        let (pages, mut lost) = (&self.root().pages, Vec::new());
        let reading = self.reading().prefetching_pages(0..pages.len());
        for (index, page) in pages.iter().enumerate() {
            match reading.passing_page(index) {
                Ok(_) => {}
                Err(cause @ (Error::Cancelled | Error::UnknownMethod(_))) => return Err(cause),
                Err(_) => lost.push(LostNames {
                    first: page.first_name.to_vec(),
                    next: pages.get(index + 1).map(|next| next.first_name.to_vec()),
                    members: page.members as u64,
                }),
            }
            reading.may_go_on()?;
        }
        Ok(LostNames::joined(lost.into_iter()))
    }
}
