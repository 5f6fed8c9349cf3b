//! Decodes pages of the index. A page may be a delta against another, its base, which is then
//! decoded first.

use std::collections::HashMap;
use std::sync::Arc;

use super::Reading;
use super::cache::Key;
use crate::archive::format::chunk::Place;
use crate::archive::format::page::{self, MALFORMED, MAX_PAGE_BYTES, MAX_PAGE_DEPTH};
use crate::archive::format::root::Page;
use crate::archive::member::Member;
use crate::error::Result;

#[derive(Debug, Default)]
pub struct Decoded {
    pub members: Vec<Member>,
    /// How many bases it has.
    pub depth: usize,
}

fn key(place: Place) -> Key {
    Key::Page(place.offset, place.len)
}

impl Reading {
    /// A step that is going to read these pages, and those of their bases that the root names.
    pub fn prefetching_pages(&self, pages: impl Iterator<Item = usize>) -> Self {
        if self.source.is_near() {
            return self.clone();
        }
        let entries = &self.root().pages;
        let mut unused: Option<HashMap<u64, &Page>> = None;
        let mut base_of = |page: &Page| {
            let (base, by_offset) = (page.base?, entries.iter().map(|it| (it.place.offset, it)));
            unused.get_or_insert_with(|| by_offset.collect()).remove(&base)
        };
        let mut places = Vec::new();
        for index in pages {
            let mut next = Some(&entries[index]);
            while let Some(page) = next.filter(|page| self.held_page(page.place).is_none()) {
                places.push(page.place);
                next = base_of(page);
            }
        }
        self.prefetching(places.into_iter())
    }

    pub fn page(&self, index: usize) -> Result<Arc<Decoded>> {
        self.checked(
            index,
            self.cached_page(self.root().pages[index].place, || self.decode_page(index))?,
        )
    }

    /// A page that the root need not name. Only format 1 needs to be told its number of members.
    pub fn unlisted_page(&self, place: Place, members: usize) -> Result<Arc<Decoded>> {
        self.cached_page(place, || self.decode_page_at(place, members, |_| true))
    }

    fn cached_page(
        &self,
        place: Place,
        decode: impl FnOnce() -> Result<Decoded>,
    ) -> Result<Arc<Decoded>> {
        self.archive.caches.decoded.get(key(place), || {
            let page = decode()?;
            let bytes = page.members.iter().map(|member| member.text_len() + 96).sum();
            Ok((page, bytes))
        })
    }

    /// For one pass over many pages, which keeps them only if others may have them as bases.
    pub fn passing_page(&self, index: usize) -> Result<Arc<Decoded>> {
        if self.archive.opened.pages_with_bases > 0 {
            return self.page(index);
        }
        let held = self.held_page(self.root().pages[index].place);
        self.checked(index, held.map_or_else(|| self.decode_page(index).map(Arc::new), Ok)?)
    }

    fn held_page(&self, place: Place) -> Option<Arc<Decoded>> {
        self.archive.caches.decoded.peek(key(place))
    }

    fn decode_page(&self, index: usize) -> Result<Decoded> {
        let entry = &self.root().pages[index];
        let reading = self.prefetching_pages([index].into_iter());
        reading.decode_page_at(entry.place, entry.members, |base| base == entry.base)
    }

    /// `is_its_base` is asked about the offset of the base that the page names.
    fn decode_page_at(
        &self,
        place: Place,
        count: usize,
        is_its_base: impl Fn(Option<u64>) -> bool,
    ) -> Result<Decoded> {
        let root = self.root();
        let (mut texts, mut base, mut next) = (Vec::new(), None, Some(place));
        while let Some(place) = next.filter(|_| base.is_none()) {
            if texts.len() > MAX_PAGE_DEPTH {
                return Err(MALFORMED);
            }
            let text = self.index_text(place, MAX_PAGE_BYTES)?;
            next = page::base_of(&text, place, root.version)?;
            if texts.is_empty() && !is_its_base(next.map(|base| base.offset)) {
                return Err(MALFORMED);
            }
            base = next.and_then(|place| self.held_page(place));
            texts.push(text);
        }
        let depth = texts.len() - 1 + base.as_ref().map_or(0, |base| base.depth + 1);
        let (base, mut members) = (base.unwrap_or_default(), None::<Vec<Member>>);
        for text in texts.iter().rev() {
            let before = members.as_ref().unwrap_or(&base.members);
            members = Some(page::decode(text, before, root, count)?);
        }
        let members = members.filter(|_| depth <= MAX_PAGE_DEPTH).ok_or(MALFORMED)?;
        Ok(Decoded { members, depth })
    }

    /// Fails unless the page is what the root says.
    fn checked(&self, index: usize, page: Arc<Decoded>) -> Result<Arc<Decoded>> {
        let (entry, members) = (&self.root().pages[index], &page.members);
        let is_right = members.len() == entry.members
            && members[0].name() == &*entry.first_name
            && self.root().page_of(members[members.len() - 1].name()) == index;
        if is_right { Ok(page) } else { Err(MALFORMED) }
    }
}
