//! A writer's options, and the block size, history size and effort that each level stands for.

use std::io;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use super::sheets::Sheet;
use crate::archive::format::Version;
use crate::archive::format::chunk::Unplaced;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};
use crate::methods::{Level, mixing};
use crate::watch::Watcher;

/// How an archive is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Levels above 6 also take larger blocks, so that reading one member decodes more. At
    /// [`Level::ULTRA`] a block has up to 32 MiB, and there are no filters.
    pub level: Level,
    /// One by default.
    pub threads: NonZeroUsize,
    /// It is stored, and serves each kind of file for which it beats the built-in models. Of a
    /// sheet of several languages, only the parts that serve are stored.
    pub sheet: Option<Sheet>,
    /// It is told of content as that is coded, or is found to be stored already.
    pub watcher: Watcher,
    /// Whether blocks get the filters that let a search skip them. They take about 1% of the text.
    pub filters: bool,
    /// The text in a block, within [`Self::BLOCK_BYTES`], in place of what the level says. Smaller
    /// blocks make random reads quicker, and the archive larger.
    pub block_bytes: Option<usize>,
}

impl WriteOptions {
    /// The sizes that a block may be given.
    pub const BLOCK_BYTES: RangeInclusive<usize> = 4 << 10..=4 << 20;
}

impl Default for WriteOptions {
    fn default() -> Self {
        let (level, threads) = (Level::DEFAULT, NonZeroUsize::MIN);
        Self {
            level,
            threads,
            sheet: None,
            watcher: Watcher::default(),
            filters: true,
            block_bytes: None,
        }
    }
}

/// The method's level at an archive's level 9.
const SMALLEST_METHOD_LEVEL: u8 = 7;

/// At the quick levels, a block of up to this size has no history. Its own codes and its copies from
/// a cold history would take a third of a read's time.
const QUICK_READ_BYTES: usize = 16 << 10;

const PAGE_MEMBERS: Threshold<usize> = Threshold::new(512, 8);
const SOLID_PAGE_MEMBERS: Threshold<usize> = Threshold::new(2048, 16);
const SOLID_BYTES: Threshold<usize> = Threshold::new(mixing::MAX_TEXT_BYTES, 6 << 10);

/// All that the options and the archive's format decide. It never changes while a writer works.
pub struct Setup {
    pub settings: Settings,
    pub threads: NonZeroUsize,
    pub watcher: Watcher,
    pub sheet: Option<Sheet>,
}

impl Setup {
    pub fn of(options: WriteOptions, version: Version) -> Result<Self> {
        let settings = Settings::of(&options, version)?;
        let WriteOptions { threads, watcher, sheet, .. } = options;
        Ok(Self { settings, threads, watcher, sheet })
    }
}

#[derive(Clone, Copy)]
pub enum Layout {
    /// Short blocks, each of one kind of file.
    ByKind,
    /// At the level ultra: long blocks of any kinds, and an index that is coded by context mixing.
    Solid { most_bytes: usize },
}

