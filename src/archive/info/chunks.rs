//! Adds up the chunks that are in force, by their use.

use std::collections::HashSet;

use crate::archive::format::chunk::Place;
use crate::archive::format::page::{self, MAX_PAGE_BYTES};
use crate::archive::format::table::Rows;
use crate::archive::format::{Version, header, parity, spare};
use crate::archive::read::Reading;
use crate::error::Result;

pub struct Chunks {
    pub text: u64,
    pub index: u64,
    pub filters: u64,
    pub original_index: u64,
}

/// The chunks of a forged archive may overlap, so their lengths may add up to anything.
fn sum(lens: impl Iterator<Item = u64>) -> u64 {
    lens.fold(0, u64::saturating_add)
}

impl Chunks {
    pub fn of(reading: &Reading, of_originals: &Reading) -> Result<Self> {
        let root = reading.root();
        let histories: HashSet<Place> = root.groups.iter().filter_map(|it| it.history).collect();
        let blocks = root.blocks.iter().map(|block| block.place);
        let text = blocks.chain(histories).chain(root.sheets.iter().copied());

        let has_parity = root.version == Version::Two;
        let has_spare = |root: Place| {
            root.end() >= spare::LEAST_ARCHIVE_BYTES && spare::is_before(reading.source(), root)
        };
        let roots = root.chain.iter().map(|link| link.place).map(|place| {
            let parity = if has_parity { parity::len_for(place.len) } else { 0 };
            place.len + parity + if has_spare(place) { spare::len_for(place.len) } else { 0 }
        });
        let books = root.books.iter().map(|book| book.place.len);
        let index = roots.chain(books).chain([header::len(root.version), page_bytes(reading)?]);
        Ok(Self {
            text: sum(text.map(|it| it.len)),
            index: sum(index),
            filters: filter_bytes(reading)?,
            original_index: page_bytes(of_originals)?,
        })
    }

    pub fn total(&self) -> u64 {
        sum([self.text, self.index, self.filters, self.original_index].into_iter())
    }
}

/// With the pages that were dropped, but are still the bases of others.
fn page_bytes(reading: &Reading) -> Result<u64> {
    let root = reading.root();
    let mut counted: HashSet<u64> = root.pages.iter().map(|page| page.place.offset).collect();
    let mut bytes = sum(root.pages.iter().map(|page| page.place.len));
    for page in &root.pages {
        let mut next = page.base.filter(|base| !counted.contains(base)).map(|_| page.place);
        while let Some(place) = next {
            let text = reading.index_text(place, MAX_PAGE_BYTES)?;
            next =
                page::base_of(&text, place, root.version)?.filter(|it| counted.insert(it.offset));
            bytes = bytes.saturating_add(next.map_or(0, |base| base.len));
        }
    }
    Ok(bytes)
}

fn filter_bytes(reading: &Reading) -> Result<u64> {
    let root = reading.root();
    let reading = reading.prefetching(root.tables.iter().map(|table| table.head));
    let mut bytes = sum(root.groups.iter().filter_map(|group| Some(group.filters?.len)));
    for table in &root.tables {
        let rows = Rows::read(reading.source(), root, table)?;
        bytes = bytes.saturating_add(table.head.len + rows.map_or(0, |rows| rows.stored_bytes()));
    }
    Ok(bytes)
}
