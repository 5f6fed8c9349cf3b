//! Lists the originals. They have an index of their own, which is read as the members' is.

use std::fmt;
use std::iter::Peekable;

use super::{Archive, Members, Reading};
use crate::archive::format::original::{MALFORMED, Original, PARTS};
use crate::archive::member::{Kind, Member};
use crate::archive::names;
use crate::error::Result;

/// Originals in the order of their names.
///
/// A damaged page of their index gives one error, and then the originals after it.
pub struct Originals {
    entries: Peekable<Members>,
    /// Whether the last item was an error, which may have taken the link of the parts that follow.
    has_lost_link: bool,
}

impl Archive {
    /// Whether it holds an [`Original`].
    pub fn has_originals(&self) -> bool {
        !self.root().original_pages.is_empty()
    }

    /// Every original.
    pub fn originals(&self) -> Originals {
        Originals::of(self.original_index().members())
    }

    /// The original of that name, or those that lie below it.
    pub fn originals_within(&self, name: impl AsRef<[u8]>) -> Originals {
        Originals::of(self.original_index().members_within(name))
    }

    /// The original of that name. A leading `./` makes no difference.
    pub fn find_original(&self, name: impl AsRef<[u8]>) -> Result<Option<Original>> {
        self.original_index().reading().find_original(name.as_ref())
    }
}

/// These are for a reading of [`Archive::original_index`].
impl Reading {
    pub fn find_original(&self, name: &[u8]) -> Result<Option<Original>> {
        match self.find(name)? {
            Some(link) if link.kind() == Kind::Link => {
                Originals::of(self.members_within(name)).next().transpose()
            }
            _ => Ok(None),
        }
    }

    /// The originals whose names start with these bytes.
    pub fn originals_starting(&self, start: &[u8]) -> Result<Vec<Original>> {
        let (start, mut originals) = (names::key(start), Vec::new());
        let is_before = |it: &Member| names::compare_keys(names::key(it.name()), start).is_lt();
        for index in self.root().page_of(start)..self.root().pages.len() {
            let first_name = names::key(&self.root().pages[index].first_name);
            if names::compare_keys(first_name, start).is_gt() && !first_name.starts_with(start) {
                break;
            }
            let entries = &self.page(index)?.members;
            let from = entries[entries.partition_point(is_before)..].iter();
            let named = from.take_while(|it| names::key(it.name()).starts_with(start));
            for link in named.filter(|it| it.kind() == Kind::Link) {
                originals.extend(self.find_original(link.name())?);
            }
        }
        Ok(originals)
    }
}

impl Originals {
    fn of(entries: Members) -> Self {
        Self { entries: entries.peekable(), has_lost_link: true }
    }

    fn next_part(&mut self) -> Option<Result<Member>> {
        self.entries.next_if(|it| !it.as_ref().is_ok_and(|it| it.kind() == Kind::Link))
    }

    fn after_link(&mut self, link: Member) -> Result<Original> {
        let parts = PARTS.iter().map(|_| self.next_part().unwrap_or(Err(MALFORMED)));
        Original::new(link, parts.collect::<Result<_>>()?)
    }
}

impl Iterator for Originals {
    type Item = Result<Original>;

    fn next(&mut self) -> Option<Self::Item> {
        let is_stray = |it: &Result<Member>| it.as_ref().is_ok_and(|it| it.kind() != Kind::Link);
        let link = self.entries.find(|it| !(self.has_lost_link && is_stray(it)))?;
        let original = if is_stray(&link) { Err(MALFORMED) } else { link };
        let original = original.and_then(|link| self.after_link(link));
        self.has_lost_link = original.is_err();
        Some(original)
    }
}

impl fmt::Debug for Originals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Originals")
    }
}
