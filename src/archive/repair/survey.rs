//! Which bytes of a damaged archive are sound chunks, and which are *holes* between them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::image::Image;
use super::scan::{Found, Scanner};
use crate::archive::format::Version;
use crate::archive::format::chunk::{COPY_BYTES, Place};
use crate::archive::format::header::{self, Header};
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};
use crate::watch::Watcher;

/// No file is so long. Below it, adding offsets cannot overflow.
const LONGEST_FILE: u64 = 1 << 60;

pub struct Survey {
    pub image: Arc<Image>,
    pub header: Option<Header>,
    /// The committed length; or, with no header, the file's.
    pub end: u64,
    /// By their offsets. None overlap.
    pub chunks: BTreeMap<u64, Found>,
    /// Whether chunks were taken from elsewhere. A checksum does not tell of which archive they are.
    pub has_foreign_bytes: bool,
    pub watcher: Watcher,
}

/// The header of a file that may be cut short, unless it is damaged.
pub fn header_of(image: &Image) -> Result<Option<Header>> {
    let start = image.bytes(0, image.file_bytes().min(2 * COPY_BYTES))?;
    match header::decode(&start) {
        Err(cause @ Error::UnsupportedVersion(_)) if header::has_checksum(&start) => Err(cause),
        header => Ok(header.ok().filter(|it| it.root.end() < LONGEST_FILE)),
    }
}

impl Survey {
    pub fn of(source: Arc<dyn ReadAt>, watcher: &Watcher) -> Result<Self> {
        let image = Arc::new(Image::new(source)?);
        let header = header_of(&image)?;
        let end = header.map_or(image.file_bytes(), |it| it.root.end());
        let start = header.map_or(COPY_BYTES, |it| header::len(it.version));
        let mut scanner = Scanner::new(&*image, start, end.min(image.file_bytes()), watcher);
        let mut chunks = BTreeMap::new();
        while let Some((found, _)) = scanner.next_before(end)? {
            chunks.insert(found.place.offset, found);
        }
        Ok(Self { image, header, end, chunks, has_foreign_bytes: false, watcher: watcher.clone() })
    }

    /// What the header says, or the place of the first chunk.
    pub fn stated_version(&self) -> Option<Version> {
        let is_first = self.chunks.contains_key(&header::len(Version::One));
        self.header.map(|it| it.version).or(is_first.then_some(Version::One))
    }

    /// With no sign of the version, the bytes that may be either header or chunk are no hole.
    pub fn holes(&self) -> Vec<Range<u64>> {
        let start = header::len(self.stated_version().unwrap_or_default());
        let places = self.chunks.values().map(|it| it.place);
        let starts = [start].into_iter().chain(places.clone().map(Place::end));
        let ends = places.map(|it| it.offset).chain([self.end]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|it| !it.is_empty()).collect()
    }

    pub fn has(&self, place: Place) -> bool {
        self.chunks.get(&place.offset).is_some_and(|it| it.place == place)
    }

    /// Whether no sound chunk has a byte of it.
    pub fn is_in_hole(&self, place: Place) -> bool {
        let before = self.chunks.range(..place.end()).next_back();
        before.is_none_or(|(_, it)| it.place.end() <= place.offset)
    }

    /// Whether a chunk may have been written there.
    pub fn allows(&self, place: Place) -> bool {
        self.has(place) || self.is_in_hole(place)
    }

    pub fn ending_at(&self, end: u64) -> Option<&Found> {
        self.chunks.range(..end).next_back().map(|(_, it)| it).filter(|it| it.place.end() == end)
    }

    /// Puts a chunk into a hole, and says whether it was sound and had room there.
    pub fn fill(&mut self, offset: u64, bytes: &[u8]) -> Result<bool> {
        let Some(found) = Found::of(bytes, offset).filter(|it| self.is_in_hole(it.place)) else {
            return Ok(false);
        };
        self.image.patch(offset, bytes)?;
        self.chunks.insert(offset, found);
        self.end = self.end.max(found.place.end());
        Ok(true)
    }
}