/// Whether contents and pages may be stored as differences from earlier ones. Not in format 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Deltas {
    Allowed,
    Never,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilterKind {
    /// In format 1: a chunk for each group.
    LettersByGroup,
    /// Bit-sliced tables, each for many groups.
    GramsInTables,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Roots {
    /// In format 1: each root names all that the archive holds.
    Whole,
    /// A root names what is new since its parent, and has parity.
    Chained,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub layout: Layout,
    pub deltas: Deltas,
    pub filters: Option<FilterKind>,
    pub roots: Roots,
    pub method_level: Level,
    pub block_bytes: usize,
    pub history_bytes: usize,
    /// A filter gets a byte for so many of its block's different grams. With four, two fifths of its
    /// bits are set, and with eight two thirds. That is the chance that an absent gram passes.
    pub grams_a_byte: usize,
}

impl Settings {
    /// The default has the time of `zip`, and level 9 that of `xz`. The method's levels 8 and 9
    /// would take longer than that, for 1%.
    fn of(options: &WriteOptions, version: Version) -> Result<Self> {
        let (method_level, block_kib, history_kib, grams_a_byte) = match options.level.get() {
            1 => (1, 128, 256, 4),
            2 => (2, 128, 512, 4),
            3 => (4, 128, 512, 4),
            4 => (5, 128, 1024, 4),
            5 => (6, 128, 1024, 4),
            6 => (7, 128, 1024, 4),
            7 => (7, 512, 2048, 4),
            8 => (7, 1024, 4096, 6),
            _ => (SMALLEST_METHOD_LEVEL, 4096, 4096, 8),
        };
        let block_bytes = options.block_bytes.unwrap_or(block_kib << 10);
        if !WriteOptions::BLOCK_BYTES.contains(&block_bytes) {
            return Err(refusal(format!(
                "a block has from 4 KiB to 4 MiB, not {block_bytes} bytes"
            )));
        }
        let method_level = Level::new(method_level).expect("the table has only levels");
        let is_for_reads = block_bytes <= QUICK_READ_BYTES && options.level.get() <= 3;
        let history_bytes = if is_for_reads { 0 } else { history_kib << 10 };
        let (deltas, filters, roots) = match version {
            Version::One => (Deltas::Never, FilterKind::LettersByGroup, Roots::Whole),
            Version::Two => (Deltas::Allowed, FilterKind::GramsInTables, Roots::Chained),
        };
        let usual = Self {
            layout: Layout::ByKind,
            deltas,
            filters: options.filters.then_some(filters),
            roots,
            method_level,
            block_bytes,
            history_bytes,
            grams_a_byte,
        };
        match (options.level, version) {
            (Level::ULTRA, Version::One) => {
                Err(refusal("format 1 has no level ultra: repack the archive first".into()))
            }
            // A filter of so long a block would let everything through.
            (Level::ULTRA, _) => Ok(Self {
                filters: None,
                layout: Layout::Solid {
                    most_bytes: options.block_bytes.unwrap_or(SOLID_BYTES.get()),
                },
                method_level: Level::ULTRA,
                history_bytes: 0,
                ..usual
            }),
            _ => Ok(usual),
        }
    }

    /// For coding `batch` bytes after the `stored` ones. Where packing takes long enough to be felt,
    /// the default level goes on as level 2 does, which costs up to 4% of size.
    pub fn for_batch(self, stored: u64, batch: usize) -> Self {
        const THOROUGH_BYTES: Threshold<u64> = Threshold::new(64 << 20, 16 << 10);
        const LEAST_QUICK_BYTES: Threshold<usize> = Threshold::new(16 << 20, 4 << 10);
        let is_default = self.method_level.get() == 4 && self.history_bytes > 0;
        if is_default && stored >= THOROUGH_BYTES.get() && batch >= LEAST_QUICK_BYTES.get() {
            return Self { method_level: Level::new(2).expect("a level"), ..self };
        }
        self
    }

    pub fn as_level_nine(self) -> Self {
        Self { method_level: Level::new(SMALLEST_METHOD_LEVEL).expect("a level"), ..self }
    }

    /// The size that a long file is cut to. Its last part may be half as long again.
    pub fn part_bytes(self) -> usize {
        match self.layout {
            Layout::ByKind => self.block_bytes,
            Layout::Solid { most_bytes } => most_bytes / 3 * 2,
        }
    }

    /// The width of a gram's hash, which must have several values for each bit of a block's filter.
    pub fn hash_bits(self) -> u32 {
        (self.block_bytes.ilog2() - 1).clamp(14, 20)
    }

    /// Finding a member decodes a whole page, and a longer one is hardly smaller by the member,
    /// unless its coder learns as it goes.
    pub fn page_members(self) -> usize {
        match self.layout {
            Layout::ByKind => PAGE_MEMBERS.get(),
            Layout::Solid { .. } => SOLID_PAGE_MEMBERS.get(),
        }
    }

    /// Compresses a page or a book.
    pub fn index_chunk(self, columns: &[Vec<u8>], watcher: &Watcher) -> Result<Unplaced> {
        let columns: Vec<&[u8]> = columns.iter().map(Vec::as_slice).collect();
        match self.layout {
            Layout::Solid { .. } => Unplaced::mixed(&columns, &watcher.without_progress()),
            Layout::ByKind => Ok(Unplaced::deflated(&columns)),
        }
    }
}

fn refusal(cause: String) -> Error {
    Error::Write(io::Error::new(io::ErrorKind::InvalidInput, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_default_level_gets_quicker_and_only_for_much_text() {
        let method_level = |level, stored: u64, batch: usize| {
            let options = WriteOptions { level: Level::new(level).unwrap(), ..Default::default() };
            let settings = Settings::of(&options, Version::Two).unwrap();
            settings.for_batch(stored << 20, batch << 20).method_level.get()
        };
        assert_eq!([1, 2, 3, 4, 9].map(|level| method_level(level, 96, 96)), [1, 2, 2, 5, 7]);
        assert_eq!([method_level(3, 0, 96), method_level(3, 1000, 1)], [4, 4]);
    }

    #[test]
    fn small_blocks_have_no_history_at_the_quick_levels() {
        let history_kib = |(level, block_kib): (u8, usize)| {
            let (level, block_bytes) = (Level::new(level).unwrap(), Some(block_kib << 10));
            let options = WriteOptions { level, block_bytes, ..Default::default() };
            Settings::of(&options, Version::Two).unwrap().history_bytes >> 10
        };
        assert_eq!([(3, 16), (3, 17), (4, 16)].map(history_kib), [0, 512, 1024]);
    }
}
